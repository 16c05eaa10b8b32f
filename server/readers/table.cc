#include "server/readers/table.h"

#include "server/readers/fields.h"
#include "server/readers/names.h"

namespace subsieve::readers {

absl::Status Column::AppendVector(size_t row, std::vector<float>& vector) {
  return AppendNumberList(Trim(Text(row)), vector);
}

absl::StatusOr<WeightedNamesView> Column::Names(size_t row) {
  const std::string_view cell = Trim(Text(row));
  absl::Status status = token_numbers_.Read(IsMissing(cell) ? "" : cell);
  if (!status.ok()) return status;
  return WeightedNamesView{.names = token_numbers_.names()};
}

void Column::AppendJson(size_t row, std::string& json) {
  const std::string_view cell = Text(row);
  if (type_ == ColumnType::kBoolean && (cell == "true" || cell == "false")) {
    json += cell;
  } else {
    json += numeric ? JsonNumber(cell, decimal) : JsonString(cell);
  }
}

void Column::Profile(size_t row, FieldProfile& profile) {
  if (type_ > ColumnType::kNumber) return;
  const std::string_view cell = Trim(Text(row));
  // A number with a doubtful decimal mark is still one, and gets its error when it is read.
  std::optional<double> number = ParseNumber(cell, DecimalMark::kPoint);
  if (!number) number = ParseNumber(cell, DecimalMark::kComma);
  const std::string word = cell.size() > 5 ? "" : FoldName(cell);
  if (number) {
    profile.AddNumber(*number);
  } else if (!IsMissing(cell) && word != "true" && word != "false") {
    profile.AddString(cell);
  }
}

std::vector<std::string> Table::Names() const {
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const auto& column : columns) names.push_back(column->name());
  return names;
}

}  // namespace subsieve::readers
