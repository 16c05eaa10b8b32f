#include "server/readers/guessed_ids.h"

#include <functional>
#include <optional>
#include <string>
#include <utility>

namespace subsieve::readers {

void GuessedIds::Review(const InputFile& input, bool table, Record& record) {
  constexpr size_t kMostKnown = 65'536;
  std::string_view& id = record.element.id;
  if (abandoned_) {
    id = "";
    return;
  }
  const std::hash<std::string_view> hash;
  const size_t key = hash(id);
  const Sighting now{hash(record.original), record.file.data()};
  std::optional<Sighting> before;
  if (const auto known = first_.find(key); known != first_.end()) {
    before = known->second;
  } else if (key == latest_id_) {
    before = latest_;
  } else if (first_.size() < kMostKnown) {
    first_.emplace(key, now);
  }
  latest_id_ = key;
  latest_ = now;
  if (!before || before->content == now.content) return;

  abandoned_ = table || before->file != now.file;
  if (!abandoned_ && std::exchange(warned_, true)) return;
  input.Warn("line " + std::to_string(record.line) + " has the id " + Quote(id) +
             " of an earlier, different record" +
             (abandoned_ ? ", so ids are ignored from here on; pass --no-id to ignore them all, or "
                           "--id id to keep one record for each"
                         : ", and at most one of them can be chosen; pass --no-id if they are "
                           "different items"));
  if (abandoned_) id = "";
}

}  // namespace subsieve::readers
