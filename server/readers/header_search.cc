#include "server/readers/header_search.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "server/readers/cells.h"
#include "server/readers/field_profile.h"
#include "server/readers/names.h"

namespace subsieve::readers {
namespace {

size_t CountFilled(const Row& row) { return row.cells.size() - std::ranges::count(row.cells, ""); }

size_t CountDistinct(const Row& row) {
  std::set<std::string_view> cells(row.cells.begin(), row.cells.end());
  return cells.size() - cells.count("");
}

// Whether the cells could be the names of columns, and not sentences or values.
bool LooksLikeNames(const Row& row) {
  return !row.blank() && std::ranges::all_of(row.cells, [](std::string_view cell) {
    return cell.empty() || (cell.size() <= 60 && std::ranges::count(cell, ' ') <= 4 &&
                            !absl::ascii_isdigit(cell[0]) && !LooksLikeNumber(cell) &&
                            std::string_view(".?!").find(cell.back()) == std::string_view::npos);
  });
}

// The names that pandas gives to columns without any.
bool CountsFromZero(std::span<const std::string_view> cells) {
  for (size_t at = 0; at < cells.size(); ++at) {
    if (cells[at] != std::to_string(at)) return false;
  }
  return true;
}

// Tells the header from titles above it and from data below it.
class HeaderSearch {
 public:
  HeaderSearch(std::span<const Row> rows, size_t width, std::vector<size_t> numeric)
      : rows_(rows),
        top_(std::min(rows.size(), kTopRows)),
        width_(width),
        numeric_(std::move(numeric)) {}

  // The first row of the table, header or not.
  size_t FindStart() const {
    size_t start = 0;
    while (start < top_ && !IsFull(start)) ++start;
    if (start == top_) return 0;
    // Notes that happen to be as wide as the table end with an empty row.
    for (size_t index = start + 2; index < std::min(top_, start + 10); ++index) {
      if (rows_[index - 1].blank() && IsFull(index) && IsHeader(index) &&
          LooksLikeNames(rows_[index]) && (!numeric_.empty() || HasNotesAbove(index))) {
        return index;
      }
    }
    // A row of group names has gaps or repeats where the one below it has none.
    if (start + 2 < rows_.size() && IsFull(start + 1) && IsHeader(start + 1) &&
        LooksLikeNames(rows_[start + 1]) && !rows_[start].cells[0].empty() &&
        CountDistinct(rows_[start]) < CountDistinct(rows_[start + 1])) {
      ++start;
    }
    return start;
  }

  // With no header to mark the table's top, a row with gaps is data unless it
  // fills only its first cell, as a title does.
  size_t IncludeSparseRows(size_t start) const {
    for (size_t index = 0; index < start; ++index) {
      const Row& row = rows_[index];
      if (row.cells.size() == width_ && !row.cells[0].ends_with(':') &&
          CountFilled(row) > (row.cells[0].empty() ? 0 : 1)) {
        return index;
      }
    }
    return start;
  }

  // The row with most of the names that the user gave, if one has any.
  std::optional<size_t> FindByNames(const std::set<std::string>& wanted, size_t likely) const {
    const auto matches = [&](size_t index) {
      std::set<std::string> found;
      if (!HasWidth(rows_[index]) || (width_ > 1 && CountFilled(rows_[index]) < 2))
        return size_t{0};
      for (const std::string_view cell : rows_[index].cells) {
        if (std::string name = FoldName(cell); wanted.contains(name)) found.insert(std::move(name));
      }
      return found.size();
    };
    if (wanted.empty()) return std::nullopt;
    size_t best = likely;
    size_t most = matches(likely);
    for (size_t index = 0; index < top_; ++index) {
      // Far below a good header, a match is a value that happens to equal a name.
      if (index > likely + 1 && !numeric_.empty() && !HasWordsAboveNumbers(rows_[index])) continue;
      if (const size_t count = matches(index); count > most) {
        most = count;
        best = index;
      }
    }
    return most > 0 ? std::optional(best) : std::nullopt;
  }

  bool IsHeader(size_t index) const {
    const Row& row = rows_[index];
    if (row.cells.size() + 1 == width_ || HeadsAnIndex(index) || HeadsACounter(index)) return true;
    if (numeric_.empty() && CountsFromZero(row.cells)) return true;
    if (!numeric_.empty()) return HasWordsAboveNumbers(row) || CountsColumns(index);
    // Among words, a name does not come again in its column.
    return LooksLikeNames(row) &&
           std::ranges::none_of(rows_.subspan(index + 1), [&](const Row& other) {
             if (other.text == row.text || other.cells.size() != row.cells.size()) return false;
             for (size_t column = 0; column < row.cells.size(); ++column) {
               if (!row.cells[column].empty() && other.cells[column] == row.cells[column])
                 return true;
             }
             return false;
           });
  }

 private:
  // R leaves the column of row names out of the header, and some programs end
  // only the header, or all rows but it, with a delimiter.
  bool HasWidth(const Row& row) const {
    return row.cells.size() == width_ ||
           (row.cells.size() == width_ + 1 && row.cells.back().empty()) ||
           (row.cells.size() + 1 == width_ && width_ > 2 && LooksLikeNames(row));
  }

  bool IsFull(size_t index) const {
    const Row& row = rows_[index];
    if (row.blank() || !HasWidth(row) || IsCodeFence(row.text)) return false;
    if (width_ == 1 || CountFilled(row) * 2 > width_ || HeadsAnIndex(index)) return true;
    // A sparse row is data if it has a number where numbers go, or pandas' ",name".
    if (width_ == 2 && row.cells[0].empty()) return true;
    return !row.cells[0].ends_with(':') && std::ranges::any_of(numeric_, [&](size_t column) {
      return column < row.cells.size() && LooksLikeNumber(row.cells[column]);
    });
  }

  // pandas names every column but those of its index, which come first and have no gaps below.
  bool HeadsAnIndex(size_t index) const {
    const std::span<const std::string_view> cells = rows_[index].cells;
    const size_t levels = std::ranges::find_if_not(cells, &std::string_view::empty) - cells.begin();
    std::span<const std::string_view> names = cells.subspan(levels);
    if (!names.empty() && names.back().empty()) names = names.first(names.size() - 1);
    if (levels == 0 || names.empty() || cells.size() != width_ ||
        std::ranges::count(names, "") > 0 ||
        (!CountsFromZero(names) && std::ranges::any_of(names, LooksLikeNumber))) {
      return false;
    }
    size_t below = 0;
    for (const Row& row : rows_.subspan(index + 1)) {
      if (row.blank() || row.text == rows_[index].text) continue;
      if (row.cells[0].empty()) return false;
      // An index of words is told from a title above a header by the other tests.
      if (below++ == 0 && !absl::ascii_isdigit(row.cells[0][0]) && !IsNumeric(0)) return false;
    }
    return below > 0;
  }

  bool IsNumeric(size_t column) const { return std::ranges::count(numeric_, column) > 0; }

  // The only numbers count the rows, in a column without a name that need not be the first.
  bool HeadsACounter(size_t index) const {
    const Row& head = rows_[index];
    if (numeric_.size() != 1 || head.cells.size() != width_ || !head.cells[numeric_[0]].empty() ||
        CountFilled(head) + 1 != width_ || !LooksLikeNames(head)) {
      return false;
    }
    std::vector<double> values;
    for (const Row& row : rows_.subspan(index + 1)) {
      if (row.cells.size() != width_) continue;
      if (const auto value = ParsePlainNumber(row.cells[numeric_[0]])) values.push_back(*value);
    }
    return CountsRows(values, /*first_field=*/false);
  }

  bool HasNotesAbove(size_t index) const {
    for (size_t above = 0; above < index; ++above) {
      const Row& row = rows_[above];
      if (!row.blank() && (row.cells[0].ends_with(':') || (above == 0 && !IsFull(0)))) return true;
    }
    return false;
  }

  bool HasWordsAboveNumbers(const Row& row) const {
    size_t words = 0;
    size_t numbers = 0;
    for (const size_t column : numeric_) {
      if (column >= row.cells.size() || IsMissing(row.cells[column])) continue;
      ++(LooksLikeNumber(row.cells[column]) ? numbers : words);
    }
    return words > 0 && words >= numbers;
  }

  // Columns named 0, 1, 2, ... by pandas, or after consecutive years.
  bool CountsColumns(size_t index) const {
    std::span<const std::string_view> cells = rows_[index].cells;
    const bool has_corner = !LooksLikeNumber(cells[0]);
    while (!cells.empty() && !LooksLikeNumber(cells[0])) cells = cells.subspan(1);
    while (!cells.empty() && !LooksLikeNumber(cells.back())) cells = cells.first(cells.size() - 1);
    if (cells.size() < 2 || index + 1 == rows_.size()) return false;
    const double first = ParsePlainNumber(cells[0]).value_or(-1);
    const bool years = first >= 1800 && first <= 2100 && first == std::floor(first);
    if (first != 0 && !years) return false;
    for (size_t at = 0; at < cells.size(); ++at) {
      if (cells[at] != std::to_string(static_cast<size_t>(first) + at)) return false;
    }
    if (years) return has_corner || cells.size() > 2;
    return rows_[index].cells[0].empty() || cells.size() > 4 ||
           (!has_corner && rows_[index + 1].text.find('.') != std::string_view::npos);
  }

  std::span<const Row> rows_;
  size_t top_;
  size_t width_;
  std::vector<size_t> numeric_;
};

}  // namespace

TableTop FindTableTop(std::span<const Row> rows, size_t width, std::vector<size_t> numeric,
                      const std::set<std::string>& wanted, std::optional<bool> header) {
  // With --no-header nothing is passed over, so that no data can be lost.
  if (header == false) return {};
  const HeaderSearch search(rows, width, std::move(numeric));
  const size_t start = search.FindStart();
  if (const std::optional<size_t> named = search.FindByNames(wanted, start)) return {*named, true};
  if (header == true || search.IsHeader(start)) return {start, true};
  return {search.IncludeSparseRows(start), false};
}

}  // namespace subsieve::readers
