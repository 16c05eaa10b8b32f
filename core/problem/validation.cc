#include "core/problem/validation.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/kernels/kernels.h"

namespace subsieve::internal {
namespace {

using Fault = std::optional<std::string>;

// The values that a field may take. The outer limits keep sums finite.
struct Range {
  double lowest = -1e50;
  double highest = 1e50;

  bool Holds(double value) const { return value >= lowest && value <= highest; }

  std::string Explain(const std::string& what, double value) const {
    if (std::isnan(value)) return absl::StrCat(what, " is NaN");
    if (std::isinf(value)) return absl::StrCat(what, " is infinite");
    if (value < 0 && lowest == 0) {
      return absl::StrCat(what, " is negative (", value, "), and must be at least 0");
    }
    return absl::StrCat(what, " is ", value, ", outside the range from ", lowest, " to ", highest);
  }
};

constexpr Range kAny;
constexpr Range kNonNegative{.lowest = 0};
constexpr Range kProbability{0, 1};

std::string Lacks(const Schema& schema, const char* field) {
  const auto name = [](std::string* out, const ObjectiveTerm& term) { *out += term.name; };
  return absl::StrCat("it has no ", field, ", which the objective ",
                      absl::StrJoin(schema.terms, " + ", name), " needs");
}

Fault CheckNames(const std::optional<WeightedNamesView>& list, const char* noun, Range range) {
  if (!list || list->weights.empty()) return {};
  if (list->weights.size() != list->names.size()) {
    return absl::StrCat("it has ", list->names.size(), " ", noun, "s but ", list->weights.size(),
                        " weights for them");
  }
  for (size_t i = 0; i < list->weights.size(); ++i) {
    if (range.Holds(list->weights[i])) continue;
    return range.Explain(absl::StrCat("the weight of ", noun, " ", i), list->weights[i]);
  }
  return {};
}

Fault CheckDense(const Schema& schema, const Needs& needs, bool cosine,
                 std::span<const float> vector) {
  if (schema.dimension > 0 && vector.size() != schema.dimension) {
    if (vector.empty()) return Lacks(schema, "vector");
    return absl::StrCat("its vector has dimension ", vector.size(), ", and this session's have ",
                        schema.dimension);
  }
  if (vector.empty()) return {};
  if (vector.size() > kMostDimensions)
    return absl::StrCat("its vector has more than ", kMostDimensions, " dimensions");
  Range range = kAny;
  if (schema.dimension > 0 && needs.values)
    range = needs.probabilities ? kProbability : Range{0, 1e28};
  const kernels::Extent extent = kernels::Measure(vector);
  if (!extent.finite || !range.Holds(extent.lowest) || !range.Holds(extent.highest)) {
    const auto bad = std::ranges::find_if_not(vector, [&](float x) { return range.Holds(x); });
    return range.Explain(absl::StrCat("vector[", bad - vector.begin(), "]"), *bad);
  }
  if (cosine && schema.dimension > 0 && extent.lowest == 0 && extent.highest == 0) {
    return "its vector is zero, which has no direction for the cosine kernel";
  }
  return {};
}

Fault CheckTokens(const Schema& schema, const Needs& needs, bool cosine,
                  const std::optional<WeightedNamesView>& tokens) {
  const bool sparse = schema.dimension == 0 && (needs.values || needs.point);
  if (!tokens) {
    if (needs.tokens) return Lacks(schema, "tokens or text");
    return sparse ? Fault(Lacks(schema, "sparse vector (tokens or text)")) : Fault();
  }
  Range range = needs.tokens || (sparse && needs.values) ? kNonNegative : kAny;
  if (sparse && needs.probabilities) range = kProbability;
  if (Fault fault = CheckNames(tokens, "token", range)) return fault;
  const bool zero = tokens->weights.empty()
                        ? tokens->names.empty()
                        : std::ranges::all_of(tokens->weights, [](double x) { return x == 0; });
  if (sparse && cosine && zero && !schema.options.tokens_are_text) {
    return "its tokens make a zero vector, which has no direction for the cosine kernel";
  }
  return {};
}

// The part that concerns the objective.
Fault CheckContent(const Config& config, const Schema& schema, const Needs& needs,
                   const ElementView& element) {
  const bool cosine = needs.point && config.kernel == Kernel::kCosine;
  if (schema.dimension == 0 && !needs.tokens && (needs.values || needs.point) && !element.tokens &&
      element.vector.empty()) {
    return Lacks(schema, "vector, tokens or text");
  }
  if (needs.text && !element.text && !element.tokens) return Lacks(schema, "text");
  if (Fault fault = CheckDense(schema, needs, cosine, element.vector)) return fault;
  if (Fault fault = CheckTokens(schema, needs, cosine, element.tokens)) return fault;
  if (needs.neighbors && !element.neighbors) return Lacks(schema, "neighbors");
  if (needs.neighbors && element.id.empty()) return Lacks(schema, "id");
  if (Fault fault =
          CheckNames(element.neighbors, "neighbor", needs.neighbors ? kNonNegative : kAny)) {
    return fault;
  }
  if (needs.score && !element.score) return Lacks(schema, "score");
  const Range scores = needs.non_negative_score ? kNonNegative : kAny;
  if (element.score && !scores.Holds(*element.score))
    return scores.Explain("its score", *element.score);
  const Range costs = config.budget ? kNonNegative : kAny;
  if (element.cost && !costs.Holds(*element.cost)) return costs.Explain("its cost", *element.cost);
  return {};
}

absl::Status CheckSet(const Settings& settings, const Schema& schema, const Needs& needs,
                      const char* name, const std::vector<Element>& elements) {
  for (size_t i = 0; i < elements.size(); ++i) {
    ElementViewer viewer;
    if (Fault fault = CheckContent(settings.config, schema, needs, viewer.View(elements[i]))) {
      absl::Status status =
          absl::InvalidArgumentError(absl::StrCat(name, " element ", i, ": ", *fault));
      // For a client to name the place in its own terms.
      status.SetPayload("subsieve-element",
                        absl::Cord(absl::string_view(absl::StrCat(name, "/", i))));
      return status;
    }
  }
  return absl::OkStatus();
}

}  // namespace

Fault FindFault(const Settings& settings, const Schema& schema, const ElementView& element) {
  if (!element.defect.empty()) return std::string(element.defect);
  const Config& config = settings.config;
  if (Fault fault = CheckContent(config, schema, schema.needs, element)) return fault;
  if (config.budget && !element.cost) return "it has no cost, which the budget needs";
  if (const int64_t time = element.timestamp_micros.value_or(0);
      config.window_micros && (time > kLatestTime || time < -kLatestTime)) {
    return "its timestamp is out of range; timestamps are microseconds since 1970";
  }
  for (const auto& rule : settings.matchoid.rules()) {
    if (Fault fault = rule->Check(element)) return fault;
  }
  return {};
}

bool IsComparable(const Settings& settings, const Schema& schema, const ElementView& element) {
  return element.defect.empty() && !CheckContent(settings.config, schema, schema.needs, element);
}

absl::Status CheckElementSets(const Settings& settings, const Schema& schema) {
  const Config& config = settings.config;
  if (!config.reference.empty() && !schema.needs.row) {
    return absl::InvalidArgumentError(
        "this objective takes no reference; facility-location, saturated-coverage and "
        "similarity-cut do");
  }
  if (!config.focus.empty() && !schema.needs.point) {
    return absl::InvalidArgumentError("a focus steers only the objectives that read vectors");
  }
  const Needs point_only{.point = true};
  absl::Status status = CheckSet(settings, schema, point_only, "reference", config.reference);
  status.Update(CheckSet(settings, schema, point_only, "focus", config.focus));
  status.Update(CheckSet(settings, schema, schema.needs, "given", config.given));
  return status;
}

}  // namespace subsieve::internal
