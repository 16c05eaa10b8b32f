#include "server/report/limits.h"

#include <algorithm>
#include <map>

#include "server/report/html.h"

namespace subsieve::report {
namespace {

constexpr size_t kMostMeters = 12;

std::string Meter(const std::string& name, double used, double limit, const char* relation) {
  return DrawMeter(name, used, limit, FormatNumber(used) + relation + FormatNumber(limit));
}

// How many items have each value of the last of `levels`, told apart by the others.
std::map<std::string, uint32_t> CountValues(const Report& report,
                                            std::span<const LabelCount> levels) {
  std::map<std::string, uint32_t> counts;
  for (const Item& item : report.items) {
    std::string path;
    for (const LabelCount& outer : levels.first(levels.size() - 1)) {
      const auto label = std::ranges::find(item.labels, outer.label, &Label::name);
      if (label != item.labels.end()) path += label->value + " / ";
    }
    for (const Label& label : item.labels) {
      if (label.name == levels.back().label) ++counts[path + label.value];
    }
  }
  return counts;
}

std::string Limit(const Report& report, std::span<const LabelCount> levels, bool minimum) {
  const LabelCount& limit = levels.back();
  std::map<std::string, uint32_t> counts = CountValues(report, levels);
  if (limit.value) counts = {{*limit.value, counts[*limit.value]}};
  // The values nearest to their limit matter most.
  std::vector<std::pair<std::string, uint32_t>> rows(counts.begin(), counts.end());
  std::ranges::sort(rows, [&](const auto& first, const auto& second) {
    if (first.second == second.second) return first.first < second.first;
    return minimum ? first.second < second.second : first.second > second.second;
  });
  std::string html = std::string(R"(<section class="limit"><h2>)") +
                     (minimum ? "Minimum: <bdi>" : "Quota: <bdi>") + Escape(limit.label) +
                     "</bdi></h2>";
  for (const auto& [value, count] : std::span(rows).first(std::min(rows.size(), kMostMeters))) {
    html += Meter(value, count, limit.count, minimum ? ", needs " : " of ");
  }
  if (rows.empty()) html += R"(<p class="faint">No chosen item has this label.</p>)";
  if (rows.size() > kMostMeters) {
    html += R"(<p class="faint">and )" + WithCommas(rows.size() - kMostMeters) + " more</p>";
  }
  return html + "</section>";
}

}  // namespace

std::string DrawLimits(const Report& report) {
  std::string html;
  for (const LabelCount& quota : report.quotas) html += Limit(report, {&quota, 1}, false);
  for (const NestedQuota& nested : report.nested_quotas) {
    for (size_t depth = 1; depth <= nested.levels.size(); ++depth) {
      html += Limit(report, std::span(nested.levels).first(depth), false);
    }
  }
  for (const LabelCount& minimum : report.minimums) html += Limit(report, {&minimum, 1}, true);
  if (report.budget) {
    double spent = 0;
    for (const Item& item : report.items) spent += item.cost.value_or(0);
    html += R"(<section class="limit"><h2>Budget</h2>)" +
            Meter("Spent", spent, *report.budget, " of ") + "</section>";
  }
  return html;
}

}  // namespace subsieve::report
