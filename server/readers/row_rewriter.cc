#include "server/readers/row_rewriter.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "server/readers/fields.h"
#include "server/readers/names.h"

namespace subsieve::readers {

RowRewriter::RowRewriter(const InputFile& input, const TableShape& shape,
                         const std::vector<bool>& numeric)
    : first_(input.agreement), decimal_(shape.decimal) {
  if (first_.column_names.empty()) {
    first_.column_names = shape.names;
    first_.delimiter = shape.dialect.delimiter;
    first_.quotes = shape.dialect.quotes;
    first_.decimal = shape.decimal;
    first_.numeric = numeric;
  }
  if (input.companion) return;
  std::vector<bool> placed(shape.names.size());
  bool same = shape.dialect.delimiter == first_.delimiter &&
              shape.names.size() == first_.column_names.size();
  if (same && shape.names == first_.column_names) return;
  for (const std::string& name : first_.column_names) {
    const std::vector<size_t> matches = MatchName(shape.names, name);
    const auto free = std::ranges::find_if(matches, [&](size_t match) { return !placed[match]; });
    same = same && free != matches.end() && *free == sources_.size();
    sources_.push_back(free == matches.end() ? std::nullopt : std::optional(*free));
    if (free != matches.end()) placed[*free] = true;
  }
  std::vector<std::string> others;
  for (size_t column = 0; column < placed.size(); ++column) {
    if (!placed[column]) others.push_back(shape.names[column]);
  }
  // A column of text under another name is what was compared, and must not vanish.
  const bool unrelated =
      others.size() == shape.names.size() ||
      (!others.empty() && std::ranges::count(sources_, std::optional<size_t>()) > 0);
  if (same || unrelated) sources_.clear();
  if (others.empty() || first_.header.empty()) return;
  input.Warn(unrelated ? "its columns (" + ListNames(shape.names) +
                             ") are not the first table's, so its rows do not fit the header that "
                             "is printed; give the files the same columns"
                       : "its rows are printed without " + ListNames(others) +
                             ", which the first table lacks; name this file first to keep that");
}

std::string_view RowRewriter::Rewrite(const Row& row) {
  if (sources_.empty()) return row.text;
  text_.clear();
  for (size_t column = 0; column < sources_.size(); ++column) {
    if (column > 0) text_ += first_.delimiter;
    std::string_view cell = sources_[column] ? row.cells[*sources_[column]] : "";
    std::array<char, 32> digits{};
    if (const std::optional<double> number = ParseNumber(cell, decimal_);
        number && first_.numeric[column] && number != ParseNumber(cell, first_.decimal)) {
      char* end = std::to_chars(digits.begin(), digits.end(), *number).ptr;
      if (first_.decimal == DecimalMark::kComma) std::replace(digits.begin(), end, '.', ',');
      cell = {digits.data(), end};
    }
    AppendCell(cell, first_.delimiter, text_);
  }
  return text_;
}

}  // namespace subsieve::readers
