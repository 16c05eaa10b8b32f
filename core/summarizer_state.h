// The data of a Summarizer. summarizer.cc feeds and queries it, and summarizer_storage.cc stores
// it.

#ifndef SUBSIEVE_CORE_SUMMARIZER_STATE_H_
#define SUBSIEVE_CORE_SUMMARIZER_STATE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/patterns/open_records.h"
#include "core/problem/settings.h"
#include "core/stream/answer.h"
#include "core/stream/tracker.h"

namespace subsieve::internal {

// A tracker with what it refers to.
struct Running {
  std::unique_ptr<const ProblemSpec> spec;
  std::unique_ptr<Tracker> tracker;
};

const TrackerKind& TrackerKindFor(const ProblemSpec& spec);

struct SummarizerState {
  explicit SummarizerState(std::unique_ptr<const Settings> checked)
      : settings(std::move(checked)) {}

  // Fixes the schema, if the configuration suits it.
  absl::Status Adopt(Schema proposed);
  std::unique_ptr<const ProblemSpec> MakeSpec(Calibration calibration) const;
  Footprint footprint() const;
  // A tracker that has seen the elements held back so far.
  Running Start(Skipped& tally) const;
  // `running`, unless elements are held back or records are open. Then it is `scratch`, which has
  // seen those too.
  const Running& WithEverything(Running& scratch, Skipped& tally) const;

  // The time, on the window's clock, for which to answer.
  int64_t WindowTime(int64_t now_micros) const;
  // Computed once for each state. Valid until the next call or change.
  Answer& Conclude(int64_t now_micros) const;

  // The part that checkpoints, exports and assigners begin with: the configuration, the counters,
  // the schema and the calibration.
  void WriteHead(Writer& writer, const ProblemSpec* spec, const Skipped& tally) const;
  // Leaves `running` with a spec, if one was written, but with no tracker.
  static absl::StatusOr<std::unique_ptr<SummarizerState>> ReadHead(Reader& reader,
                                                                   Environment environment);

  std::unique_ptr<const Settings> settings;
  std::optional<Schema> schema;  // Known from the first valid element on.
  // The first elements wait here until the kernel can be calibrated.
  std::vector<RecordRef> held_back;
  Running running;
  OpenRecords open_records;

  uint64_t seen = 0;
  uint64_t invalid = 0;
  Skipped skipped;
  bool by_arrival = false;  // Whether the latest element had no timestamp.

  mutable std::unique_ptr<Answer> cached;
  mutable uint64_t cached_expired = 0;
  bool kept = false;  // Whether `cached` is part of the state.
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_SUMMARIZER_STATE_H_
