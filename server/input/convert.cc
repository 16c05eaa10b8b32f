#include "server/input/convert.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/input/batch.h"

namespace subsieve::server {
namespace {

template <typename T>
using Repeated = google::protobuf::RepeatedPtrField<T>;

// In the order of the protocol's numbers, from 1. Number 0 means the first.
constexpr std::array kAlgorithms = {Algorithm::kAuto,       Algorithm::kStreamingGreedy,
                                    Algorithm::kRandomized, Algorithm::kIterated,
                                    Algorithm::kSieve,      Algorithm::kSampled};
constexpr std::array kKernels = {Kernel::kRbf, Kernel::kCosine};
constexpr std::array kConcaves = {Concave::kSqrt, Concave::kLog1p, Concave::kCap};
static_assert(kAlgorithms.size() == v1::Algorithm_MAX && kKernels.size() == v1::Kernel_MAX &&
              kConcaves.size() == v1::Concave_MAX);

template <typename T, size_t N>
absl::Status ReadEnum(const char* name, int number, const std::array<T, N>& values, T& value) {
  if (number < 0 || number > static_cast<int>(N)) {
    return absl::InvalidArgumentError(absl::StrCat(name, ": this server knows no value ", number));
  }
  value = values[std::max(number, 1) - 1];
  return absl::OkStatus();
}

template <typename Proto, typename T, size_t N>
Proto WriteEnum(T value, const std::array<T, N>& values) {
  return static_cast<Proto>(std::ranges::find(values, value) - values.begin() + 1);
}

std::vector<LabelCount> Read(const Repeated<v1::LabelCount>& messages) {
  std::vector<LabelCount> counts;
  for (const v1::LabelCount& message : messages) {
    counts.push_back({.label = message.label(), .count = message.count()});
    if (message.has_value()) counts.back().value = message.value();
  }
  return counts;
}

void Write(const std::vector<LabelCount>& counts, Repeated<v1::LabelCount>& messages) {
  for (const LabelCount& count : counts) {
    v1::LabelCount& message = *messages.Add();
    message.set_label(count.label);
    if (count.value) message.set_value(*count.value);
    message.set_count(count.count);
  }
}

void Write(const std::vector<ObjectiveTerm>& terms, Repeated<v1::ObjectiveTerm>& messages) {
  for (const ObjectiveTerm& term : terms) {
    v1::ObjectiveTerm& message = *messages.Add();
    message.set_name(term.name);
    message.set_weight(term.weight);
  }
}

void Write(const WeightedNames& list, v1::WeightedNames& message) {
  for (const std::string& name : list.names) message.add_names(name);
  message.mutable_weights()->Add(list.weights.begin(), list.weights.end());
}

void Write(const Element& element, const v1::SummaryOptions& options, v1::Element& message) {
  message.set_id(element.id);
  if (!options.omit_features()) {
    message.mutable_vector()->Add(element.vector.begin(), element.vector.end());
    if (element.tokens) Write(*element.tokens, *message.mutable_tokens());
    if (element.neighbors) Write(*element.neighbors, *message.mutable_neighbors());
  }
  if (!options.omit_content()) {
    if (element.text) message.set_text(*element.text);
    message.set_payload(element.payload);
  }
  message.set_line_source(element.line_source);
  if (element.score) message.set_score(*element.score);
  if (element.cost) message.set_cost(*element.cost);
  if (element.timestamp_micros) message.set_timestamp_micros(*element.timestamp_micros);
  for (const Label& label : element.labels) {
    v1::Label& added = *message.add_labels();
    added.set_name(label.name);
    added.set_value(label.value);
  }
}

void Write(const Event& event, v1::Event& message) {
  message.set_pattern(event.pattern);
  message.set_level(event.level);
  if (event.first_seen_micros) message.set_first_seen_micros(*event.first_seen_micros);
  if (event.last_seen_micros) message.set_last_seen_micros(*event.last_seen_micros);
  message.mutable_occurrences()->Add(event.occurrences.begin(), event.occurrences.end());
}

void WriteFigures(const Answer& answer, v1::Summary& message) {
  const Summary& summary = *answer.summary;
  message.set_value(summary.value);
  if (summary.upper_bound) message.set_upper_bound(*summary.upper_bound);
  if (summary.guarantee) message.set_guarantee(*summary.guarantee);
  message.set_guarantee_in_expectation(summary.guarantee_in_expectation);
  message.set_no_guarantee_reason(summary.no_guarantee_reason);
  message.set_short_reason(summary.short_reason);
  for (const UnmetMinimum& unmet : summary.unmet_minimums) {
    v1::UnmetMinimum& added = *message.add_unmet_minimums();
    added.set_label(unmet.label);
    added.set_value(unmet.value);
    added.set_required(unmet.required);
    added.set_chosen(unmet.chosen);
  }
  Write(summary.objectives, *message.mutable_objectives());
  message.set_algorithm(WriteEnum<v1::Algorithm>(summary.algorithm, kAlgorithms));
  message.set_refined(summary.refined);
  if (summary.gamma) message.set_gamma(*summary.gamma);
  message.set_p(summary.p);
  message.set_seen(summary.seen);
  message.set_duplicates(summary.duplicates);
  message.set_invalid(summary.invalid);
  message.set_late(summary.late);
  message.set_retained(summary.retained);
  message.set_sampled(summary.sampled);
  message.set_finished(answer.finished);
  message.set_k(answer.k);
  if (summary.uncovered) message.set_uncovered(*summary.uncovered);
  if (summary.counts_exact) message.set_counts_exact(*summary.counts_exact);
  if (summary.random_value) message.set_random_value(*summary.random_value);
  if (summary.count_error) message.set_count_error(*summary.count_error);
  if (summary.events) message.set_events(*summary.events);
  if (summary.timeline) {
    v1::Timeline& timeline = *message.mutable_timeline();
    timeline.set_by_position(summary.timeline->by_position);
    timeline.set_start(summary.timeline->start);
    timeline.set_step(summary.timeline->step);
  }
}

absl::Status ReadSet(const char* name, const Rows& rows, const Limits& limits, TextRules text_rules,
                     std::vector<Element>& elements) {
  Batch batch(limits, text_rules);
  batch.ReadRows(rows);
  elements.reserve(rows.size());
  for (const ElementView& view : batch.elements()) {
    if (!view.defect.empty()) {
      absl::Status status = absl::InvalidArgumentError(
          absl::StrCat(name, " element ", elements.size(), ": ", std::string(view.defect)));
      status.SetPayload(kElementKey,
                        absl::Cord(absl::string_view(absl::StrCat(name, "/", elements.size()))));
      return status;
    }
    elements.push_back(ToElement(view));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Config> FromProto(const v1::Config& message, const Limits& limits) {
  Config config;
  config.k = message.k();
  for (const v1::ObjectiveTerm& term : message.objectives()) {
    config.objectives.push_back({term.name(), term.has_weight() ? term.weight() : 1});
  }
  SUBSIEVE_SERVER_TRY(ReadEnum("kernel", message.kernel(), kKernels, config.kernel));
  SUBSIEVE_SERVER_TRY(ReadEnum("concave", message.concave(), kConcaves, config.concave));
  SUBSIEVE_SERVER_TRY(ReadEnum("algorithm", message.algorithm(), kAlgorithms, config.algorithm));
  if (message.has_gamma()) config.gamma = message.gamma();
  if (message.has_cap()) config.cap = message.cap();
  if (message.has_redundancy()) config.redundancy = message.redundancy();
  if (message.has_saturation()) config.saturation = message.saturation();
  config.weight_by_score = message.weight_by_score();
  if (message.has_sample_size()) config.sample_size = message.sample_size();
  config.quotas = Read(message.quotas());
  for (const v1::NestedQuota& nested : message.nested_quotas()) {
    config.nested_quotas.push_back({Read(nested.levels())});
  }
  config.acyclic.assign(message.acyclic().begin(), message.acyclic().end());
  if (message.has_budget()) config.budget = message.budget();
  config.minimums = Read(message.minimums());
  if (message.has_window_elements()) config.window_elements = message.window_elements();
  if (message.has_window_micros()) config.window_micros = message.window_micros();
  if (message.has_epsilon()) config.epsilon = message.epsilon();
  if (message.has_alpha()) config.alpha = message.alpha();
  if (message.has_beta()) config.beta = message.beta();
  if (message.has_pool_factor()) config.pool_factor = message.pool_factor();
  config.seed = message.seed();
  SUBSIEVE_SERVER_TRY(CheckLimits(config, limits));

  const TextRules rules = TextRules::For(config, message.keep_numbers());
  SUBSIEVE_SERVER_TRY(ReadSet("reference", message.reference(), limits, rules, config.reference));
  SUBSIEVE_SERVER_TRY(ReadSet("given", message.given(), limits, rules, config.given));
  SUBSIEVE_SERVER_TRY(ReadSet("focus", message.focus(), limits, rules, config.focus));
  return config;
}

absl::Status CheckLimits(const Config& config, const Limits& limits) {
  if (config.k > limits.k) {
    return LimitError(LimitOn::kRequest, "--max-k",
                      absl::StrCat("k is ", config.k, ", above the server's --max-k of ", limits.k),
                      absl::StatusCode::kInvalidArgument);
  }
  // Every SessionInfo repeats them.
  if (SettingsToProto(config, false).ByteSizeLong() > kPartBytes) {
    return absl::InvalidArgumentError(
        "the objectives and constraints take more than 1 MiB; use fewer or shorter ones");
  }
  return absl::OkStatus();
}

v1::Config SettingsToProto(const Config& config, bool keep_numbers) {
  v1::Config message;
  message.set_k(config.k);
  Write(config.objectives, *message.mutable_objectives());
  message.set_kernel(WriteEnum<v1::Kernel>(config.kernel, kKernels));
  message.set_concave(WriteEnum<v1::Concave>(config.concave, kConcaves));
  message.set_algorithm(WriteEnum<v1::Algorithm>(config.algorithm, kAlgorithms));
  if (config.gamma) message.set_gamma(*config.gamma);
  if (config.cap) message.set_cap(*config.cap);
  if (config.redundancy) message.set_redundancy(*config.redundancy);
  if (config.saturation) message.set_saturation(*config.saturation);
  message.set_weight_by_score(config.weight_by_score);
  if (config.sample_size) message.set_sample_size(*config.sample_size);
  message.set_keep_numbers(keep_numbers);
  Write(config.quotas, *message.mutable_quotas());
  for (const NestedQuota& nested : config.nested_quotas) {
    Write(nested.levels, *message.add_nested_quotas()->mutable_levels());
  }
  for (const std::string& label : config.acyclic) message.add_acyclic(label);
  if (config.budget) message.set_budget(*config.budget);
  Write(config.minimums, *message.mutable_minimums());
  if (config.window_elements) message.set_window_elements(*config.window_elements);
  if (config.window_micros) message.set_window_micros(*config.window_micros);
  if (config.epsilon) message.set_epsilon(*config.epsilon);
  if (config.alpha) message.set_alpha(*config.alpha);
  if (config.beta) message.set_beta(*config.beta);
  if (config.pool_factor) message.set_pool_factor(*config.pool_factor);
  message.set_seed(config.seed);
  return message;
}

void ToProto(const Element& element, v1::Element& message) { Write(element, {}, message); }

bool FillPart(const Answer& answer, const v1::SummaryOptions& options, size_t& next,
              v1::Summary& part) {
  if (next == 0) WriteFigures(answer, part);
  const std::vector<ChosenElement>& elements = answer.summary->elements;
  for (size_t bytes = 0; next < elements.size(); ++next) {
    const ChosenElement& chosen = elements[next];
    v1::ChosenElement& message = *part.add_elements();
    Write(chosen.element, options, *message.mutable_element());
    message.set_position(chosen.position);
    message.set_source(chosen.source);
    message.set_gain(chosen.gain);
    if (chosen.share) message.set_share(*chosen.share);
    if (chosen.count) message.set_count(*chosen.count);
    if (chosen.event) Write(*chosen.event, *message.mutable_event());
    bytes += message.ByteSizeLong();
    if (bytes > kPartBytes && part.elements_size() > 1) {
      part.mutable_elements()->RemoveLast();
      return true;
    }
  }
  return false;
}

}  // namespace subsieve::server
