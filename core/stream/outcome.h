// What the layers between an Engine and a Summarizer pass up.

#ifndef SUBSIEVE_CORE_STREAM_OUTCOME_H_
#define SUBSIEVE_CORE_STREAM_OUTCOME_H_

#include <cstdint>
#include <optional>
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

struct Footprint {
  Footprint& operator+=(const Footprint& other) {
    retained += other.retained;
    sampled += other.sampled;
    bytes += other.bytes;
    guesses += other.guesses;
    return *this;
  }

  uint64_t retained = 0;
  uint64_t sampled = 0;
  uint64_t bytes = 0;
  uint64_t guesses = 0;
};

struct Skipped {
  uint64_t duplicates = 0;
  uint64_t late = 0;
};

// Summarizes a stream of valid elements: all of it, or a window.
class Tracker {
 public:
  virtual ~Tracker() = default;

  virtual void Add(std::span<const Arrival> arrivals, Skipped& skipped) = 0;
  // `now` is on the clock of Record::time. Only windows read it.
  virtual Outcome Conclude(int64_t now) const = 0;
  // Differs between two times if Conclude may.
  virtual uint64_t CountExpired(int64_t /*now*/) const { return 0; }
  virtual Footprint footprint() const = 0;

  virtual void Save(Writer& writer) const = 0;
  virtual void Load(Reader& reader) = 0;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_STREAM_OUTCOME_H_
