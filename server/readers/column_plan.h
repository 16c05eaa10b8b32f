// Decides which of a table's columns fill which fields of an element.

#ifndef SUBSIEVE_SERVER_READERS_COLUMN_PLAN_H_
#define SUBSIEVE_SERVER_READERS_COLUMN_PLAN_H_

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/parser.h"
#include "server/readers/table_survey.h"

namespace subsieve::readers {

// Columns go by their place in Table::columns. v1::Layout is the same by name.
struct ColumnPlan {
  struct Field {
    size_t column;
    bool optional = false;  // It only has a likely name, so a value that does not fit is left out.
  };
  struct Part {
    size_t column;
    bool list;  // A whole vector in each cell, which is not scaled.
    ColumnScale scale = {};
  };
  struct Label {
    size_t column;
    std::string name;
  };

  std::vector<Part> vector;
  bool optional_vector = false;
  std::vector<size_t> text;
  std::vector<Label> labels;
  std::optional<size_t> labels_object;
  std::optional<size_t> name;  // For Record::name.
  std::optional<Field> id;
  std::optional<Field> tokens;
  std::optional<Field> neighbors;
  std::optional<Field> score;
  std::optional<Field> cost;
  std::optional<Field> timestamp;
  std::optional<Field> payload;
  // The text is a JSON object of its columns, in which a log's message and level are found.
  bool text_as_json = false;
  bool every_string = false;  // The text is that, of its columns.
  bool score_is_distance = false;
  bool split_signs = false;
  // A missing value is a field that the element lacks, as in JSON. Otherwise it is an empty cell.
  bool keeps_gaps = false;
  bool fills_score = false;     // With 0.
  std::string estimated_scale;  // The method, if the scales rest on the rows.

  // A row with this many cells has all that is read.
  size_t CellsNeeded() const;
};

// The fields that one column fills.
struct SingleField {
  const char* name;
  std::optional<ColumnPlan::Field> ColumnPlan::* planned;
  std::string Options::* named;
};
inline constexpr auto kSingleFields = std::to_array<SingleField>({
    {"id", &ColumnPlan::id, &Options::id},
    {"score", &ColumnPlan::score, &Options::score},
    {"cost", &ColumnPlan::cost, &Options::cost},
    {"timestamp", &ColumnPlan::timestamp, &Options::timestamp},
    {"tokens", &ColumnPlan::tokens, &Options::tokens},
    {"neighbors", &ColumnPlan::neighbors, &Options::neighbors},
    {"payload", &ColumnPlan::payload, &Options::payload},
});

// Takes the scales from the input's agreement, or else estimates them and records them there. Tells
// the user what it chose.
absl::StatusOr<ColumnPlan> PlanColumns(const InputFile& input, const TableSurvey& survey);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_COLUMN_PLAN_H_
