#include "server/report/events.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <string_view>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/time/time.h"
#include "server/report/html.h"

namespace subsieve::report {
namespace {

// Levels are drawn in three colors. These are their classes in the style sheet, from the bottom of
// a bar to its top.
constexpr std::array kShades = {"error", "warn", "other"};
// A short timeline is padded, so that its bars are not as wide as the page.
constexpr size_t kFewestSlices = 24;

size_t ShadeOf(const Event& event) {
  if (event.level == "error" || event.level == "fatal") return 0;
  return event.level == "warn" ? 1 : 2;
}

const Event& EventOf(const Item& item) {
  static const Event none;
  return item.event ? *item.event : none;
}

uint64_t CountIn(const Event& event, size_t slice) {
  return slice < event.occurrences.size() ? event.occurrences[slice] : 0;
}

// The slices that are drawn: from the first in which any item occurs to the last.
struct Slices {
  size_t first = SIZE_MAX;
  size_t end = 0;
};

Slices FindSlices(const Report& report) {
  Slices slices;
  for (const Item& item : report.items) {
    const Event& event = EventOf(item);
    for (size_t slice = 0; report.timeline && slice < event.occurrences.size(); ++slice) {
      if (event.occurrences[slice] == 0) continue;
      slices = {std::min(slices.first, slice), std::max(slices.end, slice + 1)};
    }
  }
  if (slices.end > 0) slices.end = std::max(slices.end, slices.first + kFewestSlices);
  return slices;
}

std::string StartOf(const Timeline& timeline, size_t slice) {
  if (timeline.by_position) {
    return "record " + WithCommas(timeline.start + (timeline.step * slice));
  }
  return FormatUtc(absl::FromUnixMicros(timeline.start) +
                   (absl::Microseconds(timeline.step) * slice));
}

std::string LengthOfSlice(const Timeline& timeline) {
  if (timeline.by_position) return Counted(timeline.step, "record");
  const double seconds = static_cast<double>(timeline.step) / 1e6;
  for (const auto& [unit, name] : {std::pair{86400, "days"}, {3600, "hours"}, {60, "minutes"}}) {
    if (seconds >= 2 * unit) return absl::StrFormat("%.3g %s", seconds / unit, name);
  }
  return seconds == 1 ? "1 second" : absl::StrFormat("%.3g seconds", seconds);
}

// It is stretched to fit. A slice is one unit wide, and the picture a hundred high.
std::string StartStrip(const char* kind, Slices slices, const std::string& label) {
  return absl::StrFormat(
      R"(<svg class="%s" viewBox="%d 0 %d 100" preserveAspectRatio="none" role="img" )"
      R"(aria-label="%s">)",
      kind, slices.first, slices.end - slices.first, label);
}

// However few records there are, their bar is `least` high.
double HeightOf(uint64_t count, uint64_t most, double least) {
  if (count == 0) return 0;
  return std::max(least, 100 * static_cast<double>(count) / static_cast<double>(most));
}

std::string DrawTimeline(const Report& report, const Listing& listing, Slices slices) {
  constexpr double kLeastHeight = 3;
  std::vector<std::array<uint64_t, kShades.size()>> counts(slices.end);
  std::vector<uint64_t> totals(slices.end);
  for (const size_t index : listing.matches()) {
    const Event& event = EventOf(report.items[index]);
    for (size_t slice = slices.first; slice < slices.end; ++slice) {
      counts[slice][ShadeOf(event)] += CountIn(event, slice);
      totals[slice] += CountIn(event, slice);
    }
  }
  const uint64_t most = std::ranges::max(totals);
  const Timeline& timeline = *report.timeline;
  std::string html = R"(<figure id="timeline"><h2>When they occurred</h2>)" +
                     StartStrip("timeline", slices, "The number of records over time");
  for (size_t slice = slices.first; slice < slices.end; ++slice) {
    absl::StrAppendFormat(&html, "<g><title>From %s: %s, with %s and %s</title>",
                          StartOf(timeline, slice), Counted(totals[slice], "record"),
                          Counted(counts[slice][0], "error"), Counted(counts[slice][1], "warning"));
    double top = 100;
    for (size_t shade = 0; shade < kShades.size(); ++shade) {
      const double height =
          std::min(top, 0.94 * HeightOf(counts[slice][shade], most, kLeastHeight));
      if (height == 0) continue;
      top -= height;
      absl::StrAppendFormat(&html,
                            R"(<rect class="%s" x="%d.1" y="%.1f" width=".8" height="%.1f"/>)",
                            kShades[shade], slice, top, height);
    }
    html += "</g>";
  }
  absl::StrAppendFormat(
      &html,
      R"(</svg><p class="ends faint"><span>%s</span><span>%s</span></p><figcaption>)"
      R"(Each bar spans %s, and the tallest holds %s. <span class="error">Errors</span> are at )"
      R"(the bottom, under <span class="warn">warnings</span>.%s</figcaption></figure>)",
      StartOf(timeline, slices.first), StartOf(timeline, slices.end), LengthOfSlice(timeline),
      Counted(most, "record"), timeline.by_position ? "" : " Times are in UTC.");
  return html;
}

// One event's bars, on a scale of its own.
std::string DrawOccurrences(const Event& event, Slices slices) {
  constexpr double kLeastHeight = 15;
  const uint64_t most = event.occurrences.empty() ? 0 : std::ranges::max(event.occurrences);
  std::string path;
  for (size_t slice = slices.first; slice < slices.end; ++slice) {
    if (const double height = HeightOf(CountIn(event, slice), most, kLeastHeight); height > 0) {
      absl::StrAppendFormat(&path, "M%d 100v-%.0fh1V100", slice, height);
    }
  }
  return absl::StrFormat(
      R"(%s<path class="%s" d="%s"/></svg>)",
      StartStrip("occurrences", slices, "At most " + WithCommas(most) + " in one slice"),
      kShades[ShadeOf(event)], path);
}

std::string FormatSeen(const std::optional<int64_t>& micros) {
  return micros ? FormatUtc(absl::FromUnixMicros(*micros)) : "";
}

// The pattern, which unfolds to show a real record.
std::string DrawPattern(const Item& item) {
  const Event& event = EventOf(item);
  const std::string wildcard = Escape("<*>");
  return absl::StrFormat(
      R"(<details><summary><bdi class="pattern">%s</bdi></summary><pre><bdi>%s</bdi></pre>)"
      R"(<p class="faint">This example is <bdi>%s</bdi>.%s%s</p></details>)",
      absl::StrReplaceAll(Escape(event.pattern), {{wildcard, "<var>" + wildcard + "</var>"}}),
      Escape(item.text, 8000),
      item.origin.empty() ? "at position " + WithCommas(item.position)
                          : "from " + Escape(item.origin),
      event.first_seen_micros
          ? " The event was first seen at " + FormatSeen(event.first_seen_micros) +
                ", and last at " + FormatSeen(event.last_seen_micros) + "."
          : "",
      DrawLabels(item));
}

}  // namespace

std::string DrawEvents(const Report& report, const Listing& listing) {
  if (report.items.empty()) return "";
  const Slices slices = FindSlices(report);
  const bool timed = std::ranges::any_of(
      report.items, [](const Item& item) { return EventOf(item).last_seen_micros.has_value(); });
  const uint64_t total = TotalCount(report);
  const auto draw_row = [&](size_t index) {
    const Item& item = report.items[index];
    const Event& event = EventOf(item);
    const uint64_t count = item.count.value_or(0);
    return absl::StrFormat(
        R"(<tr data-position="%d"><td class="count">%s<td class="share">%s)"
        R"(<td class="level"><span class="%s">%s</span><td class="record">%s<td class="when">%s%s)",
        item.position, WithCommas(count), FormatShare(count, total), kShades[ShadeOf(event)],
        Escape(event.level), DrawPattern(item),
        slices.end > 0 ? DrawOccurrences(event, slices) : "",
        timed ? R"(<td class="last">)" + FormatSeen(event.last_seen_micros) : "");
  };
  const std::string head =
      std::string(R"(<th>Count<th>Share<th class="level">Level<th class="event">Pattern)") +
      R"(<th class="when">When)" + (timed ? "<th>Last seen" : "");
  return (slices.end > 0 ? DrawTimeline(report, listing, slices) : "") + "<h2>The events</h2>" +
         listing.DrawTable("events", head, draw_row);
}

}  // namespace subsieve::report
