// A one-hash Bloom filter in front of a table of keys. Whether a key is in the
// table is a branch that no CPU can predict; this sorts keys out without one.

#ifndef SUBSIEVE_CORE_BASE_KEY_FILTER_H_
#define SUBSIEVE_CORE_BASE_KEY_FILTER_H_

#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace subsieve::internal {

class KeyFilter {
 public:
  // Call after each insertion into `table`. Erased keys linger for a while.
  template <typename Table>
  void Note(uint64_t key, const Table& table) {
    if (++noted_ <= kKeysPerWord * words_.size()) return Set(key);
    noted_ = table.size();
    words_.assign(std::bit_ceil((2 * noted_ / kKeysPerWord) + 1), 0);
    for (const auto& entry : table) Set(entry.first);
  }

  // 1 if the table may hold the key, and 0 if it does not.
  size_t MayHold(uint64_t key) const { return (words_[WordOf(key)] >> (key % 64)) & 1U; }

  size_t bytes() const { return words_.size() * sizeof(uint64_t); }

 private:
  static constexpr size_t kKeysPerWord = 3;

  size_t WordOf(uint64_t key) const { return (key >> 32U) & (words_.size() - 1); }
  void Set(uint64_t key) { words_[WordOf(key)] |= uint64_t{1} << (key % 64); }

  std::vector<uint64_t> words_ = {0};
  size_t noted_ = 0;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_BASE_KEY_FILTER_H_
