#include "core/neighbors/inverted_file.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "core/kernels/neighbor_passes.h"
#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

constexpr float kNoLimit = std::numeric_limits<float>::infinity();

// Each member becomes the function q -> |member|^2 - 2 member.q.
Padded PackBlocks(const Sketches& sketches, std::span<const uint32_t> members,
                  std::span<const uint32_t> places) {
  const size_t rows = sketches.width + 1;
  Padded blocks(PaddedSize(places.size()) * rows);
  for (size_t i = 0; i < PaddedSize(places.size()); ++i) {
    float* function = &blocks[(i / kPadding * kPadding * rows) + (i % kPadding)];
    function[0] = i < places.size() ? sketches.squared_norms[members[places[i]]] : kNoLimit;
    if (i >= places.size()) continue;
    const float* member = sketches.at(members[places[i]]);
    for (size_t j = 0; j < sketches.width; ++j) function[(j + 1) * kPadding] = -2 * member[j];
  }
  return blocks;
}

void KeepEarliest(Neighbors& found, size_t most) {
  if (found.size() <= most) return;
  std::ranges::nth_element(found, found.begin() + static_cast<ptrdiff_t>(most), {},
                           &Neighbor::place);
  found.resize(most);
}

// Keeps `found` sorted, and no longer than `most`.
void InsertNearest(Neighbors& found, size_t most, Neighbor neighbor) {
  if (found.size() < most) found.push_back(neighbor);
  Neighbor* const sorted = found.data();
  size_t at = found.size() - 1;
  for (; at > 0 && neighbor.similarity > sorted[at - 1].similarity; --at)
    sorted[at] = sorted[at - 1];
  sorted[at] = neighbor;
}

}  // namespace

// NOLINTBEGIN(misc-no-recursion): each level has a thirtieth of the members of the one below.

InvertedFile::InvertedFile(const Sketches& sketches, std::span<const uint32_t> members,
                           size_t effort, Work& work)
    : effort_(effort),
      lists_(members.size() > picking::kEffortsInOneList * effort
                 ? members.size() * picking::kProbes / effort
                 : 1) {
  if (lists_.size() == 1) {
    lists_[0].places = FirstNumbers(members.size());
  } else {
    PlaceCentres(sketches, members, work);
    const std::vector<uint32_t> nearest = NearestLists(sketches, members, work);
    for (uint32_t place = 0; place < members.size(); ++place) {
      lists_[nearest[place]].places.push_back(place);
    }
  }
  work.ForEachChunk(lists_.size(), picking::kProbes, [&](size_t from, size_t to) {
    for (List& list : std::span(lists_).subspan(from, to - from)) {
      list.blocks = PackBlocks(sketches, members, list.places);
    }
  });
}

std::vector<uint32_t> InvertedFile::NearestLists(const Sketches& sketches,
                                                 std::span<const uint32_t> members,
                                                 Work& work) const {
  std::vector<uint32_t> nearest(members.size());
  std::vector<uint32_t> places = FirstNumbers(members.size());
  std::ranges::stable_sort(places, {},
                           [&](uint32_t place) { return sketches.cells[members[place]]; });
  work.ForEachChunk(members.size(), picking::kQueriesPerSearch, [&](size_t from, size_t to) {
    std::vector<uint32_t> which;
    for (size_t i = from; i < to; ++i) which.push_back(members[places[i]]);
    std::vector<Neighbors> found(which.size());
    centres_->Search(sketches, which, 1, {}, found);
    for (size_t i = from; i < to; ++i) {
      if (!found[i - from].empty()) nearest[places[i]] = found[i - from][0].place;
    }
  });
  return nearest;
}

// A few steps of k-means on some of the members.
void InvertedFile::PlaceCentres(const Sketches& sketches, std::span<const uint32_t> members,
                                Work& work) {
  const size_t count = lists_.size();
  std::vector<uint32_t> trained(picking::kTrainedPerList * count);
  for (size_t i = 0; i < trained.size(); ++i) {
    trained[i] = members[i * members.size() / trained.size()];
  }
  Sketches centres(count, sketches.width);
  for (size_t list = 0; list < count; ++list) {
    std::copy_n(sketches.at(trained[list * picking::kTrainedPerList]), sketches.width,
                centres.at(list));
  }
  for (int step = 0;; ++step) {
    for (size_t list = 0; list < count; ++list) {
      const float* centre = centres.at(list);
      centres.squared_norms[list] =
          std::inner_product(centre, centre + centres.width, centre, 0.0F);
    }
    centres_ = std::make_unique<InvertedFile>(centres, FirstNumbers(count),
                                              picking::kEffortOnCentres, work);
    if (step == picking::kCentreSteps) return;
    const std::vector<uint32_t> nearest = NearestLists(sketches, trained, work);
    std::vector<float> sizes(count);
    for (size_t i = 0; i < trained.size(); ++i) {
      float* mean = centres.at(nearest[i]);
      const float* member = sketches.at(trained[i]);
      const float share = 1 / ++sizes[nearest[i]];
      for (size_t j = 0; j < centres.width; ++j) mean[j] += share * (member[j] - mean[j]);
    }
  }
}

std::vector<std::vector<uint32_t>> InvertedFile::Visitors(const Sketches& queries,
                                                          std::span<const uint32_t> which) const {
  if (!centres_) return {FirstNumbers(which.size())};
  std::vector<Neighbors> nearest(which.size());
  centres_->Search(queries, which, picking::kMostProbes, {}, nearest);
  std::vector<std::vector<uint32_t>> visitors(lists_.size());
  for (uint32_t query = 0; query < which.size(); ++query) {
    size_t scanned = 0;
    for (const Neighbor& list : nearest[query]) {
      visitors[list.place].push_back(query);
      if (scanned += lists_[list.place].places.size(); scanned >= effort_) break;
    }
  }
  return visitors;
}

void InvertedFile::Search(const Sketches& queries, std::span<const uint32_t> which, size_t most,
                          std::span<const float> floors, std::span<Neighbors> found) const {
  // Until the end, a similarity lacks the query's own norm.
  const auto limit_of = [&](uint32_t query) {
    if (!floors.empty()) return -floors[query] - queries.squared_norms[which[query]];
    return found[query].size() < most ? kNoLimit : -found[query].back().similarity;
  };
  for (Neighbors& neighbors : found) {
    neighbors.clear();
    neighbors.reserve(floors.empty() ? most : most / 2);
  }
  const std::vector<std::vector<uint32_t>> all_visitors = Visitors(queries, which);
  std::vector<const float*> rows;
  std::vector<float> limits;
  for (size_t i = 0; i < lists_.size(); ++i) {
    const std::vector<uint32_t>& visitors = all_visitors[i];
    const List& list = lists_[i];
    rows.clear();
    limits.clear();
    for (const uint32_t query : visitors) {
      rows.push_back(queries.at(which[query]));
      limits.push_back(limit_of(query));
    }
    const auto report = [&](size_t visitor, size_t member, float value) {
      Neighbors& neighbors = found[visitors[visitor]];
      if (floors.empty()) {
        InsertNearest(neighbors, most, {list.places[member], -value});
        if (neighbors.size() == most) limits[visitor] = -neighbors.back().similarity;
        return;
      }
      neighbors.push_back({list.places[member], -value});
      if (neighbors.size() == 2 * most) KeepEarliest(neighbors, most);
    };
    kernels::ScanBelow(
        {list.blocks.data(), PaddedSize(list.places.size()) / kPadding, queries.width}, rows,
        limits, report);
  }
  for (size_t query = 0; query < which.size(); ++query) {
    KeepEarliest(found[query], most);
    for (Neighbor& neighbor : found[query]) {
      neighbor.similarity =
          std::min(neighbor.similarity - queries.squared_norms[which[query]], 0.0F);
    }
  }
}

// NOLINTEND(misc-no-recursion)

}  // namespace subsieve::internal
