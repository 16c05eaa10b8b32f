// The segment of every objective that has a State of its own.
//
// Mostly that is one Engine. Where the reference is a sample of the stream, f
// moves with the sample: the engine is then replaced, from its own candidates,
// whenever a sixteenth of the sample is new, and a query builds one for the
// sample of the moment. While the sample holds the whole stream there is no
// engine, and a query solves the exact problem with all its proofs.

#ifndef SUBSIEVE_CORE_STREAM_ENGINE_SEGMENT_H_
#define SUBSIEVE_CORE_STREAM_ENGINE_SEGMENT_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "core/base/key_map.h"
#include "core/stream/engine.h"
#include "core/stream/segment.h"

namespace subsieve::internal {

inline constexpr char kMovingSample[] =
    "the reference is a sample that moves with the stream; a fixed reference has a proof";

// Answers for a stream that is its own reference, with all the proofs. `stream` is by serial.
Outcome SolveExactly(const ProblemSpec& spec, const std::vector<RecordRef>& stream);

extern const TrackerKind kEngineTracker;

class EngineSegment final : public Segment {
 public:
  EngineSegment(const ProblemSpec& spec, size_t sample_size);
  // Goes on from the stretches that `coreset` has absorbed.
  EngineSegment(const ProblemSpec& spec, Coreset coreset);

  void Add(std::span<const Arrival> arrivals, Skipped& skipped) override;
  std::vector<RecordRef> Conclude(int64_t /*now*/, Summary& summary) const override {
    return ReportOutcome(spec_.settings, Solve(), summary);
  }
  Footprint footprint() const override;
  void Save(Writer& writer) const override;
  void Load(Reader& reader) override;
  void Export(Writer& writer) const override;
  void Settle() override;
  Coreset MakeCoreset() const override { return CoresetWith(nullptr); }

 private:
  Outcome Solve() const;
  // `outcome`, if given, is this segment's, and carries its proofs along.
  Coreset CoresetWith(const Outcome* outcome) const;
  bool provable() const { return !sampled_ && !spec_.settings.windowed(); }
  std::unique_ptr<Engine> EngineForSample() const;
  void Refresh(uint64_t next_serial);
  void IndexSample();

  const ProblemSpec& spec_;
  bool sampled_;
  std::unique_ptr<Engine> engine_;

  Sample sample_;
  KeySet sampled_ids_;        // Only while there is no engine to know them.
  uint64_t first_fresh_ = 0;  // The engine's reference holds no serial from here on.
  uint64_t fresh_ = 0;        // How many have entered the sample since.

  std::optional<Evidence> inherited_;
  bool grew_ = false;  // Whether it has taken elements of its own.
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_STREAM_ENGINE_SEGMENT_H_
