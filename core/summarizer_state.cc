#include "core/summarizer_state.h"

#include <algorithm>

#include "core/patterns/patterns.h"
#include "core/problem/calibration.h"
#include "core/problem/validation.h"
#include "core/representatives/representatives.h"
#include "core/stream/engine_segment.h"

namespace subsieve::internal {
namespace {

Answer MakeAnswer(const SummarizerState& state, int64_t now) {
  const Config& config = state.settings->config;
  Skipped skipped = state.skipped;
  Running scratch;
  const Running& running = state.WithEverything(scratch, skipped);
  const ProblemSpec& spec = *running.spec;
  const Footprint footprint = running.tracker->footprint();

  Summary summary;
  summary.objectives = state.schema ? state.schema->terms : config.objectives;
  if (spec.schema.needs.point && config.kernel == Kernel::kRbf) {
    const bool estimated = state.running.tracker || !state.held_back.empty();
    summary.gamma = estimated ? spec.calibration.gamma : config.gamma;
  }
  summary.seen = state.seen;
  summary.duplicates = skipped.duplicates;
  summary.invalid = state.invalid;
  summary.late = skipped.late;
  summary.sampled = footprint.sampled;
  std::vector<RecordRef> chosen = running.tracker->Conclude(now, summary);
  summary.retained = std::max<uint64_t>(footprint.retained, chosen.size());
  return {*state.settings, std::move(summary), std::move(chosen)};
}

}  // namespace

const TrackerKind& TrackerKindFor(const ProblemSpec& spec) {
  const Tracking tracking = spec.schema.options.tracking;
  if (tracking == Tracking::kPatterns) return kPatternTracker;
  return tracking == Tracking::kSample ? kRepresentativesTracker : kEngineTracker;
}

absl::Status SummarizerState::Adopt(Schema proposed) {
  absl::Status status = CheckElementSets(*settings, proposed);
  status.Update(Plan(*settings, proposed, true).CheckMemory());
  if (status.ok()) schema = std::move(proposed);
  return status;
}

std::unique_ptr<const ProblemSpec> SummarizerState::MakeSpec(Calibration calibration) const {
  return std::make_unique<const ProblemSpec>(ProblemSpec{
      *settings, schema ? *schema : Schema::For(*settings, {}), std::move(calibration)});
}

Footprint SummarizerState::footprint() const {
  if (!running.tracker) return {.retained = held_back.size(), .bytes = BytesOf(held_back)};
  Footprint footprint = running.tracker->footprint();
  footprint.bytes += open_records.bytes();
  return footprint;
}

Running SummarizerState::Start(Skipped& tally) const {
  Running started{
      MakeSpec(schema ? Calibrate(settings->config, *schema, held_back) : Calibration()), nullptr};
  started.tracker = TrackerKindFor(*started.spec).create(*started.spec);
  started.tracker->Add(Replay(held_back).arrivals(), tally);
  return started;
}

const Running& SummarizerState::WithEverything(Running& scratch, Skipped& tally) const {
  if (!running.tracker) return scratch = Start(tally);
  if (open_records.empty()) return running;
  // A tracker is copied by way of its stored form.
  constexpr std::string_view kCopyTag = "SSVSCRAP";
  Writer writer(kCopyTag, footprint().bytes);
  running.tracker->Save(writer);
  const std::string stored = std::move(writer).Seal();
  Reader reader(*Unseal(stored, kCopyTag));
  reader.AcceptRecordsIf([](const Record& /*record*/) { return true; });
  scratch.spec = MakeSpec(running.spec->calibration);
  scratch.tracker = TrackerKindFor(*scratch.spec).create(*scratch.spec);
  scratch.tracker->Load(reader);
  ReadyRecords ready;
  open_records.Preview(ready);
  scratch.tracker->Add(ready.arrivals, tally);
  return scratch;
}

int64_t SummarizerState::WindowTime(int64_t now_micros) const {
  if (!settings->config.window_micros) return static_cast<int64_t>(seen) - 1;
  return by_arrival ? std::clamp(now_micros, -kLatestTime, kLatestTime) : -kLatestTime;
}

Answer& SummarizerState::Conclude(int64_t now_micros) const {
  if (kept) return *cached;
  const int64_t now = WindowTime(now_micros);
  uint64_t expired = 0;
  if (const std::optional<int64_t>& length = settings->config.window_micros; length && by_arrival) {
    const auto is_expired = [&](const RecordRef& held) { return held->time <= now - *length; };
    expired = running.tracker ? running.tracker->CountExpired(now)
                              : static_cast<uint64_t>(std::ranges::count_if(held_back, is_expired));
    expired += open_records.CountUpTo(now - *length);
  }
  if (!cached || expired != cached_expired)
    cached = std::make_unique<Answer>(MakeAnswer(*this, now));
  cached_expired = expired;
  return *cached;
}

}  // namespace subsieve::internal
