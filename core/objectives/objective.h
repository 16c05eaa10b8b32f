// What an objective is made of. To add one, write a file that defines a State and an
// ObjectiveKind, and list it in registry.cc.

#ifndef SUBSIEVE_CORE_OBJECTIVES_OBJECTIVE_H_
#define SUBSIEVE_CORE_OBJECTIVES_OBJECTIVE_H_

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <string_view>
#include <vector>

#include "core/objectives/state.h"
#include "subsieve/config.h"
#include "subsieve/environment.h"

namespace subsieve::internal {

class Reference;
class Similarity;

// The fields that an objective reads. "A vector" is `vector`, or else `tokens`.
struct Needs {
  bool tokens = false;         // Item::tokens, with weights of at least 0.
  bool values = false;         // A vector of values of at least 0: Item::values or tokens.
  bool probabilities = false;  // And of at most 1.
  bool point = false;          // A vector, as Item::point.
  bool row = false;            // Item::row, so a reference.
  bool neighbors = false;      // Item::neighbors and an id.
  bool score = false;
  bool non_negative_score = false;
  bool text = false;         // Text or tokens, which its tracker reads.
  bool gram_matrix = false;  // No field, but memory that grows with the square of k.
};

enum class Tracking : uint8_t { kEngine, kSample, kPatterns };

// How a stream is summarized. Any sum of objectives has the defaults.
struct TrackingOptions {
  Tracking tracking = Tracking::kEngine;
  // Each chosen element has a count of the records that it stands for, and there is an assigner.
  bool counts_records = false;
  // Elements that name a line_source are joined into records.
  bool joins_lines = false;

  // The rest are for Tracking::kSample.

  // Its State, on dense rows, solves a short stream exactly, and is what format 1 stored.
  bool has_dense_form = false;
  // The default sample_size depends on k.
  bool sizes_sample_by_k = false;
  // The sample may outgrow sample_size, as ProblemSpec::SampleCapacity says.
  bool widens_sample = false;
  // Each solve estimates gamma from its own records, so no elements are held back to calibrate it.
  bool refits_gamma = false;
  // Tokens are a text's words, compared by a cosine of rare words and stems whatever the kernel.
  // Short texts are discounted, and an empty one is valid but never chosen.
  bool tokens_are_text = false;
  // A focus leaves out the records that are far from it, besides weighing the others.
  bool focus_filters = false;
  // The picks are to serve records beyond the stream too, even if all of it is sampled.
  bool serves_unseen_records = false;
};

// Outlives every State made from it.
struct ObjectiveInputs {
  const Config& config;
  size_t dimension = 0;  // 0 for sparse vectors.
  const Similarity& similarity;
  const Reference* reference = nullptr;
};

struct ObjectiveKind {
  std::string_view name;
  bool monotone = true;
  // On sets of any size, as the proofs assume.
  bool non_negative = true;
  // Both of the above hold only while no score is negative.
  bool sums_scores = false;
  // No set is worth more.
  double max_value = std::numeric_limits<double>::infinity();
  Needs (*needs)(const Config& config) = nullptr;
  // They hold where it is the whole objective, and no reference is given.
  TrackingOptions alone = {};
  // The state of the empty set. Null if only its own tracker can solve it, and so no sum has it.
  std::unique_ptr<State> (*create)(const ObjectiveInputs& inputs) = nullptr;
};

// Null if there is none of that name.
const ObjectiveKind* FindObjective(std::string_view name);

struct WeightedState {
  double weight = 1;
  std::unique_ptr<State> state;
};

std::unique_ptr<State> NewMixture(std::vector<WeightedState> terms);
std::unique_ptr<State> NewSparseRowsState(size_t columns);
std::unique_ptr<State> NewOracleState(const ValueOracle& oracle);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_OBJECTIVES_OBJECTIVE_H_
