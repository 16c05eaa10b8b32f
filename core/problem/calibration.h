// Estimates the kernel's scale and centre from the start of the stream.

#ifndef SUBSIEVE_CORE_PROBLEM_CALIBRATION_H_
#define SUBSIEVE_CORE_PROBLEM_CALIBRATION_H_

#include <cstddef>
#include <span>

#include "core/problem/settings.h"

namespace subsieve::internal {

// Medians need few elements, and a session holds these back before it starts.
inline constexpr size_t kCalibrationLength = 256;
// Each is measured against so many others, evenly spaced, which spares measuring all pairs.
inline constexpr size_t kCalibrationPartners = 7;
// The centre need only lie among the data. An odd number of elements has a middle one.
inline constexpr size_t kElementsForCentre = 31;

// How many elements to wait for; 0 if there is nothing to estimate.
size_t WarmUpLength(const Config& config, const Schema& schema);

// Gamma is 1 over the median squared distance, so that a typical pair has a
// similarity of 1/e in any unit. The centre is the median of each coordinate.
Calibration Calibrate(const Config& config, const Schema& schema, std::span<const RecordRef> start);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PROBLEM_CALIBRATION_H_
