// Watches ids that were taken without --id, since a session skips a record whose id it holds.

#ifndef SUBSIEVE_SERVER_READERS_GUESSED_IDS_H_
#define SUBSIEVE_SERVER_READERS_GUESSED_IDS_H_

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "absl/container/flat_hash_map.h"
#include "server/readers/parser.h"

namespace subsieve::readers {

// To bound its memory, it knows only the first 65,536 ids and the latest.
class GuessedIds {
 public:
  // Warns once two different records have one id. From then on it clears the ids, unless the two
  // are JSON objects of one file, where `id` is documented to mean just that.
  void Review(const InputFile& input, bool table, Record& record);

 private:
  struct Sighting {
    size_t content = 0;
    const char* file = nullptr;
  };

  absl::flat_hash_map<size_t, Sighting> first_;
  size_t latest_id_ = 0;
  Sighting latest_;
  bool warned_ = false;
  bool abandoned_ = false;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_GUESSED_IDS_H_
