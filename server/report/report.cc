#include "server/report/report.h"

#include <algorithm>

#include "server/report/charts.h"
#include "server/report/events.h"
#include "server/report/html.h"
#include "server/report/limits.h"
#include "server/report/listing.h"
#include "server/report/maps.h"
#include "server/report/verdict.h"

namespace subsieve::report {
namespace {

constexpr size_t kMostSampled = 2000;
constexpr size_t kSampleBytes = size_t{8} << 20;
constexpr size_t kMostRowsInFragment = 300;

// The policy is a second line of defence behind Escape.
constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
)";

std::string Columns(const std::string& html) {
  return R"(<div class="columns">)" + html + "</div>";
}

std::string DrawBody(const Report& report, const Listing& listing) {
  if (report.events) {
    return DrawVerdict(report) + DrawEvents(report, listing) + Columns(DrawLimits(report));
  }
  std::string figures = DrawMap(report, listing);
  if (figures.empty()) figures = DrawTreemap(report, listing);
  figures += report.uncovered ? DrawCounts(report) : DrawGains(report);
  return DrawVerdict(report) + Columns(figures + DrawLimits(report)) + DrawItems(report, listing);
}

}  // namespace

std::string RenderHtml(const Report& report) {
  const std::string title = Escape(report.title, 200);
  const std::string heading =
      report.events
          ? Counted(report.items.size(), "event") + " in " + Counted(report.seen, "record")
          : WithCommas(report.items.size()) + " of " + WithCommas(report.seen);
  return kHead + ("<style>\n" + std::string(StyleSheet())) + "</style>\n<title>subsieve: " + title +
         "</title></head><body>\n<h1>" + heading +
         (title.empty() ? "" : " from <bdi>" + title + "</bdi>") + "</h1>\n" +
         DrawBody(report, Listing(report, "", report.items.size())) + "\n</body></html>\n";
}

std::string RenderFragment(const Report& report, std::string_view filter) {
  return DrawBody(report, Listing(report, filter, kMostRowsInFragment));
}

std::string_view StyleSheet() {
  return
#include "server/report/report.css.inc"
      ;
}

void VectorSampler::Add(std::span<const float> vector) {
  if (vector.empty()) return;
  // The widest vector sets the size, so that the bound holds whatever comes.
  const size_t fitting = std::clamp<size_t>(kSampleBytes / vector.size_bytes(), 1, kMostSampled);
  capacity_ = seen_ == 0 ? fitting : std::min(capacity_, fitting);
  while (sample_.size() > capacity_) {
    std::swap(sample_[random_() % sample_.size()], sample_.back());
    sample_.pop_back();
  }
  ++seen_;
  if (sample_.size() < capacity_) {
    sample_.emplace_back(vector.begin(), vector.end());
  } else if (const uint64_t place = random_() % seen_; place < capacity_) {
    sample_[place].assign(vector.begin(), vector.end());
  }
}

}  // namespace subsieve::report
