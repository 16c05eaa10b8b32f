// Measures a set of picks against the stream: its value, and what each pick adds and stands for.
//
// Each pick counts as the one record that it is, and the other sampled records share the rest of
// the stream equally. So the figures are exact if the sample is the whole stream, and otherwise
// owe nothing to a pick's luck in being sampled.

#ifndef SUBSIEVE_CORE_REPRESENTATIVES_MEASURE_H_
#define SUBSIEVE_CORE_REPRESENTATIVES_MEASURE_H_

#include "core/representatives/point_table.h"
#include "core/stream/outcome.h"

namespace subsieve::internal {

// Puts the outcome's members in order of gain, and sets its value, gains and shares. Returns how
// many records each stands for.
std::vector<uint64_t> Measure(const PointTable& table, Outcome& outcome, Work& work);

// The value of so many random records.
double RandomValue(const PointTable& table, size_t count, Work& work);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_REPRESENTATIVES_MEASURE_H_
