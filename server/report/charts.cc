#include "server/report/charts.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <set>
#include <span>
#include <vector>

#include "absl/strings/str_format.h"
#include "server/report/figure.h"
#include "server/report/html.h"

namespace subsieve::report {
namespace {

// More would be too thin to see.
constexpr size_t kMostBars = 100;

// The mean of the values from `first` up to `end`.
struct Bar {
  size_t first;
  size_t end;
  double mean;
};

std::vector<Bar> MakeBars(std::span<const double> values) {
  const size_t width = (values.size() + kMostBars - 1) / kMostBars;
  std::vector<Bar> bars;
  for (size_t first = 0; first < values.size(); first += width) {
    const auto run = values.subspan(first, std::min(width, values.size() - first));
    bars.push_back(
        {first, first + run.size(),
         std::accumulate(run.begin(), run.end(), 0.0) / static_cast<double>(run.size())});
  }
  return bars;
}

// A sentence for the caption, if a bar holds several items.
std::string ExplainBars(std::span<const Bar> bars) {
  return bars[0].end > 1 ? " Each bar is the mean of " + Counted(bars[0].end, "item") + "." : "";
}

Axis RankAxis(size_t count) {
  return {.low = 0, .high = static_cast<double>(count), .from = 58, .to = kWidth - 8};
}

Axis ValueAxis(double high) { return {.low = 0, .high = high, .from = kHeight - 24, .to = 18}; }

// Lines at multiples of 1, 2 or 5 times a power of ten.
std::string DrawGrid(const Axis& x, const Axis& y, double least_step) {
  const double rough = std::max((y.high - y.low) / 6, least_step);
  if (!std::isnormal(rough)) return "";
  double step = std::pow(10, std::floor(std::log10(rough)));
  for (const double factor : {2.0, 2.5, 2.0}) step *= step < rough ? factor : 1;
  std::string svg;
  for (auto index = std::lround(std::ceil(y.low / step));
       static_cast<double>(index) * step <= y.high; ++index) {
    const double value = static_cast<double>(index) * step;
    absl::StrAppendFormat(&svg,
                          R"(<path class="grid" d="M%.1f %.1fH%.1f"/>)"
                          R"(<text x="%.1f" y="%.1f" text-anchor="end">%s</text>)",
                          x.from, y(value), x.to, x.from - 6, y(value) + 4, FormatNumber(value));
  }
  return svg;
}

std::string DrawBars(std::span<const Bar> bars, const Axis& x, const Axis& y) {
  std::string svg;
  for (const Bar& bar : bars) {
    const double left = x(static_cast<double>(bar.first));
    const double width = x(static_cast<double>(bar.end)) - left;
    absl::StrAppendFormat(
        &svg,
        R"(<rect class="bar" x="%.2f" y="%.1f" width="%.2f" height="%.1f"><title>%s%s: %s</title>)"
        "</rect>",
        left + (width * 0.1), std::min(y(0), y(bar.mean)), width * 0.8,
        std::abs(y(bar.mean) - y(0)), WithCommas(bar.first + 1),
        bar.end > bar.first + 1 ? " to " + WithCommas(bar.end) : "", FormatNumber(bar.mean));
  }
  for (const double tick : std::set{1.0, std::ceil(x.high / 2), x.high}) {
    absl::StrAppendFormat(&svg, R"(<text x="%.1f" y="%g" text-anchor="middle">%s</text>)",
                          std::min(x(tick - 0.5), kWidth - 28), kHeight - 6, FormatNumber(tick));
  }
  return svg;
}

}  // namespace

std::string DrawGains(const Report& report) {
  if (report.items.empty()) return "";
  Axis y = ValueAxis(report.upper_bound.value_or(0));
  std::vector<double> gains;
  std::vector<double> totals = {0};
  for (const Item& item : report.items) {
    gains.push_back(item.gain);
    totals.push_back(totals.back() + item.gain);
    y.low = std::min({y.low, item.gain, totals.back()});
    y.high = std::max({y.high, item.gain, totals.back()});
  }
  const Axis x = RankAxis(gains.size());
  const std::vector<Bar> bars = MakeBars(gains);
  std::string svg = DrawGrid(x, y, 0) + DrawBars(bars, x, y) + R"(<polyline points=")";
  for (const Bar& bar : bars) {
    absl::StrAppendFormat(&svg, "%.1f,%.1f ", x(static_cast<double>(bar.end) - 0.5),
                          y(totals[bar.end]));
  }
  svg += R"("/>)";
  if (report.upper_bound) {
    absl::StrAppendFormat(&svg,
                          R"(<path class="bound" d="M%.1f %.1fH%.1f"/>)"
                          R"(<text x="%.1f" y="%.1f">no summary can exceed %s</text>)",
                          x.from, y(*report.upper_bound), x.to, x.from + 4,
                          y(*report.upper_bound) - 6, FormatNumber(*report.upper_bound));
  }
  return DrawFigure("gains", "What each item adds", svg,
                    "Bars are the gains, in the order listed. The line is their total so far." +
                        ExplainBars(bars));
}

std::string DrawCounts(const Report& report) {
  if (report.items.empty()) return "";
  std::vector<double> counts;
  for (const Item& item : report.items) {
    counts.push_back(static_cast<double>(item.count.value_or(0)));
  }
  std::ranges::sort(counts, std::greater());
  const std::vector<Bar> bars = MakeBars(counts);
  const Axis x = RankAxis(counts.size());
  const Axis y = ValueAxis(std::max(bars[0].mean, 1.0));
  return DrawFigure(
      "counts", "How many records each stands for", DrawGrid(x, y, 1) + DrawBars(bars, x, y),
      "From the most, " + FormatNumber(counts.front()) + ", to the fewest, " +
          FormatNumber(counts.back()) + ". The median is " +
          FormatNumber((counts[counts.size() / 2] + counts[(counts.size() - 1) / 2]) / 2) + "." +
          ExplainBars(bars));
}

}  // namespace subsieve::report
