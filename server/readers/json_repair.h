// Mends what common writers put into JSON although it has no place there, so that a field which is
// never read cannot spoil its record.

#ifndef SUBSIEVE_SERVER_READERS_JSON_REPAIR_H_
#define SUBSIEVE_SERVER_READERS_JSON_REPAIR_H_

#include <string>
#include <string_view>

namespace subsieve::readers {

struct RepairedJson {
  std::string text;             // A whole number beyond 64 bits has become a string.
  bool not_finite = false;      // NaN, Infinity or 1e999 has become null.
  bool half_character = false;  // Half a surrogate pair has become U+FFFD.
};

RepairedJson RepairJson(std::string_view text);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_JSON_REPAIR_H_
