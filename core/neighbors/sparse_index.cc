#include "core/neighbors/sparse_index.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

// Leaves the `most` nearest, in no order. The nearest tend to come first, so few enter the heap.
void KeepNearest(Neighbors& neighbors, size_t most) {
  if (neighbors.size() <= most) return;
  const auto nearer = [](const Neighbor& a, const Neighbor& b) { return Nearer(a, b); };
  const std::span<Neighbor> heap(neighbors.data(), most);
  std::ranges::make_heap(heap, nearer);
  for (size_t i = most; i < neighbors.size(); ++i) {
    if (!nearer(neighbors[i], heap.front())) continue;
    std::ranges::pop_heap(heap, nearer);
    heap.back() = neighbors[i];
    std::ranges::push_heap(heap, nearer);
  }
  neighbors.resize(most);
}

class SparseIndex final : public NeighborIndex {
 public:
  SparseIndex(const SparsePoints& points, const std::vector<uint32_t>& members, size_t effort)
      : rbf_(points.kernel == Kernel::kRbf),
        effort_(effort / picking::kEffortPerPosting),
        starts_(points.term_count + 2) {
    for (const uint32_t member : members) {
      members_.push_back(points.vectors[member]);
      for (const auto [term, value] : members_.back().coordinates) ++starts_[term + 2];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    postings_.resize(starts_.back());
    for (uint32_t place = 0; place < members_.size(); ++place) {
      for (const auto [term, value] : members_[place].coordinates) {
        postings_[starts_[term + 1]++] = {place, value};
      }
    }
    if (!rbf_) return;
    shortest_ = FirstNumbers(members_.size());
    std::ranges::stable_sort(shortest_, {}, [&](uint32_t at) { return members_[at].squared_norm; });
  }

  void Search(const Points& queries, std::span<const uint32_t> which, size_t most,
              std::span<const float> floors, std::span<Neighbors> found) const override {
    const auto& points = static_cast<const SparsePoints&>(queries);
    Scratch scratch{.query = std::vector<float>(points.term_count),
                    .slots = std::vector<uint32_t>(members_.size())};
    for (size_t i = 0; i < which.size(); ++i) {
      const SparsePoints::Vector& query = points.vectors[which[i]];
      Neighbors& matches = scratch.matches;
      Match(query, most, scratch);
      KeepNearest(matches, most + picking::kSpareMatches);
      Score(query, scratch);
      const float floor = floors.empty() ? 0 : floors[i];
      EraseIf(matches, [&](const Neighbor& each) { return !(each.similarity > floor); });
      KeepNearest(matches, most);
      if (floors.empty()) std::ranges::sort(matches, Nearer);
      found[i] = matches;
    }
  }

 private:
  struct Posting {
    uint32_t place = 0;
    float value = 0;
  };
  struct Scratch {
    std::vector<float> query;     // By term. All 0 between queries.
    std::vector<uint32_t> slots;  // By member: its index in `matches`, from 1. Likewise.
    std::vector<std::pair<size_t, SparsePoints::Coordinate>> terms = {};
    Neighbors matches = {};
  };

  // Lists the members that share the query's rarest terms, ranked by those terms alone.
  void Match(const SparsePoints::Vector& query, size_t most, Scratch& scratch) const {
    auto& [unused, slots, terms, matches] = scratch;
    terms.clear();
    for (const SparsePoints::Coordinate& each : query.coordinates) {
      terms.emplace_back(starts_[each.term + 1] - starts_[each.term], each);
    }
    std::ranges::sort(terms, {},
                      [](auto& each) { return std::pair(each.first, each.second.term); });
    size_t budget =
        effort_ * std::max(terms.size(), picking::kTermsOfShortQuery) / picking::kTermsOfShortQuery;
    // Under RBF a short member is near without sharing anything.
    const size_t short_count = std::min(most, shortest_.size());
    matches.assign(1 + std::min(budget + short_count, members_.size()), {});
    uint32_t count = 0;
    const auto add = [&, all = matches.data(), slot_of = slots.data()](uint32_t place, float dot) {
      const bool fresh = slot_of[place] == 0;
      count += fresh ? 1 : 0;
      const uint32_t slot = slot_of[place] += fresh ? count : 0;
      all[slot - 1] = {place, all[slot - 1].similarity + dot};
    };
    for (const auto& [length, coordinate] : terms) {
      // The start of a common term's postings is worth reading only for want of other matches.
      if (length > budget && count >= most) break;
      const std::span read(postings_.data() + starts_[coordinate.term], std::min(length, budget));
      for (const auto [place, value] : read) add(place, value * coordinate.value);
      budget -= read.size();
    }
    for (size_t i = 0; i < short_count; ++i) add(shortest_[i], 0);
    matches.resize(count);
    for (Neighbor& match : matches) {
      slots[match.place] = 0;
      if (rbf_) match.similarity -= members_[match.place].squared_norm / 2;
    }
  }

  void Score(const SparsePoints::Vector& query, Scratch& scratch) const {
    for (const auto [term, value] : query.coordinates) scratch.query[term] = value;
    for (const Neighbor& match : scratch.matches) {
      __builtin_prefetch(members_[match.place].coordinates.data());
    }
    for (Neighbor& match : scratch.matches) {
      const SparsePoints::Vector& member = members_[match.place];
      float dot = 0;
      for (const auto [term, value] : member.coordinates) dot += value * scratch.query[term];
      match.similarity = std::min(
          rbf_ ? std::exp((2 * dot) - query.squared_norm - member.squared_norm) : dot, 1.0F);
    }
    for (const auto [term, value] : query.coordinates) scratch.query[term] = 0;
  }

  bool rbf_;
  size_t effort_;
  std::vector<SparsePoints::Vector> members_;
  std::vector<size_t> starts_;  // Of each term's postings, which are in the members' order.
  std::vector<Posting> postings_;
  std::vector<uint32_t> shortest_;  // Under RBF: the members by their norms.
};

}  // namespace

std::unique_ptr<NeighborIndex> NewSparseIndex(const SparsePoints& points,
                                              const std::vector<uint32_t>& members, size_t effort) {
  return std::make_unique<SparseIndex>(points, members, effort);
}

}  // namespace subsieve::internal
