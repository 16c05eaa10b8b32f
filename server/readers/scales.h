// The scales that make a table's columns comparable, and the file that keeps them.

#ifndef SUBSIEVE_SERVER_READERS_SCALES_H_
#define SUBSIEVE_SERVER_READERS_SCALES_H_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace subsieve::readers {

struct ColumnScale {
  std::string column;
  double fill = 0;  // Stands in for a missing value, before scaling.
  double offset = 0;
  double divisor = 1;

  double Apply(double value) const { return (value - offset) / divisor; }
};

// Of finite values, in one pass. Scales.estimate in Python does the same arithmetic, since it must
// work with no server.
struct Moments {
  void Add(double value) {
    if (count++ == 0) first = value;
    const long double distance = static_cast<long double>(value) - first;
    sum += distance;
    squares += distance * distance;
    largest = std::max(largest, std::abs(value));
  }

  uint64_t count = 0;
  // The sums are of distances from the first value, so that a large mean costs no precision. Their
  // type holds the square of any double.
  double first = 0;
  long double sum = 0;
  long double squares = 0;
  double largest = 0;
};

// `method` is "standard", "max" or "none".
ColumnScale EstimateScale(std::string column, const Moments& moments, std::string_view method);

// For a note: ", each standardized over 40 rows".
std::string DescribeScaling(std::string_view method, size_t count, std::string_view noun);

absl::Status SaveScales(const std::string& path, std::span<const ColumnScale> scales);
absl::StatusOr<std::vector<ColumnScale>> LoadScales(const std::string& path);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_SCALES_H_
