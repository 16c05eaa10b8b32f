#include "core/base/hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace subsieve::internal {

uint64_t Hash(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

[[gnu::flatten]] void HashEach(std::span<const std::string_view> names, uint64_t* hashes) {
  for (const std::string_view name : names) *hashes++ = Hash(name);
}

}  // namespace subsieve::internal
