// Takes the records out of one JSON object that holds a whole table.

#ifndef SUBSIEVE_SERVER_READERS_JSON_DOCUMENTS_H_
#define SUBSIEVE_SERVER_READERS_JSON_DOCUMENTS_H_

#include <string>
#include <string_view>
#include <vector>

namespace subsieve::readers {

struct Unwrapped {
  std::vector<std::string> records = {};  // Each is a JSON object.
  // For the user: where they were, or with no records a doubt. Empty for an ordinary record.
  std::string remark = {};
};

// Understands what pandas' to_json writes. With `wrappers`, also lists of equal length side by
// side, and one list of objects at any depth, as in {"hits": {"hits": [...]}}.
Unwrapped UnwrapDocument(std::string_view text, bool wrappers);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_JSON_DOCUMENTS_H_
