#include "server/report/verdict.h"

#include <algorithm>

#include "server/report/html.h"
#include "server/report/listing.h"

namespace subsieve::report {
namespace {

std::string AgainstTheBound(const Report& report) {
  const std::string html = "<p>Value <b>" + FormatNumber(report.value) + "</b>";
  if (!report.upper_bound) return html + ". No upper bound is proven.</p>";
  if (*report.upper_bound <= 0 || report.value < 0) return html + ".</p>";
  return html + ", against an upper bound of " + FormatNumber(*report.upper_bound) +
         ": <b>at least " + FormatFloorPercent(std::min(report.value / *report.upper_bound, 1.0)) +
         " of the best possible</b>.</p>" + DrawBar(report.value, *report.upper_bound);
}

std::string AgainstARandomSample(const Report& report) {
  const double random = *report.random_value;
  const double whole = std::max({1.0, report.value, random});
  return "<p><b>" + Escape(report.comparison) + R"(</b></p><div id="comparison">)" +
         DrawMeter("These picks", report.value, whole, FormatNumber(report.value)) +
         DrawMeter("A random sample", random, whole, FormatNumber(random)) +
         R"(</div><p class="faint">How similar a record is to its nearest pick, on average.)" +
         (report.uncovered.value_or(0) > 0
              ? " No pick stands for " + Counted(*report.uncovered, "record") + "."
              : "") +
         (report.counts_exact ? "" : " The counts are estimates.") + "</p>";
}

std::string OfTheLog(const Report& report) {
  const uint64_t total = TotalCount(report);
  if (total == 0) return "<p>There are no records to show.</p>";
  const uint64_t hidden = report.uncovered.value_or(0);
  const uint64_t shown = report.items.size();
  std::string html =
      "<p><b>" + Counted(shown, "event") + "</b>" +
      (*report.events > shown ? " of the " + WithCommas(*report.events) + " known" : "") +
      (shown == 1 ? " accounts" : " account") + " for <b>" + FormatShare(total - hidden, total) +
      "</b> of " + Counted(total, "record") + ".";
  if (hidden > 0) {
    html += " " + Counted(hidden, "record") + (hidden == 1 ? " is" : " are") + " not shown.";
  }
  if (report.count_error > 0) {
    html += " No count is off by more than " + WithCommas(report.count_error) + ".";
  }
  return html + "</p>";
}

std::string Setting(const std::string& name, const std::string& value) {
  return "<div><dt>" + Escape(name) + "</dt><dd>" + Escape(value) + "</dd></div>";
}

}  // namespace

std::string DrawVerdict(const Report& report) {
  std::string html = R"(<section id="value">)";
  if (report.events) {
    html += OfTheLog(report);
  } else if (report.items.empty()) {
    html += "<p>Nothing is chosen.</p>";
  } else {
    html += report.random_value ? AgainstARandomSample(report) : AgainstTheBound(report);
  }
  for (const std::string& remark : report.remarks) {
    html += R"(<p class="remark">)" + Escape(remark) + "</p>";
  }
  html += "<dl>";
  for (const auto& [name, value] : report.settings) html += Setting(name, value);
  if (report.guarantee) {
    html += Setting("Worst-case guarantee",
                    FormatFloorPercent(*report.guarantee) +
                        (report.guarantee_in_expectation ? " in expectation" : ""));
  }
  return html + "</dl></section>";
}

}  // namespace subsieve::report
