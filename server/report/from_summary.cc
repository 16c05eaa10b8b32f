#include "server/report/from_summary.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "server/output/numbers.h"
#include "server/output/origin.h"
#include "server/output/text.h"

namespace subsieve::report {
namespace {

template <typename Value>
std::optional<Value> If(bool present, Value value) {
  return present ? std::optional(value) : std::nullopt;
}

std::vector<LabelCount> ToCounts(const google::protobuf::RepeatedPtrField<v1::LabelCount>& counts) {
  std::vector<LabelCount> converted;
  for (const v1::LabelCount& count : counts) {
    converted.push_back({.label = count.label(), .count = count.count()});
    if (count.has_value()) converted.back().value = count.value();
  }
  return converted;
}

Event ToEvent(const v1::Event& event) {
  return {.pattern = event.pattern(),
          .level = event.level(),
          .first_seen_micros = If(event.has_first_seen_micros(), event.first_seen_micros()),
          .last_seen_micros = If(event.has_last_seen_micros(), event.last_seen_micros()),
          .occurrences = {event.occurrences().begin(), event.occurrences().end()}};
}

Item ToItem(const v1::ChosenElement& chosen) {
  const v1::Element& element = chosen.element();
  Item item{.position = chosen.position(),
            .id = element.id(),
            .text = output::RecordText(chosen),
            .gain = chosen.gain(),
            .share = If(chosen.has_share(), chosen.share()),
            .count = If(chosen.has_count(), chosen.count()),
            .cost = If(element.has_cost(), element.cost()),
            .vector = {element.vector().begin(), element.vector().end()}};
  // The position has a column of its own, so a bare vector is shown by its numbers.
  if (!item.vector.empty() && item.id.empty() && element.payload().empty() && !element.has_text() &&
      chosen.source().empty()) {
    item.text.clear();
  }
  if (chosen.has_event()) item.event = ToEvent(chosen.event());
  for (const v1::Label& label : element.labels()) {
    if (label.name() == output::kOriginLabel) {
      item.origin = label.value();
    } else {
      item.labels.push_back({label.name(), label.value()});
    }
  }
  return item;
}

std::vector<std::pair<std::string, std::string>> Settings(const v1::Summary& summary,
                                                          const v1::Config& config) {
  std::vector<std::pair<std::string, std::string>> settings;
  if (!summary.objectives().empty())
    settings.emplace_back("Objective", output::ObjectiveText(summary));
  settings.emplace_back("k", output::WithCommas(summary.k()));
  if (!summary.has_uncovered()) {
    settings.emplace_back("Algorithm", output::AlgorithmText(summary.algorithm()) +
                                           (summary.refined() ? ", refined" : ""));
  }
  if (summary.has_gamma()) settings.emplace_back("Gamma", absl::StrCat(summary.gamma()));
  if (config.has_window_elements()) {
    settings.emplace_back("Window", output::Counted(config.window_elements(), "record"));
  } else if (config.has_window_micros()) {
    settings.emplace_back("Window",
                          absl::FormatDuration(absl::Microseconds(config.window_micros())));
  }
  for (const auto& [name, count] : {std::pair{"Skipped as invalid", summary.invalid()},
                                    {"Skipped for a repeated id", summary.duplicates()},
                                    {"Skipped as late", summary.late()}}) {
    if (count > 0) settings.emplace_back(name, output::WithCommas(count));
  }
  return settings;
}

}  // namespace

Report FromSummary(const v1::Summary& summary, const v1::Config& config) {
  Report report{.value = summary.value(),
                .upper_bound = If(summary.has_upper_bound(), summary.upper_bound()),
                .guarantee = If(summary.has_guarantee(), summary.guarantee()),
                .guarantee_in_expectation = summary.guarantee_in_expectation(),
                .seen = summary.seen(),
                .uncovered = If(summary.has_uncovered(), summary.uncovered()),
                .counts_exact = summary.counts_exact(),
                .random_value = If(summary.has_random_value(), summary.random_value()),
                .count_error = summary.count_error(),
                .events = If(summary.has_events(), summary.events()),
                .comparison = output::RandomComparison(summary),
                .settings = Settings(summary, config),
                .remarks = output::Shortcomings(summary),
                .quotas = ToCounts(config.quotas()),
                .minimums = ToCounts(config.minimums()),
                .budget = If(config.has_budget(), config.budget())};
  for (const v1::ChosenElement& chosen : summary.elements()) report.items.push_back(ToItem(chosen));
  if (summary.has_timeline()) {
    const v1::Timeline& timeline = summary.timeline();
    report.timeline = {timeline.by_position(), timeline.start(), timeline.step()};
  }
  if (!report.comparison.empty()) {
    report.comparison[0] = absl::ascii_toupper(report.comparison[0]);
    report.comparison += '.';
  }
  // A log with fewer than k events is nothing to remark on.
  if (report.events && summary.uncovered() == 0 && summary.unmet_minimums().empty()) {
    report.remarks.clear();
  }
  // Those who pick or read a log have no use for the reason.
  if (!summary.no_guarantee_reason().empty() && !summary.has_uncovered()) {
    report.remarks.push_back("no guarantee: " + summary.no_guarantee_reason());
  }
  for (const v1::NestedQuota& quota : config.nested_quotas()) {
    report.nested_quotas.push_back({ToCounts(quota.levels())});
  }
  return report;
}

}  // namespace subsieve::report
