#include "core/stream/intake.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/model/calibration.h"
#include "core/model/validation.h"
#include "core/stream/segment.h"
#include "core/stream/window.h"

namespace subsieve::internal {
namespace {

std::string ExplainShortfall(const Settings& settings, const Summary& summary) {
  const Config& config = settings.config;
  if (summary.elements.size() >= config.k) return "";
  const uint64_t usable = summary.seen - summary.duplicates - summary.invalid - summary.late;
  if (usable == 0) return summary.seen == 0 ? "the stream is empty" : "every element was skipped";
  if (usable == summary.elements.size()) return "the stream has no more elements";
  if (!summary.refined) return "the algorithm accepted no more elements; auto looks further";
  if (summary.sampled > 0 && summary.sampled < usable &&
      summary.sampled <= size_t{2} * summary.elements.size()) {
    return "the reference sample is too small to tell more elements apart; raise sample_size";
  }
  const char* where = settings.windowed() ? " in the window" : "";
  const bool ruled = !settings.matchoid.rules().empty();
  if (!ruled && !config.budget) return absl::StrCat("no other element", where, " adds value");
  return absl::StrCat("no other element", where, " adds value and fits the ",
                      ruled ? "constraints" : "budget");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Intake>> Intake::Create(Config config, Environment environment) {
  auto settings = Settings::Create(std::move(config), std::move(environment));
  if (!settings.ok()) return settings.status();
  auto intake = std::make_unique<Intake>(std::move(*settings));
  const Config& own = intake->config();
  absl::Status status;
  for (const std::vector<Element>* set : {&own.reference, &own.focus, &own.given}) {
    if (set->empty()) continue;
    status = intake->Adopt(Schema::For(*intake->settings_, ElementViewer().View(set->front())));
    if (!status.ok()) return status;
    return intake;
  }
  const Schema likely = Schema::For(*intake->settings_, {});
  if (status = Plan(*intake->settings_, likely, true).CheckMemory(); !status.ok()) return status;
  return intake;
}

absl::Status Intake::Adopt(Schema schema) {
  absl::Status status = CheckElementSets(*settings_, schema);
  status.Update(Plan(*settings_, schema, true).CheckMemory());
  if (status.ok()) schema_ = std::move(schema);
  return status;
}

AddResult Intake::Add(std::span<const ElementView> batch, const AddOptions& options) {
  if (batch.empty()) return {};
  if (const std::optional<uint64_t>& limit = settings_->environment.memory_limit;
      limit && statistics().retained_bytes > *limit) {
    return {absl::ResourceExhaustedError(absl::StrCat(
                "the session has reached its memory limit of ", *limit,
                " bytes; raise the limit, or use a smaller k, pool_factor or payloads")),
            {}};
  }
  AddResult result;
  std::optional<Schema> proposed;
  std::vector<Arrival> arrivals;
  arrivals.reserve(batch.size());
  const int64_t arrival_time = std::clamp(options.arrival_micros, -kLatestTime, kLatestTime);
  for (size_t i = 0; i < batch.size(); ++i) {
    if (!schema_ && arrivals.empty()) proposed = Schema::For(*settings_, batch[i]);
    if (auto fault = FindFault(*settings_, schema_ ? *schema_ : *proposed, batch[i])) {
      result.invalid.push_back({i, *fault});
      if (options.skip_invalid) continue;
      result.status = absl::InvalidArgumentError(absl::StrCat("element ", seen_ + i, ": ", *fault));
      return result;
    }
    const uint64_t serial = seen_ + i;
    arrivals.push_back({&batch[i], serial,
                        config().window_micros ? batch[i].timestamp_micros.value_or(arrival_time)
                                               : static_cast<int64_t>(serial)});
  }
  if (!schema_ && !arrivals.empty()) {
    if (absl::Status status = Adopt(std::move(*proposed)); !status.ok()) return {status, {}};
  }
  seen_ += batch.size();
  invalid_ += result.invalid.size();
  cached_ = nullptr;
  kept_ = false;
  if (!arrivals.empty()) Pass(arrivals);
  return result;
}

void Intake::Pass(std::span<const Arrival> arrivals) {
  by_arrival_ = !arrivals.back().view->timestamp_micros;
  if (!running_.tracker) {
    const size_t length = WarmUpLength(config(), *schema_);
    for (; !arrivals.empty() && held_back_.size() < length; arrivals = arrivals.subspan(1)) {
      held_back_.push_back(arrivals.front().ToRecord());
    }
    if (held_back_.size() < length) return;
    running_ = StartWarm(skipped_);
    held_back_ = {};
  }
  running_.tracker->Add(arrivals, skipped_);
}

Intake::Running Intake::Start(Calibration calibration) const {
  Running running{
      std::make_unique<const Context>(Context{
          *settings_, schema_ ? *schema_ : Schema::For(*settings_, {}), std::move(calibration)}),
      nullptr};
  if (settings_->windowed()) {
    running.tracker = std::make_unique<Window>(*running.context);
  } else {
    running.tracker = std::make_unique<Segment>(*running.context, *config().sample_size);
  }
  return running;
}

Intake::Running Intake::StartWarm(Skipped& skipped) const {
  Running running = Start(schema_ ? Calibrate(config(), *schema_, held_back_) : Calibration());
  running.tracker->Add(Replay(held_back_).arrivals(), skipped);
  return running;
}

Answer& Intake::Conclude(int64_t now_micros) const {
  if (kept_) return *cached_;
  if (!config().window_micros || !by_arrival_) {
    const int64_t now = config().window_micros ? -kLatestTime : static_cast<int64_t>(seen_) - 1;
    if (!cached_) cached_ = std::make_unique<Answer>(MakeAnswer(now));
    return *cached_;
  }
  const int64_t now = std::clamp(now_micros, -kLatestTime, kLatestTime);
  const auto expired = [&](const RecordRef& held) {
    return held->time <= now - *config().window_micros;
  };
  const uint64_t count = running_.tracker
                             ? running_.tracker->CountExpired(now)
                             : static_cast<uint64_t>(std::ranges::count_if(held_back_, expired));
  if (!cached_ || count != cached_expired_) cached_ = std::make_unique<Answer>(MakeAnswer(now));
  cached_expired_ = count;
  return *cached_;
}

void Intake::KeepAnswer(int64_t now_micros) {
  Conclude(now_micros);
  kept_ = true;
}

Answer Intake::MakeAnswer(int64_t now) const {
  Skipped skipped = skipped_;
  const Running early = running_.tracker ? Running() : StartWarm(skipped);
  const Running& running = running_.tracker ? running_ : early;
  Outcome outcome = running.tracker->Conclude(now);

  Summary summary;
  for (size_t i = 0; i < outcome.chosen.size(); ++i) {
    const Record& record = *outcome.chosen[i];
    summary.elements.push_back({{}, record.position, record.source, outcome.gains[i]});
    if (!outcome.shares.empty()) summary.elements.back().share = outcome.shares[i];
  }
  summary.value = outcome.value;
  if (outcome.upper_bound < kInfinity)
    summary.upper_bound = std::max(outcome.upper_bound, outcome.value);
  summary.guarantee = outcome.guarantee.ratio;
  summary.guarantee_in_expectation = outcome.guarantee.in_expectation;
  summary.no_guarantee_reason = std::move(outcome.guarantee.why_not);
  summary.unmet_minimums = std::move(outcome.unmet_minimums);

  summary.objectives = schema_ ? schema_->terms : config().objectives;
  summary.algorithm = outcome.algorithm;
  summary.refined = outcome.refined;
  if (running.context->schema.needs.point && config().kernel == Kernel::kRbf) {
    const bool estimated = running_.tracker || !held_back_.empty();
    summary.gamma = estimated ? running.context->calibration.gamma : config().gamma;
  }
  summary.p = outcome.p;

  const Footprint footprint = running.tracker->footprint();
  summary.seen = seen_;
  summary.duplicates = skipped.duplicates;
  summary.invalid = invalid_;
  summary.late = skipped.late;
  summary.retained = std::max<uint64_t>(footprint.retained, summary.elements.size());
  summary.sampled = footprint.sampled;
  summary.short_reason = ExplainShortfall(*settings_, summary);
  return {std::move(summary), std::move(outcome.chosen)};
}

Statistics Intake::statistics() const {
  const Footprint footprint =
      running_.tracker ? running_.tracker->footprint()
                       : Footprint{.retained = held_back_.size(), .bytes = BytesOf(held_back_)};
  return {.seen = seen_,
          .duplicates = skipped_.duplicates,
          .invalid = invalid_,
          .late = skipped_.late,
          .retained = footprint.retained,
          .retained_bytes = footprint.bytes,
          .live_guesses = footprint.guesses,
          .gain_evaluations = settings_->gain_evaluations};
}

}  // namespace subsieve::internal
