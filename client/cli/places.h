// Remembers where the elements in flight came from, for the server's errors.

#ifndef SUBSIEVE_CLIENT_CLI_PLACES_H_
#define SUBSIEVE_CLIENT_CLI_PLACES_H_

#include <algorithm>
#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <string_view>

#include "server/readers/reader.h"

namespace subsieve::cli {

// Consecutive lines take one entry. Find may be called from any thread.
class Places {
 public:
  struct Place {
    std::string text;  // "points.csv:41".
    // Whether the reader has warned of this record already.
    bool defective = false;
  };

  // Offsets must be consecutive.
  void Add(uint64_t offset, const readers::Record& record) {
    const bool defective = !record.element.defect.empty();
    if (record.file.data() == last_.file.data() && defective == last_.defective &&
        record.line - last_.line == offset - last_.offset) {
      return;
    }
    last_ = {offset, record.file, record.line, defective};
    const std::lock_guard lock(mutex_);
    runs_.push_back(last_);
  }

  void ForgetBelow(uint64_t offset) {
    const std::lock_guard lock(mutex_);
    while (runs_.size() > 1 && runs_[1].offset <= offset) runs_.pop_front();
  }

  Place Find(uint64_t offset) const {
    const std::lock_guard lock(mutex_);
    auto run = std::ranges::upper_bound(runs_, offset, {}, &Run::offset);
    if (run == runs_.begin()) return {"record " + std::to_string(offset + 1)};
    --run;
    return {std::string(run->file) + ':' + std::to_string(run->line + (offset - run->offset)),
            run->defective};
  }

 private:
  struct Run {
    uint64_t offset = 0;
    std::string_view file;
    uint64_t line = 0;
    bool defective = false;
  };

  Run last_;
  mutable std::mutex mutex_;
  std::deque<Run> runs_;
};

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_PLACES_H_
