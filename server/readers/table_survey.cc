#include "server/readers/table_survey.h"

#include <algorithm>
#include <cmath>

namespace subsieve::readers {
namespace {

void AddNumber(double number, ColumnSurvey& survey) {
  std::vector<double>& rising = survey.rising;
  if (rising.size() == survey.moments.count && rising.size() < kRecordsForScales) {
    rising.empty() || number > rising.back() ? rising.push_back(number) : rising.clear();
  }
  survey.moments.Add(number);
  ++survey.tally.numbers;
}

// `sound`: its row has a cell for each column. `early`: the written rule looks at it.
void AddCell(Column& column, size_t row, bool sound, bool early, ColumnSurvey& survey) {
  ++survey.present;
  if (const std::optional<double> number = column.Number(row)) {
    if (!std::isfinite(*number)) return;
    if (early) survey.profile.AddNumber(*number);
    if (sound) AddNumber(*number, survey);
    survey.texts += early ? 1 : 0;
    return;
  }
  if (early) column.Profile(row, survey.profile);
  if (early && column.Length(row)) ++survey.lists;
  if (column.type() == ColumnType::kBoolean) survey.moments.Add(column.Text(row) == "true" ? 1 : 0);
  if (column.nested() || column.type() == ColumnType::kBytes) return;
  const std::string_view cell = Trim(column.Text(row));
  if (sound) survey.tally.Add(cell);
  if (!early || IsMissing(cell)) return;
  ++survey.texts;
  if (LooksLikeNumberList(cell) || HoldsSeveralNumbers(cell)) ++survey.printed_vectors;
  if (survey.first_cell.empty()) survey.first_cell = cell;
}

}  // namespace

ColumnKind ColumnSurvey::kind() const {
  if (type == ColumnType::kWholeNumber || type == ColumnType::kNumber) {
    return present > 0 || tally.numbers > 0 ? ColumnKind::kNumber : ColumnKind::kEmpty;
  }
  if (type < ColumnType::kNumberList || profile.holds_numbers()) return tally.kind();
  if (type == ColumnType::kNumberList || profile.holds_number_lists()) return ColumnKind::kList;
  return profile.present() > 0 ? ColumnKind::kText : ColumnKind::kEmpty;
}

bool ColumnSurvey::HoldsVectors() const {
  return kind() == ColumnKind::kList ||
         (kind() == ColumnKind::kText && printed_vectors * 2 > texts);
}

bool ColumnSurvey::HoldsLists() const {
  if (type != ColumnType::kJson) return type >= ColumnType::kNumberList;
  return lists * 2 > std::min(present, kRecordsForMeaning);
}

TableSurvey::TableSurvey(const Table& first, bool unnamed_index)
    : names(first.Names()),
      listed(first.listed),
      outermost(first.outermost),
      has_unnamed_index(unnamed_index),
      as_objects(first.from_objects) {
  for (const auto& column : first.columns) {
    const bool index = unnamed_index && columns.empty();
    columns.push_back(
        {column->type(), column->derived,
         FieldProfile(column->name(), index ? NameKind::kIdentifier : KindOfName(column->name()))});
  }
}

void TableSurvey::Add(Table& table) {
  for (size_t place = 0; place < columns.size(); ++place) {
    Column& column = *table.columns[place];
    // Reading a struct whole would read each member again.
    const size_t count = column.type() == ColumnType::kStruct && place >= listed
                             ? std::min<size_t>(table.rows, 1)
                             : table.rows;
    for (size_t row = 0; row < count; ++row) {
      if (!column.Has(row)) continue;
      AddCell(column, row, table.ragged.empty() || !table.ragged[row],
              rows + row < kRecordsForMeaning, columns[place]);
    }
  }
  rows += table.rows;
}

absl::StatusOr<Meaning> TableSurvey::ChooseMeaning(const std::vector<bool>& taken,
                                                   TextWish wish) const {
  std::vector<FieldProfile> profiles;
  for (size_t column = 0; column < listed; ++column) {
    if (!taken[column]) profiles.push_back(columns[column].profile);
  }
  return readers::ChooseMeaning(profiles, std::min(rows, kRecordsForMeaning),
                                names.empty() ? "" : names[0], wish);
}

}  // namespace subsieve::readers
