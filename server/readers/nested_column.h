// Columns whose cells are read as JSON values are, so that lists, objects, conversations and paths
// mean the same in a table as in JSON Lines.

#ifndef SUBSIEVE_SERVER_READERS_NESTED_COLUMN_H_
#define SUBSIEVE_SERVER_READERS_NESTED_COLUMN_H_

#include <optional>
#include <string>
#include <vector>

#include "server/readers/json_values.h"
#include "server/readers/table.h"

namespace subsieve::readers {

// A subclass writes Has and AppendJson.
class NestedColumn : public Column {
 public:
  using Column::Column;

  // Nothing for a null.
  std::optional<JsonValue> Value(size_t row);

  std::string_view Text(size_t row) override;
  std::string_view EveryString(size_t row) override;
  double NumberOrNan(size_t row) override;
  std::optional<size_t> Length(size_t row) override;
  absl::Status AppendVector(size_t row, std::vector<float>& vector) override;
  absl::StatusOr<WeightedNamesView> Names(size_t row) override;
  absl::Status AppendLabels(size_t row, std::vector<Label>& labels) override;
  void Profile(size_t row, FieldProfile& profile) override;

 private:
  // Of a row that is there, with the faults of the last one forgotten.
  JsonValue Start(size_t row);

  simdjson::dom::parser parser_;
  std::string json_;
  std::optional<size_t> parsed_row_;
  std::optional<JsonValue> parsed_;
  JsonValues values_;
  NameList names_;
};

// Adds a column for `path` unless one has that very name, if the path leads into a column, or the
// table is made from objects.
void AddPathColumn(const std::string& path, Table& table);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_NESTED_COLUMN_H_
