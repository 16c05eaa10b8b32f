#include "core/base/key_weights.h"

#include <algorithm>
#include <array>
#include <utility>

namespace subsieve::internal {

// Whether a key is in the table is a branch that no CPU can predict. Most keys are settled by their
// own slot, without one.
double KeyWeights::SumUpToOne(std::span<const uint64_t> keys) const {
  if (!others_.empty()) {
    double sum = 0;
    for (const uint64_t key : keys) sum += std::min(Get(key), 1.0);
    return sum;
  }
  const size_t mask = units_.size() - 1;
  size_t units = 0;
  std::array<uint64_t, 64> open;  // NOLINT(*-member-init): written before it is read.
  while (!keys.empty()) {
    const size_t taken = std::min(keys.size(), open.size());
    size_t count = 0;
    for (const uint64_t key : keys.first(taken)) {
      const size_t home = key & mask;
      const size_t found = AtHome(key);
      units += found;
      open[count] = key;
      count += (contested_[home / 64] >> (home % 64)) & (found ^ 1U);
    }
    for (size_t i = 0; i < count; ++i) units += units_[Probe(open[i])] != kFree ? 1 : 0;
    keys = keys.subspan(taken);
  }
  return static_cast<double>(units);
}

void KeyWeights::Place(uint64_t key, size_t slot) {
  const size_t home = key & (units_.size() - 1);
  units_[slot] = key;
  contested_[home / 64] |= static_cast<uint64_t>(slot != home) << (home % 64);
}

void KeyWeights::Set(uint64_t key, double weight) {
  const size_t slot = Probe(key);
  const bool was_unit = units_[slot] != kFree;
  if (weight == 1 && key != kFree) {
    if (was_unit) return;
    if (!others_.empty()) others_.erase(key);
    Place(key, slot);
    if (8 * ++unit_count_ > 5 * units_.size()) Grow();
    return;
  }
  if (was_unit) Vacate(slot);
  if (weight != 0) {
    others_[key] = weight;
  } else if (!was_unit) {
    others_.erase(key);
  }
}

// Later keys of the run move up, as far as that keeps them at or after their own slots.
void KeyWeights::Vacate(size_t slot) {
  const size_t mask = units_.size() - 1;
  for (size_t next = (slot + 1) & mask; units_[next] != kFree; next = (next + 1) & mask) {
    if (((next - units_[next]) & mask) < ((next - slot) & mask)) continue;
    units_[std::exchange(slot, next)] = units_[next];
  }
  units_[slot] = kFree;
  --unit_count_;
}

// Keys that had their own slot get it again, before any other can take it.
void KeyWeights::Grow() {
  constexpr size_t kFewestSlots = 64;
  std::vector<uint64_t> old(std::max(2 * units_.size(), kFewestSlots));
  old.swap(units_);
  contested_.assign(units_.size() / 64, 0);
  size_t displaced = 0;
  for (size_t slot = 0; slot < old.size(); ++slot) {
    const uint64_t key = old[slot];
    const bool at_home = (key & (old.size() - 1)) == slot;
    units_[key & (units_.size() - 1)] |= at_home ? key : kFree;
    old[displaced] = key;
    displaced += static_cast<size_t>(!at_home) & static_cast<size_t>(key != kFree);
  }
  for (const uint64_t key : std::span(old).first(displaced)) Place(key, Probe(key));
}

}  // namespace subsieve::internal
