// A caller's own matroids, known only by which sets are independent.

#include <array>

#include "core/constraints/rule.h"

namespace subsieve::internal {
namespace {

class OracleRuleState final : public GroupedState {
 public:
  OracleRuleState(uint16_t rule, const MatroidOracle& oracle)
      : GroupedState(rule), oracle_(&oracle) {}

  std::unique_ptr<RuleState> Clone() const override {
    return std::make_unique<OracleRuleState>(*this);
  }

  void FindCircuits(const Item& item, Members& lightest) const override {
    for (const Group& group : item.groups) {
      const Bucket* bucket = MembersOf(group);
      if (bucket == nullptr || Independent(group.key, *bucket, item, nullptr)) continue;
      const Member* member = &bucket->lightest();
      while (member != bucket->begin() && !Independent(group.key, *bucket, item, member->item)) {
        --member;
      }
      lightest.push_back(*member);
    }
  }

 private:
  bool Independent(uint64_t matroid, const Bucket& bucket, const Item& with,
                   const Item* without) const {
    std::vector<const Element*> set = {with.element.get()};
    for (const Member& member : bucket) {
      if (member.item != without) set.push_back(member.item->element.get());
    }
    return oracle_->independent(matroid, set);
  }

  const MatroidOracle* oracle_;
};

class OracleRule final : public Rule {
 public:
  OracleRule(uint16_t index, const MatroidOracle& oracle) : Rule(index), oracle_(oracle) {}

  void Locate(const ElementView& /*element*/, Item& item) const override {
    const std::array alone = {item.element.get()};
    for (const uint64_t matroid : oracle_.matroids_of(*alone[0])) {
      Join(item, matroid);
      if (!oracle_.independent(matroid, alone)) item.loop = true;
    }
  }

  std::unique_ptr<RuleState> NewState() const override {
    return std::make_unique<OracleRuleState>(index(), oracle_);
  }

 private:
  const MatroidOracle& oracle_;
};

}  // namespace

void AddOracleRules(const Config& /*config*/, const Environment& environment, Rules& rules) {
  for (const MatroidOracle& oracle : environment.matroids) {
    rules.push_back(std::make_unique<OracleRule>(rules.size(), oracle));
  }
}

}  // namespace subsieve::internal
