// All the upper limits of a session: the cap k, the rules and the budget.

#ifndef SUBSIEVE_CORE_CONSTRAINTS_MATCHOID_H_
#define SUBSIEVE_CORE_CONSTRAINTS_MATCHOID_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/base/archive.h"
#include "core/constraints/member_heap.h"
#include "core/constraints/rule.h"

namespace subsieve::internal {

class Matchoid {
 public:
  // `environment` must outlive this.
  Matchoid(const Config& config, const Environment& environment);

  // Sets the item's groups and cost, and whether it is a loop.
  void Locate(const ElementView& element, Item& item) const;

  // The item's cost, in units of which the budget holds k. 0 with no budget.
  double RelativeCost(const Item& item) const { return budget_ ? item.cost / *budget_ * k_ : 0; }

  uint32_t k() const { return k_; }
  const std::optional<double>& budget() const { return budget_; }
  const Rules& rules() const { return rules_; }

 private:
  uint32_t k_;
  std::optional<double> budget_;
  Rules rules_;
};

// A set that respects the cap and the rules. The budget is left to Solution,
// since it is no matroid. Members must outlive it.
class IndependentSet {
 public:
  explicit IndependentSet(const Matchoid& matchoid);
  IndependentSet(const IndependentSet& other);
  IndependentSet(IndependentSet&&) noexcept = default;
  IndependentSet& operator=(IndependentSet&&) noexcept = default;

  // The lightest member of each circuit that `item` would close under the rules.
  Members Conflicts(const Item& item) const;
  // The paper's Exchange-Candidates. The cap names one only if no rule has made room.
  Members ExchangeCandidates(const Item& item) const;
  bool Fits(const Item& item) const { return !full() && ExchangeCandidates(item).empty(); }

  void Add(const Item& item, double weight);
  void Remove(const Item& item, double weight);

  bool full() const { return members_.size() >= k_; }
  // No exchange evicts less than this. 0 unless the set is full.
  double least_price() const { return full() ? members_.lightest().weight : 0; }

 private:
  uint32_t k_;
  MemberHeap members_;
  std::vector<std::unique_ptr<RuleState>> rules_;
};

// Works out p from the items seen. A rule that puts no item in two of its
// matroids is a single matroid, and the cap can be folded into it.
class Overlap {
 public:
  explicit Overlap(const Matchoid& matchoid)
      : matchoid_(matchoid), rules_(matchoid.rules().size()) {}

  void Observe(const Item& item);
  uint32_t p() const;

  void Save(ByteWriter& writer) const;
  void Load(ByteReader& reader);

 private:
  // The most matroids that one item had.
  struct Most {
    size_t inside = 0;
    size_t outside = 0;
  };

  const Matchoid& matchoid_;
  size_t most_ = 0;
  std::vector<Most> rules_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_CONSTRAINTS_MATCHOID_H_
