#include "core/problem/calibration.h"

#include <algorithm>
#include <map>

namespace subsieve::internal {
namespace {

template <typename Number>
Number Median(std::vector<Number>& values) {
  const auto middle = values.begin() + (std::ssize(values) / 2);
  std::ranges::nth_element(values, middle);
  return *middle;
}

// `second` may be null, for the origin.
double SquaredDistance(const Schema& schema, const ElementView& first, const ElementView* second) {
  double sum = 0;
  for (size_t i = 0; i < schema.dimension; ++i) {
    const double difference = double{first.vector[i]} - (second != nullptr ? second->vector[i] : 0);
    sum += difference * difference;
  }
  if (schema.dimension > 0) return sum;
  std::map<std::string_view, double> differences;
  for (const auto& [element, sign] : {std::pair{&first, 1}, {second, -1}}) {
    if (element == nullptr) continue;
    const auto& [names, weights] = *element->tokens;
    for (size_t i = 0; i < names.size(); ++i) {
      differences[names[i]] += sign * (weights.empty() ? 1 : weights[i]);
    }
  }
  for (const auto& [name, difference] : differences) sum += difference * difference;
  return sum;
}

double EstimateGamma(const Schema& schema, std::span<const RecordRef> start) {
  Replay replay(start);
  const auto view = [&](size_t i) { return replay.arrivals()[i].view; };
  std::vector<double> distances;
  for (size_t i = 0; i < start.size(); ++i) {
    for (size_t partner = 0; partner < kCalibrationPartners; ++partner) {
      const size_t j =
          (i + 1 + (partner * (start.size() - 1) / kCalibrationPartners)) % start.size();
      const double distance = SquaredDistance(schema, *view(i), view(j));
      if (distance > 0) distances.push_back(distance);
    }
  }
  // Equal elements give no distance, but their size still hints at the unit.
  const double typical =
      distances.empty() ? SquaredDistance(schema, *view(0), nullptr) : Median(distances);
  return typical > 0 ? std::min(1 / typical, 1e100) : 1;
}

}  // namespace

size_t WarmUpLength(const Config& config, const Schema& schema) {
  const bool rbf =
      schema.needs.point && config.kernel == Kernel::kRbf && !schema.options.refits_gamma;
  return rbf && (!config.gamma || schema.dimension > 0) ? kCalibrationLength : 0;
}

Calibration Calibrate(const Config& config, const Schema& schema,
                      std::span<const RecordRef> start) {
  Calibration calibration{.gamma = config.gamma.value_or(1)};
  if (start.empty()) return calibration;
  if (!config.gamma) calibration.gamma = EstimateGamma(schema, start);
  // Under a focus, precision matters only near it.
  const size_t count = config.focus.empty() ? start.size() : config.focus.size();
  std::vector<float> column(std::min(count, kElementsForCentre));
  for (size_t i = 0; i < schema.dimension; ++i) {
    for (size_t j = 0; j < column.size(); ++j) {
      const size_t at = j * count / column.size();
      column[j] =
          config.focus.empty() ? start[at]->element.vector()[i] : config.focus[at].vector[i];
    }
    calibration.centre.push_back(Median(column));
  }
  return calibration;
}

}  // namespace subsieve::internal
