#include "server/report/listing.h"

#include <unicode/unistr.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <tuple>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "server/report/html.h"

namespace subsieve::report {
namespace {

constexpr size_t kOpenRows = 300;
constexpr size_t kFoldedRows = 1000;

std::string FoldCase(std::string_view text) {
  std::string folded;
  return icu::UnicodeString::fromUTF8(text).foldCase().toUTF8String(folded);
}

bool HoldsAll(const Item& item, const std::vector<std::string>& words) {
  if (words.empty()) return true;
  std::string text = Describe(item) + " " + item.id;
  if (item.event) text += " " + item.event->level + " " + item.event->pattern;
  for (const Label& label : item.labels) text += " " + label.name + "=" + label.value;
  text = FoldCase(text);
  return std::ranges::all_of(
      words, [&](const std::string& word) { return text.find(word) != std::string::npos; });
}

// Greater comes first.
std::tuple<bool, bool, uint64_t> Urgency(const Item& item) {
  if (!item.event) return {};
  return {item.event->level == "fatal", item.event->level == "error", item.count.value_or(0)};
}

// Two significant digits, since at large k every share is below a tenth of a percent.
std::string FormatSmallShare(uint64_t part, uint64_t whole) {
  const double percent = 100 * static_cast<double>(part) / static_cast<double>(whole);
  if (part == 0 || percent >= 1) return FormatShare(part, whole);
  return absl::StrFormat("%.*f%%", 1 - static_cast<int>(std::floor(std::log10(percent))), percent);
}

}  // namespace

Listing::Listing(const Report& report, std::string_view filter, size_t most_rows)
    : rows_(report.items.size(), kNoRow), most_rows_(most_rows) {
  const std::vector<std::string> words = absl::StrSplit(FoldCase(filter), ' ', absl::SkipEmpty());
  for (size_t index = 0; index < report.items.size(); ++index) {
    if (HoldsAll(report.items[index], words)) matches_.push_back(index);
  }
  std::ranges::sort(matches_, std::greater(), [&](size_t index) {
    return std::pair(Urgency(report.items[index]), SIZE_MAX - index);
  });
  for (size_t row = 0; row < matches_.size(); ++row) rows_[matches_[row]] = row;
}

std::string Listing::DrawTable(const char* kind, const std::string& head,
                               const std::function<std::string(size_t)>& draw_row) const {
  const size_t listed = std::min(matches_.size(), most_rows_);
  std::string html;
  if (matches_.size() < rows_.size()) {
    html += R"(<p id="matches" class="faint">The filter matches )" + WithCommas(matches_.size()) +
            " of " + WithCommas(rows_.size()) + ".</p>";
  }
  for (size_t first = 0, last = 0; first < listed; first = last) {
    last = std::min(listed, first == 0 ? kOpenRows : (first / kFoldedRows + 1) * kFoldedRows);
    if (first > 0) {
      html += R"(<details class="fold"><summary>Rows )" + WithCommas(first + 1) + " to " +
              WithCommas(last) + "</summary>";
    }
    absl::StrAppendFormat(&html, R"(<table %sclass="%s"><thead><tr>%s<tbody>)",
                          first == 0 ? R"(id="items" )" : "", kind, head);
    for (size_t row = first; row < last; ++row) html += draw_row(matches_[row]) + '\n';
    html += first > 0 ? "</table></details>" : "</table>";
  }
  if (listed < matches_.size()) {
    html +=
        R"(<p id="more" class="faint">)" + WithCommas(matches_.size() - listed) +
        " more are not listed. The filter searches them all, and the downloads hold them all.</p>";
  }
  return html;
}

std::string Describe(const Item& item) {
  if (!item.text.empty()) return item.text;
  constexpr size_t kMostShown = 8;
  std::string text;
  for (const float value : std::span(item.vector).first(std::min(item.vector.size(), kMostShown))) {
    absl::StrAppendFormat(&text, "%.4g ", value);
  }
  return item.vector.size() > kMostShown ? text + "…" : text;
}

std::string DrawLabels(const Item& item) {
  constexpr size_t kMostShown = 8;
  std::string html;
  for (const Label& label :
       std::span(item.labels).first(std::min(item.labels.size(), kMostShown))) {
    // Quoting changes a value, so one with quotes is looked for up to the first.
    if (item.text.find(label.value.substr(0, label.value.find('"'))) != std::string::npos) continue;
    html += R"( <bdi class="label">)" + Escape(label.name + "=" + label.value, 80) + "</bdi>";
  }
  return html;
}

uint64_t TotalCount(const Report& report) {
  uint64_t total = report.uncovered.value_or(0);
  for (const Item& item : report.items) total += item.count.value_or(0);
  return total;
}

std::string DrawItems(const Report& report, const Listing& listing) {
  if (report.items.empty()) return "";
  const uint64_t total = TotalCount(report);
  const bool shares =
      std::ranges::any_of(report.items, [](const Item& item) { return item.share.has_value(); });
  const std::string head = R"(<th>Rank<th class="record">)" +
                           (report.header.empty() ? "Item" : Escape(report.header)) +
                           R"(<th class="minor">Position)" +
                           (total > 0 ? R"(<th>Stands for<th class="minor">Share)"
                            : shares  ? "<th>Gain<th>Stands for"
                                      : "<th>Gain");
  const auto draw_row = [&](size_t index) {
    const Item& item = report.items[index];
    std::string html = absl::StrFormat(
        R"(<tr id="item-%d"><td>%d<td class="record"><bdi>%s</bdi>%s<td class="minor"%s>%s)",
        index + 1, index + 1, Escape(Describe(item)), DrawLabels(item),
        item.origin.empty() ? "" : R"( title=")" + Escape(item.origin) + '"',
        WithCommas(item.position));
    if (total > 0) {
      const uint64_t count = item.count.value_or(0);
      return html + R"(<td class="count">)" + WithCommas(count) + R"(<td class="minor">)" +
             FormatSmallShare(count, total);
    }
    html += "<td>" + FormatNumber(item.gain);
    if (shares) absl::StrAppendFormat(&html, "<td>%.1f%%", 100 * item.share.value_or(0));
    return html;
  };
  return "<h2>The chosen items</h2>" + listing.DrawTable("items", head, draw_row);
}

}  // namespace subsieve::report
