// A sum of a list of doubles that has the same bits whether it grew term by term
// or was taken afresh, and is quick to take afresh.

#ifndef SUBSIEVE_CORE_BASE_LANE_SUM_H_
#define SUBSIEVE_CORE_BASE_LANE_SUM_H_

#include <array>
#include <cstddef>
#include <numeric>
#include <span>

namespace subsieve::internal {

class LaneSum {
 public:
  LaneSum() = default;

  explicit LaneSum(std::span<const double> terms) {
    std::array<double, kLanes> lanes{};
    for (; terms.size() >= kLanes; terms = terms.subspan(kLanes)) {
#pragma GCC unroll 8
      for (size_t lane = 0; lane < kLanes; ++lane) lanes[lane] += terms[lane];
    }
    lanes_ = lanes;
    for (const double term : terms) Add(term);
  }

  void Add(double term) { lanes_[count_++ % kLanes] += term; }
  double total() const { return std::accumulate(lanes_.begin(), lanes_.end(), 0.0); }

 private:
  static constexpr size_t kLanes = 8;

  std::array<double, kLanes> lanes_{};
  size_t count_ = 0;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_BASE_LANE_SUM_H_
