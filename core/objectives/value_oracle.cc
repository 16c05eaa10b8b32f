// A caller's own objective, known only by the values of whole sets.

#include "core/objectives/objective.h"

namespace subsieve::internal {
namespace {

class OracleState final : public CopyableState<OracleState> {
 public:
  explicit OracleState(const ValueOracle& oracle) : oracle_(&oracle) {}

  double Gain(const Item& item) const override {
    std::vector<const Element*> larger = members_;
    larger.push_back(item.element.get());
    return oracle_->value(larger) - value_;
  }

  void Add(const Item& item) override {
    members_.push_back(item.element.get());
    value_ = oracle_->value(members_);
  }

  double Effort(const Item& /*item*/) const override {
    return 200 * static_cast<double>(members_.size() + 1);
  }
  size_t Bytes() const override { return members_.capacity() * sizeof(void*); }

 private:
  const ValueOracle* oracle_;
  std::vector<const Element*> members_;
  double value_ = 0;
};

}  // namespace

std::unique_ptr<State> NewOracleState(const ValueOracle& oracle) {
  return std::make_unique<OracleState>(oracle);
}

}  // namespace subsieve::internal
