#include "subsieve/rerank.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>
#include <numeric>
#include <utility>

#include "subsieve/tokenizer.h"

namespace subsieve {
namespace {

// Under log-det, a hit of weight w gains log(1 + w² r), where r is the part of it that the chosen
// hits do not explain, and a copy of one of those gains at most log 2. So weights must be far above
// 1 for copies to come last, and yet small enough not to magnify the rounding of float32.
constexpr double kTopWeight = 50;
// What the best hit's gain exceeds the worst one's by, at a diversity of one half.
constexpr double kDefaultSpread = 3;
// Beyond this the order no longer changes, and the least weights would underflow.
constexpr double kWidestSpread = 100;
// Keeps the search for a better set from exchanging the best hit.
constexpr double kBestHitFactor = 4;
constexpr uint64_t kLargestPoolFactor = 1000;

// From 0 for the worst to 1 for the best.
std::vector<double> Relevances(std::span<const double> scores) {
  if (scores.empty()) return {};
  const auto [least, most] = std::ranges::minmax(scores);
  std::vector<double> relevances;
  for (const double score : scores) {
    // Halves cannot overflow when they are subtracted.
    const double range = (most / 2) - (least / 2);
    relevances.push_back(range > 0 ? ((score / 2) - (least / 2)) / range : 1);
  }
  return relevances;
}

std::vector<double> Weights(std::span<const double> scores, double spread) {
  std::vector<double> weights = Relevances(scores);
  for (double& weight : weights) weight = kTopWeight * std::exp(-spread * (1 - weight) / 2);
  return weights;
}

// n for the best down to 1 for the worst. Of equals, the earlier is better.
std::vector<double> Ranks(std::span<const double> scores) {
  std::vector<size_t> order(scores.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t hit) { return std::pair(-scores[hit], hit); });
  std::vector<double> ranks(scores.size());
  for (size_t place = 0; place < order.size(); ++place) {
    ranks[order[place]] = static_cast<double>(order.size() - place);
  }
  return ranks;
}

// What a client sends in place of a hit that it could not read.
bool IsEmpty(const ElementView& hit) {
  return hit.id.empty() && hit.vector.empty() && !hit.tokens && !hit.text && !hit.score &&
         hit.labels.empty() && hit.payload.empty();
}

// One for each hit.
std::vector<double> ScoresOf(std::span<const ElementView> hits, bool has_query,
                             std::vector<size_t>& unscored) {
  constexpr double kNone = std::numeric_limits<double>::infinity();
  std::vector<double> scores;
  for (const ElementView& hit : hits) {
    scores.push_back(hit.score && std::isfinite(*hit.score) ? *hit.score : kNone);
  }
  const double least = scores.empty() ? kNone : std::ranges::min(scores);
  for (size_t place = 0; place < hits.size(); ++place) {
    if (least == kNone) {
      scores[place] = has_query ? 0 : -static_cast<double>(place);
    } else if (scores[place] == kNone) {
      scores[place] = std::nextafter(least, std::numeric_limits<double>::lowest());
      if (hits[place].defect.empty() && !IsEmpty(hits[place])) unscored.push_back(place);
    }
  }
  return scores;
}

// Hits are compared by direction. A zero vector stays as it is.
void ScaleToUnitLength(std::span<float> vector) {
  double squares = 0;
  for (const double number : vector) squares += number * number;
  if (squares == 0 || !std::isfinite(squares)) return;
  const double length = std::sqrt(squares);
  for (float& number : vector) number = static_cast<float>(number / length);
}

// A text without words has no direction. As one token, it is like its copies and nothing else.
bool LacksWords(const ElementView& element) {
  if (!element.text || !element.vector.empty()) return false;
  if (element.tokens) return element.tokens->names.empty();
  std::pmr::monotonic_buffer_resource arena;
  std::vector<std::string_view> words;
  Tokenize(*element.text, {.max_words = 1}, arena, words);
  return words.empty();
}

// The hits as the objective compares them, and what those views point to.
struct ComparedHits {
  ComparedHits(std::span<const ElementView> hits, std::span<const double> weights)
      : views(hits.begin(), hits.end()) {
    for (size_t place = 0; place < views.size(); ++place) {
      ElementView& view = views[place];
      if (view.defect.empty() && IsEmpty(view)) view.defect = "it has no vector and no text";
      view.score = weights[place];
      std::vector<float>& direction =
          directions.emplace_back(view.vector.begin(), view.vector.end());
      ScaleToUnitLength(direction);
      view.vector = direction;
      if (!LacksWords(view)) continue;
      auto& [token, name] =
          tokens.emplace_back('"' + std::string(view.text.value_or("")) + '"', "");
      name = token;
      view.tokens = {.names = {&name, 1}};
    }
  }

  std::vector<ElementView> views;
  std::vector<std::vector<float>> directions;
  std::deque<std::pair<std::string, std::string_view>> tokens;
};

void SetSimilarity(bool has_vectors, Config& config) {
  // On directions, RBF is the cosine for close pairs. Unlike the cosine's, its matrix has full rank
  // in any dimension, and it takes no vector for a copy of its opposite.
  config.kernel = has_vectors ? Kernel::kRbf : Kernel::kCosine;
  if (has_vectors) config.gamma = 1;
  for (std::vector<Element>* set : {&config.given, &config.focus}) {
    for (Element& element : *set) {
      ScaleToUnitLength(element.vector);
      element.score = kTopWeight;
    }
  }
}

// Adds `worth` times each hit's similarity to the query, times its weight over the top one.
void RewardNearnessToQuery(double worth, Config& config) {
  config.objectives.push_back({"relevance", worth / kTopWeight});
  config.redundancy = 0;
}

// Sets the objective, and returns the weight that it is to read for each score.
std::vector<double> Configure(std::span<const double> scores, bool has_vectors, double diversity,
                              Config& config) {
  // With room for every hit, the final choice sees them all.
  const uint64_t pool_factor = (scores.size() + config.k - 1) / config.k;
  if (!config.pool_factor)
    config.pool_factor = std::clamp<uint64_t>(pool_factor, 1, kLargestPoolFactor);
  const bool has_query = !config.focus.empty();
  if (diversity == 0 && !has_query) {
    config.objectives.push_back({"score"});
    config.given.clear();
    return Ranks(scores);
  }

  SetSimilarity(has_vectors, config);
  if (diversity == 0) {
    RewardNearnessToQuery(1, config);
    return Weights(scores, kDefaultSpread);
  }
  const double spread = std::min(kDefaultSpread * (1 - diversity) / diversity, kWidestSpread);
  config.objectives.push_back({"log-det"});
  config.weight_by_score = true;
  std::vector<double> weights = Weights(scores, spread);
  if (has_query && spread > 0) RewardNearnessToQuery(spread, config);
  if (!has_query && !scores.empty()) {
    weights[std::ranges::max_element(scores) - scores.begin()] *= kBestHitFactor;
  }
  return weights;
}

absl::Status CheckOptions(const RerankOptions& options) {
  const Config& config = options.config;
  if (config.k == 0) return absl::InvalidArgumentError("k must be at least 1");
  if (std::isnan(options.diversity) || options.diversity < 0 || options.diversity > 1) {
    return absl::InvalidArgumentError("the diversity must be from 0 to 1");
  }
  if (config.window_elements || config.window_micros) {
    return absl::InvalidArgumentError("reranking takes no window; leave it out");
  }
  if (config.objectives.empty() && config.kernel == Kernel::kRbf && !config.gamma &&
      !config.redundancy && !config.weight_by_score) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "reranking sets the objective, kernel, gamma, redundancy and weight_by_score itself; leave "
      "them out");
}

}  // namespace

Reranked Rerank(std::span<const ElementView> hits, RerankOptions options, Environment environment) {
  Reranked result{CheckOptions(options)};
  if (!result.status.ok()) return result;
  Config& config = options.config;
  const bool too_few = config.k > hits.size();
  config.k = std::clamp<size_t>(hits.size(), 1, config.k);
  const bool has_vectors =
      std::ranges::any_of(hits, [](const ElementView& hit) { return !hit.vector.empty(); });
  const ComparedHits compared(
      hits, Configure(ScoresOf(hits, !config.focus.empty(), result.unscored), has_vectors,
                      options.diversity, config));
  absl::StatusOr<Summarizer> summarizer =
      Summarizer::Create(std::move(config), std::move(environment));
  if (!summarizer.ok()) return {summarizer.status()};
  AddResult added = summarizer->Add(compared.views, {.skip_invalid = options.skip_invalid});
  result.status = added.status;
  result.invalid = std::move(added.invalid);
  if (!result.status.ok()) return result;

  result.summary = *summarizer->Summarize(0, Detail::kWithoutFeatures);
  for (ChosenElement& chosen : result.summary.elements) {
    ElementView own = hits[chosen.position];
    own.tokens = compared.views[chosen.position].tokens;
    chosen.element = ToElement(own);
  }
  if (too_few && result.summary.short_reason.empty()) {
    result.summary.short_reason = "there are no more hits";
  }
  return result;
}

Reranked Rerank(std::span<const Element> hits, RerankOptions options, Environment environment) {
  ElementViewer viewer;
  std::vector<ElementView> views;
  views.reserve(hits.size());
  for (const Element& hit : hits) views.push_back(viewer.View(hit));
  return Rerank(views, std::move(options), std::move(environment));
}

}  // namespace subsieve
