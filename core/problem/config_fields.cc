#include "core/problem/config_fields.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <type_traits>

#include "absl/strings/str_cat.h"
#include "core/model/value_archive.h"
#include "core/objectives/objective.h"
#include "core/problem/pick_constants.h"

namespace subsieve {
namespace internal {
namespace {

// The order is that of the stored format.
template <typename Visitor>
void ForEachField(const Visitor& visit) {
  visit("k", &Config::k);
  visit("objectives", &Config::objectives);
  visit("kernel", &Config::kernel);
  visit("gamma", &Config::gamma);
  visit("concave", &Config::concave);
  visit("cap", &Config::cap);
  visit("redundancy", &Config::redundancy);
  visit("saturation", &Config::saturation);
  visit("weight_by_score", &Config::weight_by_score);
  visit("reference", &Config::reference);
  visit("sample_size", &Config::sample_size);
  visit("given", &Config::given);
  visit("focus", &Config::focus);
  visit("quotas", &Config::quotas);
  visit("nested_quotas", &Config::nested_quotas);
  visit("acyclic", &Config::acyclic);
  visit("budget", &Config::budget);
  visit("minimums", &Config::minimums);
  visit("window_elements", &Config::window_elements);
  visit("window_micros", &Config::window_micros);
  visit("algorithm", &Config::algorithm);
  visit("epsilon", &Config::epsilon);
  visit("alpha", &Config::alpha);
  visit("beta", &Config::beta);
  visit("pool_factor", &Config::pool_factor);
  visit("seed", &Config::seed);
}

template <typename T>
std::string Show(const T& value) {
  if constexpr (kIsOptional<T>) {
    return value ? Show(*value) : "unset";
  } else if constexpr (std::is_same_v<T, std::vector<Element>>) {
    return absl::StrCat(value.size(), " elements");
  } else if constexpr (kIsList<T>) {
    std::string text;
    for (const auto& each : value) absl::StrAppend(&text, text.empty() ? "" : ",", Show(each));
    return text.empty() ? "none" : text;
  } else if constexpr (std::is_same_v<T, ObjectiveTerm>) {
    return value.weight == 1 ? value.name : absl::StrCat(value.name, "=", Show(value.weight));
  } else if constexpr (std::is_same_v<T, LabelCount>) {
    return absl::StrCat(value.label, value.value ? ":" + *value.value : "", "=", value.count);
  } else if constexpr (std::is_same_v<T, NestedQuota>) {
    return absl::StrCat("(", Show(value.levels), ")");
  } else if constexpr (std::is_enum_v<T>) {
    return NamesOf(value).at(static_cast<size_t>(value));
  } else if constexpr (std::is_same_v<T, bool>) {
    return value ? "true" : "false";
  } else if constexpr (std::is_same_v<T, double>) {
    std::array<char, 32> digits{};
    return {digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr};
  } else {
    return absl::StrCat(value);
  }
}

}  // namespace

uint32_t SampleSizeFor(uint32_t k) {
  return static_cast<uint32_t>(
      std::min<uint64_t>(picking::kBaseSampleSize + (picking::kSampledPerPick * k), UINT32_MAX));
}

Config Normalize(Config config) {
  config.cap = config.cap.value_or(1);
  config.redundancy = config.redundancy.value_or(0.5 / std::max(config.k, 1U));
  config.saturation = config.saturation.value_or(1);
  const ObjectiveKind* only =
      config.objectives.size() == 1 ? FindObjective(config.objectives[0].name) : nullptr;
  const bool by_k = only != nullptr && only->alone.sizes_sample_by_k;
  config.sample_size =
      config.sample_size.value_or(by_k ? SampleSizeFor(config.k) : kDefaultSampleSize);
  config.epsilon = config.epsilon.value_or(0.1);
  config.beta = config.beta.value_or(1);
  // Under constraints, many of the best-ranked spares do not fit together, and
  // with few places one missing spare costs much.
  const bool cap_alone = config.quotas.empty() && config.nested_quotas.empty() &&
                         config.acyclic.empty() && config.minimums.empty() && !config.budget;
  config.pool_factor = config.pool_factor.value_or(cap_alone && config.k >= 50 ? 3 : 6);
  const auto parts = [](const auto& value) { return PartsOf(value); };
  std::ranges::sort(config.quotas, {}, parts);
  std::ranges::sort(config.minimums, {}, parts);
  std::ranges::sort(config.acyclic);
  std::ranges::sort(config.objectives, {}, parts);
  std::ranges::sort(config.nested_quotas, {}, Show<NestedQuota>);
  return config;
}

void WriteConfig(Writer& writer, const Config& config) {
  ForEachField([&](const char* /*name*/, auto field) { Write(writer, config.*field); });
}

Config ReadConfig(Reader& reader) {
  Config config;
  ForEachField([&](const char* /*name*/, auto field) { Read(reader, config.*field); });
  return config;
}

}  // namespace internal

std::string_view AlgorithmName(Algorithm algorithm) {
  return internal::NamesOf(algorithm).at(static_cast<size_t>(algorithm));
}

std::optional<std::string> DescribeDifference(const Config& first, const Config& second) {
  const Config left = internal::Normalize(first);
  const Config right = internal::Normalize(second);
  std::optional<std::string> difference;
  internal::ForEachField([&](const char* name, auto field) {
    if (difference || left.*field == right.*field) return;
    const std::string one = internal::Show(left.*field);
    const std::string other = internal::Show(right.*field);
    difference = absl::StrCat(name, ": ", one, " against ", one == other ? "other ones" : other);
  });
  return difference;
}

}  // namespace subsieve
