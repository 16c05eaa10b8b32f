#include "server/report/projection.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <random>

namespace subsieve::report {
namespace {

using Vectors = std::span<const std::span<const float>>;
using Direction = std::vector<double>;

// Where two components are too alike to part by then, either gives as good a picture.
constexpr int kIterations = 25;
// This many vectors fix a plane as well as the eye can tell.
constexpr size_t kMostFitted = 1000;

double Dot(const Direction& first, const Direction& second) {
  return std::inner_product(first.begin(), first.end(), second.begin(), 0.0);
}

double Along(std::span<const float> vector, const Direction& mean, const Direction& axis) {
  double sum = 0;
  for (size_t at = 0; at < axis.size(); ++at) sum += (vector[at] - mean[at]) * axis[at];
  return sum;
}

// A unit vector at right angles to `other`, or zero if next to nothing is left.
Direction Orthonormal(Direction axis, const Direction& other) {
  const double before = std::sqrt(Dot(axis, axis));
  const double overlap = Dot(axis, other);
  for (size_t at = 0; at < axis.size(); ++at) axis[at] -= overlap * other[at];
  const double length = std::sqrt(Dot(axis, axis));
  for (double& value : axis) value = length > before * 1e-9 ? value / length : 0;
  return axis;
}

// By power iteration, which never forms the covariance matrix.
Direction PrincipalAxis(Vectors vectors, const Direction& mean, const Direction& other,
                        std::minstd_rand& random) {
  Direction axis(mean.size());
  for (double& value : axis) value = static_cast<double>(random() % 2001) - 1000.5;
  axis = Orthonormal(axis, other);
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Direction next(mean.size());
    for (const std::span<const float> vector : vectors) {
      const double weight = Along(vector, mean, axis);
      for (size_t at = 0; at < next.size(); ++at) next[at] += weight * (vector[at] - mean[at]);
    }
    axis = Orthonormal(std::move(next), other);
  }
  return axis;
}

}  // namespace

Projection Project(Vectors vectors) {
  Direction mean(vectors[0].size());
  for (const std::span<const float> vector : vectors) {
    for (size_t at = 0; at < mean.size(); ++at) mean[at] += vector[at];
  }
  for (double& value : mean) value /= static_cast<double>(vectors.size());

  std::minstd_rand random;  // Never seeded: the same data gives the same page.
  std::vector<std::span<const float>> fitted;
  std::ranges::sample(vectors, std::back_inserter(fitted), kMostFitted, std::minstd_rand());
  const Direction first = PrincipalAxis(fitted, mean, Direction(mean.size()), random);
  const Direction second = PrincipalAxis(fitted, mean, first, random);
  Projection projection;
  double kept = 0;
  double total = 0;
  for (const std::span<const float> vector : vectors) {
    const Point point{Along(vector, mean, first), Along(vector, mean, second)};
    projection.points.push_back(point);
    kept += (point.x * point.x) + (point.y * point.y);
    for (size_t at = 0; at < mean.size(); ++at) total += std::pow(vector[at] - mean[at], 2);
  }
  if (total > 0) projection.variance_kept = std::min(kept / total, 1.0);
  return projection;
}

}  // namespace subsieve::report
