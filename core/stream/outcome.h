// What an Engine passes up to a Tracker, and how that goes into a Summary.

#ifndef SUBSIEVE_CORE_STREAM_OUTCOME_H_
#define SUBSIEVE_CORE_STREAM_OUTCOME_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/algorithms/plan.h"
#include "core/constraints/minimums.h"
#include "core/model/record.h"
#include "subsieve/summary.h"

namespace subsieve::internal {

struct Outcome {
  // Sets all that describes the chosen set.
  void Report(const Solution& solution, const Minimums& minimums);

  std::vector<RecordRef> chosen = {};
  std::vector<double> gains = {};
  std::vector<double> shares = {};  // Empty without a reference.
  double value = 0;
  double upper_bound = kInfinity;
  Guarantee guarantee = {};
  std::vector<UnmetMinimum> unmet_minimums = {};
  Algorithm algorithm = Algorithm::kAuto;
  bool refined = false;
  uint32_t p = 1;
};

// How a tracker explains a summary with fewer than k elements: "no other <noun> <lack>".
struct Shortfall {
  const char* noun = "element";
  const char* lack = "adds value";
  bool may_blame_sample = true;
};

// Writes an outcome into a summary that has the session's counters. Returns the chosen records.
std::vector<RecordRef> ReportOutcome(const Settings& settings, Outcome outcome, Summary& summary,
                                     const Shortfall& shortfall = {});
// After that, gives each element its count, and leaves the other records uncovered.
void ReportCounts(std::span<const uint64_t> counts, bool exact, Summary& summary);

struct Footprint {
  Footprint& operator+=(const Footprint& other) {
    retained += other.retained;
    sampled += other.sampled;
    bytes += other.bytes;
    guesses += other.guesses;
    severe_patterns += other.severe_patterns;
    return *this;
  }

  uint64_t retained = 0;
  uint64_t sampled = 0;
  uint64_t bytes = 0;
  uint64_t guesses = 0;
  uint64_t severe_patterns = 0;  // As in Statistics.
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_STREAM_OUTCOME_H_
