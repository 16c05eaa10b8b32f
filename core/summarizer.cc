// Checks and numbers elements, holds the first ones back until the kernel is calibrated, and passes
// them to a tracker.

#include "subsieve/summarizer.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/problem/calibration.h"
#include "core/problem/validation.h"
#include "core/problem/words.h"
#include "core/summarizer_state.h"

namespace subsieve {
namespace {

using internal::Arrival;
using internal::kLatestTime;
using internal::Schema;
using internal::SummarizerState;

// A full window takes a batch that moves it on, since that is its only way to shrink.
absl::Status CheckRoom(const SummarizerState& state, std::span<const Arrival> arrivals) {
  const std::optional<uint64_t>& limit = state.settings->environment.memory_limit;
  if (!limit || state.footprint().bytes <= *limit) return absl::OkStatus();
  if (const internal::Tracker* tracker = state.running.tracker.get();
      tracker != nullptr && !arrivals.empty()) {
    const int64_t latest = std::ranges::max_element(arrivals, {}, &Arrival::time)->time;
    if (tracker->CountExpired(latest) > tracker->CountExpired(-kLatestTime))
      return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(
      absl::StrCat("the session has reached its memory limit of ", *limit,
                   " bytes; raise the limit, or use a smaller k, pool_factor or payloads"));
}

bool IsLine(const Arrival& arrival) {
  return !arrival.view->line_source.empty() && arrival.view->text;
}

void Pass(SummarizerState& state, std::span<const Arrival> arrivals) {
  if (!state.running.tracker) {
    const size_t length = WarmUpLength(state.settings->config, *state.schema);
    for (; !arrivals.empty() && state.held_back.size() < length; arrivals = arrivals.subspan(1)) {
      state.held_back.push_back(arrivals.front().ToRecord());
    }
    if (state.held_back.size() < length) return;
    state.running = state.Start(state.skipped);
    state.held_back = {};
  }
  state.running.tracker->Add(arrivals, state.skipped);
}

// Gives each record its serial, and passes on those that are whole. The serial of a line is first
// that of an element of its own.
void PassLines(SummarizerState& state, std::span<const Arrival> arrivals) {
  internal::ReadyRecords ready;
  ready.arrivals.reserve(arrivals.size());
  uint64_t joined = 0;
  for (Arrival arrival : arrivals) {
    arrival.serial -= joined;
    if (!state.settings->config.window_micros) arrival.time -= static_cast<int64_t>(joined);
    if (!IsLine(arrival)) {
      ready.arrivals.push_back(std::move(arrival));
    } else if (!state.open_records.Add(arrival, ready)) {
      ++joined;
    }
  }
  state.open_records.Keep();
  state.seen -= joined;
  Pass(state, ready.arrivals);
}

void SplitTexts(const Schema& schema, Config& config) {
  for (std::vector<Element>* set : {&config.reference, &config.focus, &config.given}) {
    for (Element& element : *set) {
      if (!element.text || element.tokens) continue;
      ElementViewer viewer;
      element = ToElement(*internal::WordFinder().Complete(schema, viewer.View(element)));
    }
  }
}

}  // namespace

Summarizer::Summarizer(std::unique_ptr<SummarizerState> state) : state_(std::move(state)) {}
Summarizer::Summarizer(Summarizer&&) noexcept = default;
Summarizer& Summarizer::operator=(Summarizer&&) noexcept = default;
Summarizer::~Summarizer() = default;

absl::StatusOr<Summarizer> Summarizer::Create(Config config, Environment environment) {
  auto settings = internal::Settings::Create(std::move(config), std::move(environment));
  if (!settings.ok()) return settings.status();
  Config& own = (*settings)->config;
  const std::vector<Element>& set =
      !own.reference.empty() ? own.reference : (!own.focus.empty() ? own.focus : own.given);
  Schema schema =
      Schema::For(**settings, set.empty() ? ElementView() : ElementViewer().View(set.front()));
  SplitTexts(schema, own);
  auto state = std::make_unique<SummarizerState>(std::move(*settings));
  absl::Status status = set.empty() ? internal::Plan(*state->settings, schema, true).CheckMemory()
                                    : state->Adopt(std::move(schema));
  if (!status.ok()) return status;
  return Summarizer(std::move(state));
}

AddResult Summarizer::Add(std::span<const ElementView> batch, const AddOptions& options) {
  if (batch.empty()) return {};
  SummarizerState& state = *state_;
  AddResult result;
  std::optional<Schema> proposed;
  internal::WordFinder words;
  std::vector<Arrival> arrivals;
  arrivals.reserve(batch.size());
  const int64_t arrival_time = std::clamp(options.arrival_micros, -kLatestTime, kLatestTime);
  for (size_t i = 0; i < batch.size(); ++i) {
    const uint64_t serial = state.seen + i;
    if (!state.schema && arrivals.empty()) proposed = Schema::For(*state.settings, batch[i]);
    const Schema& schema = state.schema ? *state.schema : *proposed;
    const ElementView& element = *words.Complete(schema, batch[i]);
    if (auto fault = FindFault(*state.settings, schema, element)) {
      result.invalid.push_back({i, *fault});
      if (options.skip_invalid) continue;
      result.status = absl::InvalidArgumentError(absl::StrCat("element ", serial, ": ", *fault));
      return result;
    }
    const int64_t time = config().window_micros ? batch[i].timestamp_micros.value_or(arrival_time)
                                                : static_cast<int64_t>(serial);
    arrivals.push_back({.view = &element, .serial = serial, .time = time, .arrived = arrival_time});
  }
  if (absl::Status room = CheckRoom(state, arrivals); !room.ok()) return {room, {}};
  if (!state.schema && !arrivals.empty()) {
    if (absl::Status status = state.Adopt(std::move(*proposed)); !status.ok()) return {status, {}};
  }
  state.seen += batch.size();
  state.invalid += result.invalid.size();
  state.cached = nullptr;
  state.kept = false;
  if (arrivals.empty()) return result;
  state.by_arrival = !arrivals.back().view->timestamp_micros;
  const bool joins = state.schema->options.joins_lines && std::ranges::any_of(arrivals, IsLine);
  joins ? PassLines(state, arrivals) : Pass(state, arrivals);
  return result;
}

AddResult Summarizer::Add(std::span<const Element> batch, const AddOptions& options) {
  ElementViewer viewer;
  std::vector<ElementView> views;
  views.reserve(batch.size());
  for (const Element& element : batch) views.push_back(viewer.View(element));
  return Add(views, options);
}

std::shared_ptr<const Summary> Summarizer::Summarize(int64_t now_micros, Detail detail) const {
  return state_->Conclude(now_micros).Share(detail);
}

void Summarizer::KeepAnswer(int64_t now_micros) {
  state_->Conclude(now_micros);
  state_->kept = true;
}

void Summarizer::ReleaseSummary() {
  if (state_->kept) {
    state_->cached->Unshare();
  } else {
    state_->cached = nullptr;
  }
}

void Summarizer::Expire(int64_t now_micros) {
  SummarizerState& state = *state_;
  if (!config().window_micros || !state.by_arrival || !state.running.tracker) return;
  const int64_t now = state.WindowTime(now_micros);
  const uint64_t expired = state.running.tracker->CountExpired(now);
  state.running.tracker->Expire(now);
  if (!state.kept && state.running.tracker->CountExpired(now) != expired) state.cached = nullptr;
}

void Summarizer::EndRecords(int64_t arrival_micros) {
  SummarizerState& state = *state_;
  if (state.kept) return;
  internal::ReadyRecords ready;
  state.open_records.End(arrival_micros, ready);
  if (ready.arrivals.empty()) return;
  state.cached = nullptr;
  Pass(state, ready.arrivals);
}

const Config& Summarizer::config() const { return state_->settings->config; }

Statistics Summarizer::statistics() const {
  const internal::Footprint footprint = state_->footprint();
  return {.seen = state_->seen,
          .duplicates = state_->skipped.duplicates,
          .invalid = state_->invalid,
          .late = state_->skipped.late,
          .retained = footprint.retained,
          .retained_bytes = footprint.bytes,
          .live_guesses = footprint.guesses,
          .gain_evaluations = state_->settings->gain_evaluations,
          .severe_patterns = footprint.severe_patterns,
          .summary_bytes = state_->cached ? state_->cached->bytes() : 0,
          .open_since_micros = state_->open_records.idle_since()};
}

}  // namespace subsieve
