#include "core/model/tokens.h"

#include <algorithm>
#include <array>
#include <bit>

#include "core/base/hash.h"

namespace subsieve::internal {
namespace {

// If true, no key repeats. Most short lists pass, with no branch on any key.
bool SurelyDistinct(std::span<const uint64_t> keys) {
  std::array<uint64_t, 32> seen{};
  uint64_t collisions = 0;
  for (const uint64_t key : keys) {
    uint64_t& word = seen[(key / 64) % seen.size()];
    const uint64_t bit = uint64_t{1} << (key % 64);
    collisions |= word & bit;
    word |= bit;
  }
  return collisions == 0;
}

}  // namespace

void Tokens::Assign(const WeightedNamesView& list) {
  keys_.resize(list.names.size());
  HashEach(list.names, keys_.data());
  weights_.clear();
  if (!list.weights.empty() || !SurelyDistinct(keys_)) Merge(list.weights);
}

// Finds repeats through a small open-addressed table of places, counted from 1.
void Tokens::Merge(std::span<const double> weights) {
  thread_local std::vector<uint32_t> slots;
  const size_t mask = std::bit_ceil((4 * keys_.size()) + 1) - 1;
  slots.assign(mask + 1, 0);
  for (size_t i = 0; i < keys_.size(); ++i) {
    const uint64_t key = keys_[i];
    const double weight = weights.empty() ? 1 : weights[i];
    size_t slot = key & mask;
    while (slots[slot] != 0 && keys_[slots[slot] - 1] != key) slot = (slot + 1) & mask;
    if (slots[slot] == 0) {
      keys_[weights_.size()] = key;
      weights_.push_back({weight, weight});
      slots[slot] = static_cast<uint32_t>(weights_.size());
    } else {
      Weights& merged = weights_[slots[slot] - 1];
      merged = {std::max(merged.largest, weight), merged.total + weight};
    }
  }
  if (weights.empty() && weights_.size() == keys_.size()) return weights_.clear();
  keys_.resize(weights_.size());
}

void Tokens::Erase(uint64_t key) {
  const auto found = std::ranges::find(keys_, key);
  if (found == keys_.end()) return;
  if (weighted()) weights_.erase(weights_.begin() + (found - keys_.begin()));
  keys_.erase(found);
}

void Tokens::Shrink() {
  keys_.shrink_to_fit();
  weights_.shrink_to_fit();
}

size_t Tokens::bytes() const {
  return (keys_.capacity() * sizeof(uint64_t)) + (weights_.capacity() * sizeof(Weights));
}

}  // namespace subsieve::internal
