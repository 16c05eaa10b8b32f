// Facility location on sparse rows: the sum, over the columns, of the largest entry of a member.
// The objectives that use it have trackers of their own, which work the rows out.

#include <algorithm>

#include "core/objectives/objective.h"

namespace subsieve::internal {
namespace {

class SparseRowsState final : public CopyableState<SparseRowsState> {
 public:
  explicit SparseRowsState(size_t columns) : best_(columns) {}

  double Gain(const Item& item) const override {
    double gain = 0;
    // As a difference of maxima, which needs no branch.
    for (const auto [column, value] : item.sparse_row) {
      gain += std::max(value, best_[column]) - best_[column];
    }
    return gain;
  }

  void Add(const Item& item) override {
    for (const auto [column, value] : item.sparse_row) {
      best_[column] = std::max(best_[column], value);
    }
  }

  double Effort(const Item& item) const override {
    return 10 + static_cast<double>(item.sparse_row.size());
  }
  size_t Bytes() const override { return best_.size() * sizeof(float); }

 private:
  std::vector<float> best_;
};

}  // namespace

std::unique_ptr<State> NewSparseRowsState(size_t columns) {
  return std::make_unique<SparseRowsState>(columns);
}

extern const ObjectiveKind kRepresentatives = {
    .name = "representatives",
    .needs = [](const Config&) { return Needs{.point = true}; },
    .alone = {.tracking = Tracking::kSample,
              .counts_records = true,
              .sizes_sample_by_k = true,
              .refits_gamma = true,
              .tokens_are_text = true,
              .focus_filters = true,
              .serves_unseen_records = true}};

extern const ObjectiveKind kPatterns = {
    .name = "patterns",
    .needs = [](const Config&) { return Needs{.text = true}; },
    .alone = {.tracking = Tracking::kPatterns, .counts_records = true, .joins_lines = true}};

}  // namespace subsieve::internal
