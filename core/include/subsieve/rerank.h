// Chooses search hits that score well and differ from one another. docs/rerank.md has the rule.
//
//   const subsieve::Reranked result = subsieve::Rerank(hits, {.config = {.k = 10}});
//   if (!result.status.ok()) return result.status;
//   for (const auto& chosen : result.summary.elements) Show(chosen.position);

#ifndef SUBSIEVE_RERANK_H_
#define SUBSIEVE_RERANK_H_

#include <cstddef>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "subsieve/config.h"
#include "subsieve/element.h"
#include "subsieve/environment.h"
#include "subsieve/summarizer.h"
#include "subsieve/summary.h"

namespace subsieve {

struct RerankOptions {
  // k and the constraints. `given` are hits that were shown before, and `focus` is a query. The
  // objective and its kernel must be left as they are.
  Config config;
  // From 0, for the top k by score, to 1, which keeps the best hit and then heeds only variety.
  double diversity = 0.5;
  // As in AddOptions.
  bool skip_invalid = false;
};

struct Reranked {
  // These two are as in AddResult.
  absl::Status status;
  std::vector<InvalidElement> invalid = {};
  // In the order in which to show them, each with its own score and vector.
  Summary summary = {};
  // The hits that rank with the worst, since they lack the finite score that others have.
  std::vector<size_t> unscored = {};
};

// Higher scores are better, on any scale. With none at all, the query decides, or else the order.
Reranked Rerank(std::span<const ElementView> hits, RerankOptions options,
                Environment environment = {});
Reranked Rerank(std::span<const Element> hits, RerankOptions options, Environment environment = {});

}  // namespace subsieve

#endif  // SUBSIEVE_RERANK_H_
