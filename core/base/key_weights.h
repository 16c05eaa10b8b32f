// A map from keys to weights, for the common case that most weights are 1. Such a key takes one
// word in an open-addressed table, and can mostly be recognized without a branch.

#ifndef SUBSIEVE_CORE_BASE_KEY_WEIGHTS_H_
#define SUBSIEVE_CORE_BASE_KEY_WEIGHTS_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/key_map.h"

namespace subsieve::internal {

class KeyWeights {
 public:
  // 0 for a key that was never set.
  double Get(uint64_t key) const {
    if (key != kFree && units_[Probe(key)] == key) return 1;
    if (others_.empty()) return 0;
    const auto found = others_.find(key);
    return found == others_.end() ? 0 : found->second;
  }

  // A weight of 0 leaves no trace of the key.
  void Set(uint64_t key, double weight);

  // At most the number of these keys whose weight is 1. It seldom misses one that was set early.
  size_t CountSureUnits(std::span<const uint64_t> keys) const {
    size_t count = 0;
    for (const uint64_t key : keys) count += AtHome(key);
    return count;
  }

  // The sum of their weights, each up to 1.
  double SumUpToOne(std::span<const uint64_t> keys) const;

  // Lets the cache misses of several keys overlap.
  void Prefetch(std::span<const uint64_t> keys) const {
    for (const uint64_t key : keys) __builtin_prefetch(&units_[key & (units_.size() - 1)]);
  }

  size_t size() const { return unit_count_ + others_.size(); }
  size_t bytes() const {
    return ((units_.size() + contested_.size()) * sizeof(uint64_t)) + (others_.capacity() * 17);
  }

 private:
  static constexpr uint64_t kFree = 0;

  // 1 if the key is in its own slot, and otherwise 0.
  size_t AtHome(uint64_t key) const {
    return static_cast<size_t>(units_[key & (units_.size() - 1)] == key) &
           static_cast<size_t>(key != kFree);
  }
  // The key's slot, or the free one that it would take.
  size_t Probe(uint64_t key) const {
    const size_t mask = units_.size() - 1;
    size_t slot = key & mask;
    while (units_[slot] != key && units_[slot] != kFree) slot = (slot + 1) & mask;
    return slot;
  }
  void Place(uint64_t key, size_t slot);
  void Vacate(size_t slot);
  void Grow();

  std::vector<uint64_t> units_ = {kFree};  // A power of two, never full.
  // A bit for each slot, set once a key has found it taken. Erased keys linger until Grow.
  std::vector<uint64_t> contested_ = {0};
  size_t unit_count_ = 0;
  KeyMap<double> others_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_BASE_KEY_WEIGHTS_H_
