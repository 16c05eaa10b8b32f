#include "core/stream/outcome.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"

namespace subsieve::internal {
namespace {

uint64_t Taken(const Summary& summary) {
  return summary.seen - summary.duplicates - summary.invalid - summary.late;
}

std::string Explain(const Shortfall& shortfall, const Settings& settings, const Summary& summary) {
  const Config& config = settings.config;
  if (summary.elements.size() >= config.k) return "";
  const uint64_t usable = Taken(summary);
  if (usable == 0) return summary.seen == 0 ? "the stream is empty" : "every element was skipped";
  if (usable == summary.elements.size()) return "the stream has no more elements";
  if (!summary.refined) return "the algorithm accepted no more elements; auto looks further";
  if (shortfall.may_blame_sample && summary.sampled > 0 && summary.sampled < usable &&
      summary.sampled <= size_t{2} * summary.elements.size()) {
    return "the reference sample is too small to tell more elements apart; raise sample_size";
  }
  std::string start = absl::StrCat("no other ", shortfall.noun,
                                   settings.windowed() ? " in the window " : " ", shortfall.lack);
  const bool ruled = !settings.matchoid.rules().empty();
  if (!ruled && !config.budget) return start;
  return absl::StrCat(start, " and fits the ", ruled ? "constraints" : "budget");
}

// Bound and value are different sums of float32 terms. A larger gap would be a fault, and shows.
double AllowForRounding(double bound, double value) {
  constexpr double kRounding = 1e-5;
  return bound < value && value - bound <= kRounding * std::abs(value) ? value : bound;
}

}  // namespace

void Outcome::Report(const Solution& solution, const Minimums& minimums) {
  chosen = RecordsOf(solution.members());
  gains = solution.incremental_values();
  value = solution.value();
  unmet_minimums = minimums.Unmet(solution.members());
  if (const Reference* reference = solution.problem().reference()) {
    shares = reference->Shares(solution.members());
  }
}

std::vector<RecordRef> ReportOutcome(const Settings& settings, Outcome outcome, Summary& summary,
                                     const Shortfall& shortfall) {
  for (size_t i = 0; i < outcome.chosen.size(); ++i) {
    const Record& record = *outcome.chosen[i];
    ChosenElement& chosen = summary.elements.emplace_back(
        ChosenElement{{}, record.position, record.source, outcome.gains[i]});
    if (!outcome.shares.empty()) chosen.share = outcome.shares[i];
  }
  summary.value = outcome.value;
  if (outcome.upper_bound < kInfinity) {
    summary.upper_bound = AllowForRounding(outcome.upper_bound, outcome.value);
  }
  summary.guarantee = outcome.guarantee.ratio;
  summary.guarantee_in_expectation = outcome.guarantee.in_expectation;
  summary.no_guarantee_reason = std::move(outcome.guarantee.why_not);
  summary.unmet_minimums = std::move(outcome.unmet_minimums);
  summary.algorithm = outcome.algorithm;
  summary.refined = outcome.refined;
  summary.p = outcome.p;
  summary.short_reason = Explain(shortfall, settings, summary);
  return std::move(outcome.chosen);
}

void ReportCounts(std::span<const uint64_t> counts, bool exact, Summary& summary) {
  uint64_t uncovered = Taken(summary);
  for (size_t i = 0; i < counts.size(); ++i) {
    summary.elements[i].count = counts[i];
    uncovered -= std::min(counts[i], uncovered);
  }
  summary.uncovered = uncovered;
  summary.counts_exact = exact;
}

}  // namespace subsieve::internal
