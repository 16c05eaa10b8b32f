#include "server/output/events.h"

#include <algorithm>
#include <array>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "server/output/escape.h"
#include "server/output/numbers.h"
#include "server/output/origin.h"
#include "server/output/text.h"

namespace subsieve::output {
namespace {

using Events = std::vector<const v1::ChosenElement*>;

enum Column : uint8_t { kCount, kShare, kLevel, kLastSeen, kExample, kPattern, kColumns };
using Cells = std::array<std::string, kColumns>;

constexpr size_t kColumnGap = 2;
constexpr size_t kNarrowestPattern = 16;
constexpr size_t kMostPatternLines = 3;

bool IsSevere(const std::string& level) { return level == "error" || level == "fatal"; }

// Of two that are as frequent, the one with the earlier example comes first.
std::pair<uint64_t, uint64_t> ByFallingCount(const v1::ChosenElement* chosen) {
  return {UINT64_MAX - chosen->count(), chosen->position()};
}

Events EventsToShow(const v1::Summary& summary, std::optional<size_t> height) {
  // The heading and the closing line, which may wrap once.
  constexpr size_t kOtherLines = 3;
  Events events;
  for (const v1::ChosenElement& chosen : summary.elements()) events.push_back(&chosen);
  if (height && events.size() + kOtherLines > *height) {
    std::ranges::sort(events, {}, [](const v1::ChosenElement* chosen) {
      return std::pair(!IsSevere(chosen->event().level()), ByFallingCount(chosen));
    });
    events.resize(std::max(*height, kOtherLines) - kOtherLines);
  }
  std::ranges::sort(events, {}, ByFallingCount);
  return events;
}

std::string LastSeen(const v1::Event& event, const char* format) {
  if (!event.has_last_seen_micros()) return "-";
  return absl::FormatTime(format, absl::FromUnixMicros(event.last_seen_micros()),
                          absl::UTCTimeZone());
}

bool AllEndOnOneDay(const Events& events) {
  std::set<std::string> days;
  for (const v1::ChosenElement* chosen : events) days.insert(LastSeen(chosen->event(), "%F"));
  days.erase("-");
  return days.size() <= 1;
}

// Breaks at spaces where it can. If there would be more lines, the last ends in an ellipsis.
std::vector<std::string> Wrap(std::string_view text, size_t width, size_t most_lines) {
  std::vector<std::string> lines;
  while (FitToWidth(text, width).size() < text.size()) {
    if (lines.size() + 1 == most_lines) {
      lines.push_back(std::string(FitToWidth(text, width - 1)) + "…");
      return lines;
    }
    const size_t fitting = FitToWidth(text, width).size();
    const size_t space = text.rfind(' ', fitting);
    const bool at_space = space != std::string_view::npos && space > fitting / 2;
    lines.emplace_back(text.substr(0, at_space ? space : fitting));
    text.remove_prefix(at_space ? space + 1 : fitting);
  }
  if (lines.empty() || !text.empty()) lines.emplace_back(text);
  return lines;
}

std::string Coloured(const std::string& level) {
  if (IsSevere(level)) return absl::StrCat("\x1b[1;31m", level, "\x1b[0m");
  return level == "warn" ? absl::StrCat("\x1b[33m", level, "\x1b[0m") : level;
}

std::string Align(const std::vector<Cells>& rows, const TableLayout& layout) {
  std::array<size_t, kPattern> widths{};
  size_t indent = 0;
  for (size_t column = 0; column < kPattern; ++column) {
    for (const Cells& row : rows) widths[column] = std::max(widths[column], WidthOf(row[column]));
    if (widths[column] > 0) indent += widths[column] + kColumnGap;
  }
  const size_t room =
      layout.width ? std::max(*layout.width, indent + kNarrowestPattern) - indent : SIZE_MAX;
  std::string table;
  for (const Cells& row : rows) {
    for (size_t column = 0; column < kPattern; ++column) {
      if (widths[column] == 0) continue;
      const std::string padding(widths[column] - WidthOf(row[column]), ' ');
      const std::string cell =
          column == kLevel && layout.colour ? Coloured(row[column]) : row[column];
      absl::StrAppend(&table, column <= kShare ? padding + cell : cell + padding,
                      std::string(kColumnGap, ' '));
    }
    std::string margin;
    for (const std::string& line :
         Wrap(row[kPattern], room, layout.height ? 1 : kMostPatternLines)) {
      absl::StrAppend(&table, std::exchange(margin, std::string(indent, ' ')), line, "\n");
    }
  }
  return table;
}

std::string ClosingLine(const v1::Summary& summary, const Events& shown, uint64_t total) {
  uint64_t hidden = total;
  for (const v1::ChosenElement* chosen : shown) hidden -= chosen->count();
  std::string line =
      summary.events() > shown.size()
          ? absl::StrCat(WithCommas(shown.size()), " of ", Counted(summary.events(), "event"))
          : Counted(shown.size(), "event");
  if (summary.count_error() > 0) {
    absl::StrAppend(&line, ", with counts right to within ", WithCommas(summary.count_error()));
  }
  absl::StrAppend(&line, SkippedText(summary), "; ", WithCommas(hidden), " of ",
                  Counted(total, "line"));
  if (hidden > 0) absl::StrAppend(&line, " (", Share(hidden, total), ")");
  return line + " not shown";
}

}  // namespace

std::string EventsTable(const v1::Summary& summary, const TableLayout& layout) {
  const Events events = EventsToShow(summary, layout.height);
  uint64_t total = summary.uncovered();
  for (const v1::ChosenElement& chosen : summary.elements()) total += chosen.count();

  // On a terminal, a date that never changes gives its room to the patterns.
  const char* const time_format = layout.width && AllEndOnOneDay(events) ? "%T" : "%F %T";
  std::vector<Cells> rows = {
      {"COUNT", "SHARE", "LEVEL", "LAST SEEN", layout.with_origin ? "EXAMPLE" : "", "PATTERN"}};
  for (const v1::ChosenElement* chosen : events) {
    const v1::Event& event = chosen->event();
    std::string pattern = EscapeForTerminal(event.pattern());
    std::ranges::replace(pattern, '\t', ' ');
    rows.push_back({WithCommas(chosen->count()), Share(chosen->count(), total),
                    event.level().empty() ? "-" : EscapeForTerminal(event.level()),
                    LastSeen(event, time_format),
                    layout.with_origin ? EscapeForTerminal(OriginText(chosen->element())) : "",
                    std::move(pattern)});
  }
  std::string table = events.empty() ? "" : Align(rows, layout);
  const size_t width = std::max(layout.width.value_or(SIZE_MAX), kNarrowestPattern);
  for (const std::string& line : Wrap(ClosingLine(summary, events, total), width, 2)) {
    absl::StrAppend(&table, line, "\n");
  }
  return table;
}

}  // namespace subsieve::output
