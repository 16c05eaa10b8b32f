// Finds the nearest of some points, carefully and with exact similarities.

#ifndef SUBSIEVE_CORE_NEIGHBORS_NEAREST_H_
#define SUBSIEVE_CORE_NEIGHBORS_NEAREST_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/neighbors/space.h"
#include "core/problem/pick_constants.h"

namespace subsieve::internal {

class Nearest {
 public:
  // The space and the points outlive this.
  Nearest(const Space& space, const Points& points, std::vector<uint32_t> members, Work& work,
          size_t compared = picking::kComparedInFull);
  // The space and the elements outlive this.
  Nearest(const Space& space, std::span<const Element> elements, Work& work);

  // For each query, the members that were compared, nearest first. It may run on several threads.
  std::vector<Neighbors> Search(const Points& queries, std::span<const uint32_t> which) const;
  // For each of the first `count` points, the nearest member. Its similarity is 0 if there is none.
  Neighbors Best(const Points& queries, size_t count, Work& work) const;

 private:
  size_t compared_ = picking::kComparedInFull;
  std::unique_ptr<Points> own_points_;
  std::unique_ptr<NeighborIndex> index_;  // Null if there are no members.
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_NEIGHBORS_NEAREST_H_
