#include "core/stream/outcome.h"

namespace subsieve::internal {

void Outcome::Report(const Solution& solution, const Minimums& minimums) {
  chosen = RecordsOf(solution.members());
  gains = solution.incremental_values();
  value = solution.value();
  unmet_minimums = minimums.Unmet(solution.members());
  if (const Reference* reference = solution.problem().reference()) {
    shares = reference->Shares(solution.members());
  }
}

}  // namespace subsieve::internal
