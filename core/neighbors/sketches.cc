#include "core/neighbors/sketches.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

using KeyedSketch = std::pair<float, uint32_t>;

// Puts the lower half, along the coordinate in which a few of them differ most, before the upper.
void Halve(const Sketches& sketches, std::span<KeyedSketch> cell) {
  std::vector<float> spreads(sketches.width);
  for (size_t pair = 0; pair < picking::kPairsPerSplit; ++pair) {
    const float* first =
        sketches.at(cell[pair * cell.size() / (2 * picking::kPairsPerSplit)].second);
    const float* second = sketches.at(
        cell[(pair + picking::kPairsPerSplit) * cell.size() / (2 * picking::kPairsPerSplit)]
            .second);
    for (size_t i = 0; i < sketches.width; ++i) spreads[i] += std::abs(first[i] - second[i]);
  }
  const auto widest = std::ranges::max_element(spreads) - spreads.begin();
  for (auto& [key, index] : cell) {
    key = sketches.at(index)[widest];
    if (std::isnan(key)) key = 0;
  }
  std::ranges::nth_element(cell, cell.begin() + (std::ssize(cell) / 2), {}, &KeyedSketch::first);
}

}  // namespace

void Sketches::FindCells(Work& work) {
  const size_t count = cells.size();
  std::vector<KeyedSketch> order(count);
  for (uint32_t index = 0; index < count; ++index) order[index].second = index;
  size_t parts = 1;
  const auto part = [&](size_t i) {
    return std::span(order).subspan(i * count / parts,
                                    ((i + 1) * count / parts) - (i * count / parts));
  };
  for (; count > parts * picking::kLargestCell; parts *= 2) {
    constexpr size_t kTasks = 16;
    work.ForEachChunk(parts, std::max<size_t>(parts / kTasks, 1), [&](size_t from, size_t to) {
      for (size_t i = from; i < to; ++i) Halve(*this, part(i));
    });
  }
  for (uint32_t cell = 0; cell < parts; ++cell) {
    for (const auto& [key, index] : part(cell)) cells[index] = cell;
  }
}

}  // namespace subsieve::internal
