#include "core/problem/settings.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/problem/config_fields.h"
#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

// Squares and sums of numbers up to this stay finite.
constexpr double kLargest = 1e100;
constexpr size_t kMostRules = 1000;

template <typename... Parts>
absl::Status Refuse(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

absl::Status CheckNumbers(const Config& config) {
  if (config.k == 0) return Refuse("k must be at least 1");
  for (const auto& [name, value] : {std::pair{"gamma", config.gamma},
                                    {"cap", config.cap},
                                    {"saturation", config.saturation},
                                    {"budget", config.budget}}) {
    if (value && !(*value > 0 && *value <= kLargest)) {
      return Refuse(name, " must be a number above 0 and at most 1e100, not ", *value);
    }
  }
  for (const auto& [name, value] : {std::pair{"redundancy", config.redundancy},
                                    {"alpha", config.alpha},
                                    {"beta", config.beta}}) {
    if (value && !(*value >= 0 && *value <= kLargest)) {
      return Refuse(name, " must be a number from 0 to 1e100, not ", *value);
    }
  }
  if (!(*config.epsilon >= 0.001 && *config.epsilon < 0.5)) {
    return Refuse("epsilon must be at least 0.001 and under 0.5, not ", *config.epsilon);
  }
  if (*config.pool_factor > 1000) return Refuse("pool_factor must be at most 1000");
  if (*config.sample_size == 0) return Refuse("sample_size must be at least 1");
  if (config.window_elements && config.window_micros) {
    return Refuse("a window is either a number of elements or a time, not both");
  }
  const uint64_t window =
      config.window_elements.value_or(static_cast<uint64_t>(config.window_micros.value_or(1)));
  if (window == 0 || window > kLatestTime) return Refuse("a window must be from 1 to 2^61 long");
  return absl::OkStatus();
}

absl::Status CheckLabels(const Config& config, const Environment& environment) {
  std::set<std::string_view> labels(config.acyclic.begin(), config.acyclic.end());
  for (const LabelCount& quota : config.quotas) labels.insert(quota.label);
  for (const LabelCount& minimum : config.minimums) labels.insert(minimum.label);
  for (const NestedQuota& nested : config.nested_quotas) {
    if (nested.levels.empty() || nested.levels.size() > kMostRules) {
      return Refuse("a nested quota takes from 1 to ", kMostRules, " levels");
    }
    for (const LabelCount& level : nested.levels) {
      if (level.value)
        return Refuse("a nested quota applies to all values of \"", level.label, "\"");
      labels.insert(level.label);
    }
  }
  if (labels.contains("")) return Refuse("a constraint must name its label");
  if (labels.size() + config.nested_quotas.size() + config.acyclic.size() +
          environment.matroids.size() >
      kMostRules) {
    return Refuse("there are more than ", kMostRules, " constraints");
  }
  for (const LabelCount& minimum : config.minimums) {
    if (minimum.count > config.k) {
      return Refuse("the minimum of ", minimum.count, " for \"", minimum.label,
                    "\" is more than k, which is ", config.k);
    }
    for (const LabelCount& quota : config.quotas) {
      if (quota.label == minimum.label && quota.count < minimum.count &&
          (!quota.value || quota.value == minimum.value)) {
        return Refuse("the minimum of ", minimum.count, " for \"", minimum.label,
                      "\" is more than its quota of ", quota.count);
      }
    }
  }
  return absl::OkStatus();
}

absl::Status CheckAlgorithm(const Settings& settings) {
  const Config& config = settings.config;
  if (config.algorithm == Algorithm::kSieve && !settings.matchoid.rules().empty()) {
    return Refuse("the algorithm sieve cannot keep quotas or other matroids; ",
                  "use auto, streaming-greedy, randomized or iterated");
  }
  if (config.algorithm == Algorithm::kSampled && (config.alpha || config.beta != 1)) {
    return Refuse("the algorithm sampled sets its own alpha and beta");
  }
  if (config.budget && config.algorithm != Algorithm::kAuto &&
      config.algorithm != Algorithm::kSieve) {
    return Refuse("the algorithm ", std::string(AlgorithmName(config.algorithm)),
                  " cannot keep a budget; use auto or sieve");
  }
  if (!config.minimums.empty() &&
      (config.algorithm != Algorithm::kAuto || config.pool_factor == 0)) {
    return Refuse(
        "minimums are kept by the refiner; use the algorithm auto and a pool_factor above 0");
  }
  const Environment& environment = settings.environment;
  if ((environment.objective && !environment.objective->value) ||
      std::ranges::any_of(environment.matroids, [](const MatroidOracle& oracle) {
        return !oracle.matroids_of || !oracle.independent;
      })) {
    return Refuse("an oracle lacks one of its functions");
  }
  return absl::OkStatus();
}

std::string DefaultObjective(const Config& config, const ElementView& first) {
  if (!first.vector.empty() || !config.reference.empty() || !config.focus.empty()) {
    return "facility-location";
  }
  if (first.tokens) return "coverage";
  if (first.neighbors) return "graph-cut";
  return first.score ? "score" : "coverage";
}

}  // namespace

absl::Status CheckTerms(const std::vector<ObjectiveTerm>& terms, bool has_oracle) {
  for (const auto& [name, weight] : terms) {
    if (FindObjective(name) == nullptr) {
      const std::vector<std::string_view> names = ObjectiveNames();
      return Refuse("there is no objective \"", name, "\"; there are ",
                    absl::StrJoin(std::vector<std::string>(names.begin(), names.end()), ", "));
    }
    if (FindObjective(name)->create == nullptr && (terms.size() > 1 || has_oracle || weight != 1)) {
      return Refuse("the objective ", name, " stands alone: give it no weight and no other term");
    }
    if (!(weight >= 0 && weight <= kLargest)) {
      return Refuse("the weight of ", name, " must be a number from 0 to 1e100, not ", weight);
    }
  }
  if (!terms.empty() && std::ranges::all_of(terms, [](auto& term) { return term.weight == 0; })) {
    return Refuse("at least one objective must have a weight above 0");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Settings>> Settings::Create(Config config, Environment environment) {
  absl::Status status = CheckTerms(config.objectives, environment.objective.has_value());
  config = Normalize(std::move(config));
  status.Update(CheckNumbers(config));
  status.Update(CheckLabels(config, environment));
  if (!status.ok()) return status;
  auto settings = std::make_unique<Settings>(std::move(config), std::move(environment));
  if (status = CheckAlgorithm(*settings); !status.ok()) return status;
  return settings;
}

Schema::Schema(const Settings& settings, std::vector<ObjectiveTerm> objective, size_t size)
    : terms(std::move(objective)) {
  size_t count = 0;
  if (const auto& oracle = settings.environment.objective) {
    monotone = oracle->monotone;
    max_value = std::numeric_limits<double>::infinity();
    ++count;
  }
  for (const auto& [name, weight] : terms) {
    if (weight == 0) continue;
    const ObjectiveKind& kind = *FindObjective(name);
    const Needs more = kind.needs(settings.config);
    for (const auto field : {&Needs::tokens, &Needs::values, &Needs::probabilities, &Needs::point,
                             &Needs::row, &Needs::neighbors, &Needs::score,
                             &Needs::non_negative_score, &Needs::text, &Needs::gram_matrix}) {
      needs.*field = needs.*field || more.*field;
    }
    monotone = monotone && kind.monotone;
    non_negative = non_negative && kind.non_negative;
    fears_negative_scores = fears_negative_scores || kind.sums_scores;
    max_value += weight * kind.max_value;
    ++count;
  }
  if (terms.size() == 1 && !settings.environment.objective && settings.config.reference.empty()) {
    options = FindObjective(terms[0].name)->alone;
  }
  fears_negative_scores = fears_negative_scores && count > 1;
  needs.point = needs.point || (needs.values && !settings.config.focus.empty());
  dimension = needs.point || needs.values ? size : 0;
}

Schema Schema::For(const Settings& settings, const ElementView& first) {
  std::vector<ObjectiveTerm> terms = settings.config.objectives;
  if (terms.empty() && !settings.environment.objective) {
    terms.push_back({DefaultObjective(settings.config, first)});
  }
  return {settings, std::move(terms), first.vector.size()};
}

// A sample that widens does so as k grows: freely from the default size, and within a limit from a
// size that was chosen.
size_t ProblemSpec::SampleCapacity() const {
  const Config& config = settings.config;
  const size_t size = *config.sample_size;
  if (!schema.options.widens_sample) return size;
  if (size == kDefaultSampleSize) return SampleSizeFor(config.k);
  return settings.windowed()
             ? size
             : std::clamp(picking::kSampledPerPick * config.k, size, picking::kMostWidening * size);
}

}  // namespace subsieve::internal
