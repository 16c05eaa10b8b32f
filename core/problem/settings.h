// A checked configuration, and what a session learns from its first elements.

#ifndef SUBSIEVE_CORE_PROBLEM_SETTINGS_H_
#define SUBSIEVE_CORE_PROBLEM_SETTINGS_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/constraints/matchoid.h"
#include "core/objectives/objective.h"
#include "core/objectives/similarity.h"
#include "subsieve/config.h"
#include "subsieve/environment.h"

namespace subsieve::internal {

// Keeps sums and differences of times inside 64 bits.
inline constexpr int64_t kLatestTime = int64_t{1} << 61;

inline constexpr size_t kMostDimensions = size_t{1} << 24U;

struct Settings {
  static absl::StatusOr<std::unique_ptr<Settings>> Create(Config config, Environment environment);
  Settings(Config normalized, Environment host)
      : config(std::move(normalized)),
        environment(std::move(host)),
        matchoid(config, environment) {}

  bool windowed() const { return config.window_elements || config.window_micros; }
  // For long loops to call, outside any parallel task.
  void Heartbeat() const {
    if (environment.heartbeat) environment.heartbeat();
  }

  Config config;  // Normalized. Only the texts of its sets are split after Create.
  const Environment environment;
  const Matchoid matchoid;
  mutable uint64_t gain_evaluations = 0;
};

// The objective and the shape of its elements.
struct Schema {
  // The terms' names must be known. `size` is the dimension, 0 for sparse vectors.
  Schema(const Settings& settings, std::vector<ObjectiveTerm> objective, size_t size);
  // Chooses whatever the settings leave open to suit `first`.
  static Schema For(const Settings& settings, const ElementView& first);

  bool samples(const Config& config) const { return needs.row && config.reference.empty(); }

  std::vector<ObjectiveTerm> terms;
  size_t dimension = 0;
  Needs needs;
  TrackingOptions options;
  bool monotone = true;
  bool non_negative = true;
  // Whether one negative score voids the two properties above. It does not for
  // `score` alone, where such an element is simply never chosen.
  bool fears_negative_scores = false;
  double max_value = 0;
};

// All that is fixed once a session has warmed up.
struct ProblemSpec {
  // How many elements the sample of the stream holds.
  size_t SampleCapacity() const;

  const Settings& settings;
  Schema schema;
  Calibration calibration;
};

absl::Status CheckTerms(const std::vector<ObjectiveTerm>& terms, bool has_oracle);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PROBLEM_SETTINGS_H_
