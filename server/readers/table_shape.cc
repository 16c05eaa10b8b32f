#include "server/readers/table_shape.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "server/readers/field_profile.h"
#include "server/readers/header_search.h"
#include "server/readers/meaning.h"
#include "server/readers/names.h"
#include "server/readers/number_lists.h"

namespace subsieve::readers {
namespace {

// Enough to tell the delimiter and the columns of numbers.
constexpr size_t kSurveyRows = 200;

bool IsAside(const Row& row) {
  return row.blank() || row.text.starts_with("# ") || IsCodeFence(row.text);
}

struct Width {
  size_t cells = 1;
  double share = 0;  // Of the rows.
};

Width CommonWidth(std::span<const Row> rows) {
  std::map<size_t, size_t> counts;
  size_t total = 0;
  for (const Row& row : rows) {
    if (IsAside(row)) continue;
    ++counts[row.cells.size()];
    ++total;
  }
  // Of equally common widths the earliest wins, unless it is that of a title.
  Width best;
  for (const Row& row : rows) {
    if (IsAside(row)) continue;
    const double share = static_cast<double>(counts[row.cells.size()]) / static_cast<double>(total);
    if (share > best.share || (share == best.share && best.cells == 1)) {
      best = {row.cells.size(), share};
    }
  }
  return best;
}

// Round and curly brackets also hold coordinates and ranges, which are no table's whole vector.
bool IsList(std::string_view cell) {
  return !cell.starts_with('(') && !cell.starts_with('{') && LooksLikeNumberList(cell);
}

std::vector<Tally> TallyColumns(std::span<const Row> rows, size_t width) {
  std::vector<Tally> tallies(width);
  for (const Row& row : rows) {
    if (row.cells.size() < width) continue;
    for (size_t column = 0; column < width; ++column) tallies[column].Add(row.cells[column]);
  }
  return tallies;
}

// Judged by rows that lie well below any title or header.
std::vector<size_t> NumericColumns(std::span<const Row> rows, size_t width) {
  rows = rows.first(std::min(rows.size(), kSurveyRows));
  const std::vector<Tally> tallies =
      TallyColumns(rows.subspan(std::min(rows.size() / 2, kTopRows)), width);
  std::vector<size_t> numeric;
  for (size_t column = 0; column < width; ++column) {
    if (tallies[column].numbers > tallies[column].others) numeric.push_back(column);
  }
  return numeric;
}

std::set<std::string> WantedNames(const Options& options, std::span<const std::string> known) {
  std::vector<std::string> names = {options.id, options.score, options.cost, options.timestamp};
  for (const auto* list : {&options.text, &options.vector, &options.labels}) {
    names.insert(names.end(), list->begin(), list->end());
  }
  names.insert(names.end(), known.begin(), known.end());
  std::set<std::string> folded;
  for (const std::string& name : names) {
    if (!std::ranges::all_of(name, absl::ascii_isdigit)) folded.insert(FoldName(name));
  }
  folded.erase("");
  return folded;
}

std::vector<std::string> NameColumns(const TableShape& shape, size_t width) {
  std::vector<std::string> names;
  if (shape.header) {
    names.assign(shape.header->cells.begin(), shape.header->cells.end());
    const bool ends_empty = std::ranges::all_of(shape.rows, [&](const Row& row) {
      return row.cells.size() != width || row.cells.back().empty();
    });
    if (names.size() + 1 == width && !ends_empty) names.insert(names.begin(), "");
    while (names.size() > 1 && names.back().empty() && (ends_empty || names.size() > width)) {
      names.pop_back();
    }
  } else {
    names.resize(width);
  }
  for (size_t column = 0; column < names.size(); ++column) {
    if (!names[column].empty()) continue;
    // Beside pandas' index, other columns may have numbers for names.
    const std::string number = std::to_string(column + 1);
    const bool in_use = shape.header && std::ranges::count(shape.header->cells, number) > 0;
    names[column] = in_use ? "Unnamed: " + std::to_string(column) : number;
  }
  return names;
}

// Excel's first line "sep=;".
std::optional<char> DeclaredDelimiter(std::string_view sample) {
  if (sample.size() < 6 || !sample.starts_with("sep=") || sample[5] != '\n') return std::nullopt;
  return ParseDelimiter(sample.substr(4, 1));
}

}  // namespace

void Tally::Add(std::string_view cell) {
  if (IsMissing(cell)) return;
  ++(LooksLikeNumber(cell) ? numbers : (IsList(cell) ? lists : others));
}

ColumnKind Tally::kind() const {
  if (lists > numbers + others) return ColumnKind::kList;
  const size_t rest = others + lists;
  if (numbers == 0) return rest == 0 ? ColumnKind::kEmpty : ColumnKind::kText;
  if (MostlyNumbers(numbers, rest)) return ColumnKind::kNumber;
  return numbers > rest ? ColumnKind::kMixed : ColumnKind::kText;
}

size_t TableShape::CountNumberColumns() const {
  return std::ranges::count(TallyColumns(rows, names.size()), ColumnKind::kNumber, &Tally::kind);
}

bool TableShape::HasUnnamedIndex() const {
  return header && (header->cells[0].empty() || header->cells.size() < names.size());
}

bool TableShape::Fits(const Row& row) const {
  return row.cells.size() >= names.size() &&
         std::ranges::all_of(std::span(row.cells).subspan(names.size()), &std::string_view::empty);
}

char DetectDelimiter(std::string_view sample) {
  char best = kNoDelimiter;
  double best_share = 0;
  // The comma comes last, as it also occurs within numbers and sentences.
  for (const char candidate : {'\t', ';', '|', ','}) {
    const Width width = CommonWidth(SplitRows(sample, {candidate}, kSurveyRows));
    if (width.cells > 1 && width.share > best_share) {
      best = candidate;
      best_share = width.share;
    }
  }
  if (best != kNoDelimiter) return best;
  // Spaces also part words, so they count only between numbers.
  const std::vector<Row> rows = SplitRows(sample, {kAnySpaces}, kSurveyRows);
  const Width width = CommonWidth(rows);
  Tally all;
  for (const Tally& tally : TallyColumns(rows, width.cells)) {
    all.numbers += tally.numbers;
    all.others += tally.others;
  }
  return width.cells > 1 && width.share > 0.5 && all.numbers >= all.others ? kAnySpaces
                                                                           : kNoDelimiter;
}

DecimalMark DetectDecimalMark(const Options& options, std::span<const Row> rows, char delimiter) {
  if (options.decimal == ".") return DecimalMark::kPoint;
  if (options.decimal == ",") return DecimalMark::kComma;
  size_t points = 0;
  size_t commas = 0;
  bool doubtful = delimiter == ';';
  for (const Row& row : rows) {
    for (const std::string_view cell : row.cells) {
      if (cell.find_first_of(".,") == std::string_view::npos) continue;
      const bool by_point = ParseNumber(cell, DecimalMark::kPoint).has_value();
      const bool by_comma = ParseNumber(cell, DecimalMark::kComma).has_value();
      // Addresses such as 10.100.200.100 only look like grouped thousands.
      if (std::ranges::count(cell, '.') == 3 && cell.find(',') == std::string_view::npos) continue;
      if (by_point != by_comma) ++(by_point ? points : commas);
      doubtful = doubtful || (by_comma && cell.find(',') != std::string_view::npos);
    }
  }
  if (points != commas) return points > commas ? DecimalMark::kPoint : DecimalMark::kComma;
  return doubtful ? DecimalMark::kUnknown : DecimalMark::kPoint;
}

TableShape FindTable(std::string_view sample, uint64_t first_line, const Options& options,
                     std::span<const std::string> known_names) {
  TableShape shape;
  std::string_view text = sample;
  std::optional<char> delimiter = DeclaredDelimiter(text);
  if (delimiter) {
    text.remove_prefix(text.find('\n') + 1);
    ++first_line;
  }
  if (options.format == "tsv") delimiter = '\t';
  if (!options.delimiter.empty()) delimiter = ParseDelimiter(options.delimiter);
  shape.dialect = {delimiter ? *delimiter : DetectDelimiter(text), options.quotes};
  shape.body_offset = sample.size() - text.size();
  const size_t width = CommonWidth(SplitRows(text, shape.dialect, kSurveyRows)).cells;
  shape.dialect.width = width;
  std::vector<Row> rows = SplitRows(text, shape.dialect, text.size(), first_line);
  if (std::ranges::all_of(rows, &Row::blank)) return shape;

  const auto [start, has_header] = FindTableTop(rows, width, NumericColumns(rows, width),
                                                WantedNames(options, known_names), options.header);
  for (const Row& row : std::span(rows).first(start)) {
    if (!row.blank()) shape.title.push_back(row.text);
  }
  if (start > 0 || has_header) {
    const size_t length = has_header ? rows[start].text.size() + 1 : 0;
    shape.body_offset = std::min(rows[start].text.data() - sample.data() + length, sample.size());
  }
  if (has_header) shape.header = std::move(rows[start]);
  for (Row& row : std::span(rows).subspan(start + (has_header ? 1 : 0))) {
    if (shape.rows.size() == kRecordsForScales) break;
    if (row.blank() || IsCodeFence(row.text)) continue;
    if (!shape.header || row.cells != shape.header->cells) shape.rows.push_back(std::move(row));
  }

  shape.names = NameColumns(shape, width);
  if (!has_header && known_names.size() == width) {
    shape.names.assign(known_names.begin(), known_names.end());
  }
  shape.decimal = DetectDecimalMark(options, shape.rows, shape.dialect.delimiter);
  return shape;
}

}  // namespace subsieve::readers
