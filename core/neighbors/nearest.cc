#include "core/neighbors/nearest.h"

#include <algorithm>

#include "core/problem/pick_constants.h"

namespace subsieve::internal {

Nearest::Nearest(const Space& space, const Points& points, std::vector<uint32_t> members,
                 Work& work, size_t compared)
    : compared_(compared) {
  if (members.empty()) return;
  index_ = space.Index(points, std::move(members), picking::kEffortPerCompared * compared_, work);
}

Nearest::Nearest(const Space& space, std::span<const Element> elements, Work& work) {
  if (elements.empty()) return;
  own_points_ = space.Embed(Replay(elements).arrivals(), work);
  index_ = space.Index(*own_points_, FirstNumbers(elements.size()),
                       picking::kEffortPerCompared * compared_, work);
}

std::vector<Neighbors> Nearest::Search(const Points& queries,
                                       std::span<const uint32_t> which) const {
  std::vector<Neighbors> found(which.size());
  if (!index_) return found;
  index_->Search(queries, which, compared_, {}, found);
  for (size_t i = 0; i < which.size(); ++i) {
    index_->Rescore(queries, which[i], found[i]);
    std::ranges::sort(found[i], [](const Neighbor& a, const Neighbor& b) { return Nearer(a, b); });
  }
  return found;
}

Neighbors Nearest::Best(const Points& queries, size_t count, Work& work) const {
  Neighbors best(count);
  if (!index_) return best;
  std::vector<uint32_t> all = FirstNumbers(count);
  queries.Gather(all);
  work.ForEachChunk(count, picking::kQueriesPerSearch, [&](size_t from, size_t to) {
    const std::vector<Neighbors> found = Search(queries, std::span(all).subspan(from, to - from));
    for (size_t i = from; i < to; ++i) {
      if (!found[i - from].empty()) best[all[i]] = found[i - from].front();
    }
  });
  return best;
}

}  // namespace subsieve::internal
