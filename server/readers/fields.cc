#include "server/readers/fields.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "server/readers/json_element.h"
#include "server/readers/names.h"

namespace subsieve::readers {

// Whole numbers keep their digits, as a double may not hold them. A leading zero marks a code.
std::string JsonNumber(std::string_view cell, DecimalMark mark) {
  const std::optional<double> number = ParseNumber(cell, mark);
  if (!number) return IsMissing(cell) ? "null" : JsonString(cell);
  if (cell.size() > 1 && cell[0] == '0' && absl::ascii_isdigit(cell[1])) return JsonString(cell);
  if (std::ranges::all_of(cell, absl::ascii_isdigit)) return std::string(cell);
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.begin(), digits.end(), *number).ptr};
}

std::vector<Field> SplitFields(std::string_view original, const Agreement& agreement) {
  if (auto fields = FieldsOfJsonObject(Trim(original))) return *std::move(fields);
  const std::vector<std::string>& names = agreement.column_names;
  Row row;
  if (names.empty() ||
      !SplitTableRow(original, {agreement.delimiter, agreement.quotes, names.size()}, true, row) ||
      row.cells.size() < names.size()) {
    return {{"text", std::string(original), JsonString(original)}};
  }
  std::vector<Field> fields;
  for (size_t column = 0; column < names.size(); ++column) {
    const std::string_view cell = row.cells[column];
    fields.push_back(
        {names[column], std::string(cell),
         agreement.numeric[column] ? JsonNumber(cell, agreement.decimal) : JsonString(cell)});
  }
  return fields;
}

std::vector<float> Unscale(std::string_view original, std::span<const float> vector,
                           const Agreement& agreement) {
  std::vector<float> values(vector.begin(), vector.end());
  if (!agreement.scales || agreement.scales->size() != values.size()) return values;
  std::multimap<std::string, std::string> written;
  for (Field& field : SplitFields(original, agreement)) {
    written.emplace(std::move(field.name), std::move(field.json));
  }
  for (size_t at = 0; at < values.size(); ++at) {
    const ColumnScale& scale = (*agreement.scales)[at];
    // The record's own digits are exact, and undoing the scale is not.
    double value = (values[at] * scale.divisor) + scale.offset;
    if (written.count(scale.column) == 1) {
      const std::string& json = written.find(scale.column)->second;
      value = json == "null" ? std::numeric_limits<double>::quiet_NaN()
                             : ParsePlainNumber(json).value_or(value);
    }
    values[at] = static_cast<float>(value);
  }
  return values;
}

void AppendCell(std::string_view cell, char delimiter, std::string& row) {
  const std::array special = {delimiter, '"', '\n', '\r'};
  if (cell.find_first_of(special.data(), 0, special.size()) == std::string_view::npos &&
      !(cell.empty() && delimiter == kAnySpaces)) {
    row += cell;
    return;
  }
  row += '"';
  for (const char c : cell) row.append(c == '"' ? 2 : 1, c);
  row += '"';
}

std::string JsonString(std::string_view text) {
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string quoted = "\"";
  for (const unsigned char c : text) {
    if (c == '"' || c == '\\' || c == '\n') {
      quoted += {'\\', c == '\n' ? 'n' : static_cast<char>(c)};
    } else if (c < ' ') {
      quoted += {'\\', 'u', '0', '0', kHex[c / 16], kHex[c % 16]};
    } else {
      quoted += static_cast<char>(c);
    }
  }
  return quoted + '"';
}

}  // namespace subsieve::readers
