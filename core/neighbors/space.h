// A similarity that is fitted to some elements, and a quick search for the most similar ones.
// There are two kinds: dense_space.cc for vectors, and sparse_space.cc for tokens.
//
// A query's result depends on neither the queries beside it nor the threads.

#ifndef SUBSIEVE_CORE_NEIGHBORS_SPACE_H_
#define SUBSIEVE_CORE_NEIGHBORS_SPACE_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/functional/function_ref.h"
#include "core/base/archive.h"
#include "core/model/record.h"
#include "core/neighbors/work.h"
#include "core/problem/pick_constants.h"

namespace subsieve::internal {

struct Neighbor {
  uint32_t place = 0;  // Among the members of the index.
  float similarity = 0;
};

// Most searches find a few for each of many queries, which would be an allocation each.
using Neighbors = absl::InlinedVector<Neighbor, picking::kComparedInFull>;

template <typename Predicate>
void EraseIf(Neighbors& neighbors, const Predicate& unwanted) {
  neighbors.erase(std::remove_if(neighbors.begin(), neighbors.end(), unwanted), neighbors.end());
}

// Whether `first` is more similar, or as similar and earlier.
inline bool Nearer(const Neighbor& first, const Neighbor& second) {
  return first.similarity > second.similarity ||
         (first.similarity == second.similarity && first.place < second.place);
}

// Elements in the form that their Space wants. They refer to the elements' vectors.
class Points {
 public:
  virtual ~Points() = default;
  // Whether a point has nothing to compare, and is similar not even to itself.
  virtual bool blank(uint32_t /*point*/) const { return false; }
  // How many terms a point has. Dense points all give 0.
  virtual size_t length(uint32_t /*point*/) const { return 0; }
  // Reorders points so that near ones come together. As queries they then read the same memory.
  virtual void Gather(std::span<uint32_t> /*points*/) const {}
};

// Approximate: it may miss a neighbour, and gives similarities as estimates, from 0 to 1. Queries
// come from the index's own Space. Both methods may run on several threads at once.
class NeighborIndex {
 public:
  virtual ~NeighborIndex() = default;

  // With no floors, sets found[i] to the `most` nearest members of point which[i], nearest first.
  // With them, to those above floors[i], in any order. Where these are too many, queries that lie
  // together keep the same ones, with a preference for early members.
  virtual void Search(const Points& queries, std::span<const uint32_t> which, size_t most,
                      std::span<const float> floors, std::span<Neighbors> found) const = 0;
  // Replaces the estimates with exact similarities.
  virtual void Rescore(const Points& /*queries*/, uint32_t /*query*/, Neighbors& /*found*/) const {}
};

// Views element i, on any thread.
using ViewOf = absl::FunctionRef<ElementView(size_t i, ViewArena& arena)>;

class Space {
 public:
  // `records` differ from one another, and the first of them are a random sample.
  static std::unique_ptr<Space> Fit(const ProblemSpec& spec, std::span<const RecordRef> records,
                                    Work& work);
  // Faults are recorded in `reader`.
  static std::unique_ptr<Space> Load(const ProblemSpec& spec, ByteReader& reader);
  virtual ~Space() = default;

  virtual std::unique_ptr<Points> Embed(size_t count, ViewOf view_of, Work& work) const = 0;
  std::unique_ptr<Points> Embed(std::span<const RecordRef> records, Work& work) const;
  std::unique_ptr<Points> Embed(std::span<const Arrival> arrivals, Work& work) const;

  // A search looks at about `effort` members. The space and the points outlive the index.
  virtual std::unique_ptr<NeighborIndex> Index(const Points& points, std::vector<uint32_t> members,
                                               size_t effort, Work& work) const = 0;

  // Of the RBF kernel, if that is the similarity.
  virtual std::optional<double> gamma() const = 0;
  virtual void Save(ByteWriter& writer) const = 0;
};

// The same for elements that any Space takes for one point.
uint64_t PointKey(const Schema& schema, const ElementView& element);

// 0, 1, ... count - 1.
std::vector<uint32_t> FirstNumbers(size_t count);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_NEIGHBORS_SPACE_H_
