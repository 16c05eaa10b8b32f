// The mean, over the reference, of the best similarity to a member of S.

#include "core/kernels/kernels.h"
#include "core/objectives/objective.h"
#include "core/objectives/reference.h"

namespace subsieve::internal {
namespace {

class FacilityLocationState final : public CopyableState<FacilityLocationState> {
 public:
  explicit FacilityLocationState(const Reference& reference)
      : scale_(reference.scale()), best_(PaddedSize(reference.size())) {}

  double Gain(const Item& item) const override { return scale_ * kernels::Excess(item.row, best_); }

  void Add(const Item& item) override { kernels::Raise(item.row, best_); }

  double Effort(const Item& /*item*/) const override {
    return 10 + (static_cast<double>(best_.size()) / 5);
  }
  size_t Bytes() const override { return best_.size() * sizeof(float); }

 private:
  double scale_;
  Padded best_;
};

}  // namespace

extern const ObjectiveKind kFacilityLocation = {
    .name = "facility-location",
    .max_value = 1,
    .needs = [](const Config&) { return Needs{.point = true, .row = true}; },
    .alone = {.tracking = Tracking::kSample, .has_dense_form = true, .widens_sample = true},
    .create = [](const ObjectiveInputs& inputs) -> std::unique_ptr<State> {
      return std::make_unique<FacilityLocationState>(*inputs.reference);
    }};

}  // namespace subsieve::internal
