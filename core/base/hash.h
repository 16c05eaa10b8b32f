// Hashes that are the same in every process and release, as stored state needs.
// Tokens, ids and label values are known by their 64-bit hash alone, so there
// is no table of strings to grow.

#ifndef SUBSIEVE_CORE_BASE_HASH_H_
#define SUBSIEVE_CORE_BASE_HASH_H_

#include <cstdint>
#include <span>
#include <string_view>

namespace subsieve::internal {

uint64_t Hash(std::string_view bytes);
// hashes[i] = Hash(names[i]), without a call for each.
void HashEach(std::span<const std::string_view> names, uint64_t* hashes);

// The output function of SplitMix64: a bijection that spreads every bit.
constexpr uint64_t Scramble(uint64_t value) {
  value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9U;
  value = (value ^ (value >> 27U)) * 0x94d049bb133111ebU;
  return value ^ (value >> 31U);
}

constexpr uint64_t Combine(uint64_t first, uint64_t second) {
  return Scramble(Scramble(first + 0x9e3779b97f4a7c15U) ^ second);
}

// For tables whose keys are hashes already.
struct Prehashed {
  size_t operator()(uint64_t key) const { return key; }
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_BASE_HASH_H_
