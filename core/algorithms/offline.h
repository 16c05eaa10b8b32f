// Algorithms for candidates that are all in memory. Candidates are distinct,
// and none is a loop. Ties go to the earlier candidate.

#ifndef SUBSIEVE_CORE_ALGORITHMS_OFFLINE_H_
#define SUBSIEVE_CORE_ALGORITHMS_OFFLINE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/algorithms/solution.h"
#include "core/constraints/minimums.h"

namespace subsieve::internal {

// Lazy greedy. It works on one solution, which may only grow meanwhile.
class Greedy {
 public:
  // Which candidates a pass may take. One that serves an unmet minimum is taken
  // whatever its gain; any other must gain something.
  enum class Pass : uint8_t {
    kAny,
    kSavingPlaces,  // Others only while places remain for the unmet minimums.
    kMinimumsOnly,
    kListing,  // Like kAny, for candidates known to be feasible together.
  };

  // `candidates` must outlive this. `minimums` may be null.
  Greedy(Solution start, std::span<const ItemRef> candidates, const Minimums* minimums = nullptr);

  // Ranks by gain, or by gain / (relative cost + `place_price`) if that is set.
  Greedy& Run(Pass pass = Pass::kAny, std::optional<double> place_price = {});

  bool Holds(size_t candidate) const { return taken_[candidate] != 0; }
  double GainOf(size_t candidate) {
    return solution_.Gain(*candidates_[candidate], memos_[candidate]);
  }
  size_t deficit() const { return deficit_ ? deficit_->total() : 0; }
  Solution& solution() { return solution_; }
  const Solution& solution() const { return solution_; }

 private:
  bool Allows(Pass pass, const Item& item, bool needed) const;

  Solution solution_;
  std::span<const ItemRef> candidates_;
  std::optional<Deficit> deficit_;
  std::vector<Memo> memos_;
  std::vector<uint8_t> taken_;
};

// Lists a feasible set by gain. Members that add nothing and serve no minimum are left out.
Solution BestFirst(const Problem& problem, Items members, const Minimums* minimums);

// What a gain is divided by under a budget.
double PricedSize(const Problem& problem, const Item& item, std::optional<double> place_price);

// Simultaneous Greedys (Feldman, Harshaw and Karbasi, 2020): grows `count`
// disjoint solutions at once, always by the best pair of candidate and solution.
void SimultaneousGreedys(const Problem& problem, std::span<const ItemRef> candidates, size_t count,
                         Champion& champion);

// The paper's Offline: makes `champion` worth at least OfflineRatio times the
// best feasible subset of `candidates`. Deterministic.
void Offline(const Problem& problem, std::span<const ItemRef> candidates, uint32_t p,
             Champion& champion);
double OfflineRatio(bool monotone, bool cap_alone, uint32_t p);

// `items` in their order, less those in `unwanted`.
Items Without(std::span<const ItemRef> items, std::span<const ItemRef> unwanted);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_ALGORITHMS_OFFLINE_H_
