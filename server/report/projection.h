// Flattens vectors onto the plane that keeps most of their variance.

#ifndef SUBSIEVE_SERVER_REPORT_PROJECTION_H_
#define SUBSIEVE_SERVER_REPORT_PROJECTION_H_

#include <span>
#include <vector>

namespace subsieve::report {

struct Point {
  double x = 0;
  double y = 0;
};

struct Projection {
  std::vector<Point> points;  // One for each vector.
  double variance_kept = 1;   // From 0 to 1.
};

// Onto the first two principal components. The vectors are finite, of one
// dimension, and at least one.
Projection Project(std::span<const std::span<const float>> vectors);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_PROJECTION_H_
