// Reads the input files once more, for records that a server has lost.

#ifndef SUBSIEVE_CLIENT_CLI_SECOND_READING_H_
#define SUBSIEVE_CLIENT_CLI_SECOND_READING_H_

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "server/readers/reader.h"

namespace subsieve::cli {

// It opens nothing until it is asked, and repeats none of the first reading's messages.
class SecondReading {
 public:
  // Whether all are named, regular files, and together larger than `bytes`.
  static bool Suits(const std::vector<std::string>& paths, uint64_t bytes) {
    return std::ranges::count(paths, "-") == 0 &&
           readers::CheckFiles(paths).value_or(std::nullopt) > bytes;
  }

  SecondReading(std::vector<std::string> paths, readers::Options options)
      : paths_(std::move(paths)), options_(std::move(options)) {
    options_.save_scales.clear();
  }

  // The record with this index, valid until the next call.
  absl::StatusOr<const readers::Record*> At(uint64_t index) {
    if (!reader_ || index < next_) {
      auto reader = readers::Reader::Open(paths_, options_);
      if (!reader.ok()) return reader.status();
      reader_ = *std::move(reader);
      next_ = 0;
    }
    while (true) {
      absl::StatusOr<const readers::Record*> record = reader_->Next();
      if (record.ok() && *record == nullptr) return absl::DataLossError("it has become shorter");
      if (!record.ok() || next_++ == index) return record;
    }
  }

 private:
  std::vector<std::string> paths_;
  readers::Options options_;
  std::unique_ptr<readers::Reader> reader_;
  uint64_t next_ = 0;
};

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_SECOND_READING_H_
