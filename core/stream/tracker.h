// What a Summarizer hands its valid elements to. Each family of objectives has its own.

#ifndef SUBSIEVE_CORE_STREAM_TRACKER_H_
#define SUBSIEVE_CORE_STREAM_TRACKER_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/model/state_archive.h"
#include "core/problem/settings.h"
#include "core/stream/outcome.h"
#include "subsieve/assigner.h"

namespace subsieve::internal {

struct Skipped {
  uint64_t duplicates = 0;
  uint64_t late = 0;
};

// Summarizes a stream: all of it, or its window. The ProblemSpec outlives it.
class Tracker {
 public:
  virtual ~Tracker() = default;

  virtual void Add(std::span<const Arrival> arrivals, Skipped& skipped) = 0;
  // Finishes `summary`, which comes with what the session knows: its counters, objectives and
  // calibrated gamma. Returns the chosen records, whose contents the summary still lacks.
  // `now` is on the clock of Record::time, and only windows read it. A window's own clock, the
  // latest time that it has seen, counts where it is later.
  virtual std::vector<RecordRef> Conclude(int64_t now, Summary& summary) const = 0;
  // Rises with `now`, and differs between two times if Conclude may.
  virtual uint64_t CountExpired(int64_t /*now*/) const { return 0; }
  // Frees what can matter to no answer from `now` on.
  virtual void Expire(int64_t /*now*/) {}
  // Asked after every batch, so it must be cheap.
  virtual Footprint footprint() const = 0;

  virtual void Save(Writer& writer) const = 0;
  // Into a new tracker. Faults are recorded in `reader`.
  virtual void Load(Reader& reader) = 0;
  // Writes what TrackerKind::merge reads. Never called under a window.
  virtual void Export(Writer& /*writer*/) const {}
  // Writes what TrackerKind::load_matcher reads. `answer` is whole, and was concluded at `now`.
  virtual void SaveMatcher(Writer& /*writer*/, const Summary& /*answer*/, int64_t /*now*/) const {}
};

// The inside of an Assigner.
class Matcher {
 public:
  virtual ~Matcher() = default;
  // One for each element. All are valid.
  virtual std::vector<Assignment> Match(std::span<const Arrival> arrivals) const = 0;
};

// One source of a merge.
struct Shard {
  Reader& reader;  // At the start of what Tracker::Export wrote.
  // Gives a record that is kept its serial and source in the merged stream, the same each time.
  std::function<RecordRef(const RecordRef&)> renumber;
};

struct TrackerKind {
  std::unique_ptr<Tracker> (*create)(const ProblemSpec& spec) = nullptr;
  // Reads the shards in order. It may return null once a reader has recorded a fault.
  std::unique_ptr<Tracker> (*merge)(const ProblemSpec& spec,
                                    std::span<const Shard> shards) = nullptr;
  // Null if the objective has no assigner. It too may return null after a fault.
  std::unique_ptr<Matcher> (*load_matcher)(const ProblemSpec& spec, Reader& reader) = nullptr;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_STREAM_TRACKER_H_
