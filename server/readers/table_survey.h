// What the first rows of a table show about its columns.

#ifndef SUBSIEVE_SERVER_READERS_TABLE_SURVEY_H_
#define SUBSIEVE_SERVER_READERS_TABLE_SURVEY_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/meaning.h"
#include "server/readers/scales.h"
#include "server/readers/table.h"
#include "server/readers/table_shape.h"

namespace subsieve::readers {

struct ColumnSurvey {
  // As its cells look, or with none as its type says.
  ColumnKind kind() const;
  // Whether its cells are whole vectors, printed in any way.
  bool HoldsVectors() const;
  // Whether they are lists of any kind, or objects of weights.
  bool HoldsLists() const;

  ColumnType type;
  bool derived;
  FieldProfile profile;  // Of the first kRecordsForMeaning rows, as are the next three.
  size_t lists = 0;
  size_t texts = 0;
  size_t printed_vectors = 0;
  size_t present = 0;
  Tally tally = {};
  Moments moments = {};
  // Its first numbers, if each is above the one before.
  std::vector<double> rising = {};
  std::string first_cell = {};
};

// It takes the rows in pieces, and holds none of them.
class TableSurvey {
 public:
  // `unnamed_index` is as in TableShape.
  explicit TableSurvey(const Table& first, bool unnamed_index = false);

  // It must have the columns of the first.
  void Add(Table& table);

  // The written rule, applied to the columns that are not `taken`.
  absl::StatusOr<Meaning> ChooseMeaning(const std::vector<bool>& taken, TextWish wish) const;

  std::vector<std::string> names;
  std::vector<ColumnSurvey> columns;
  size_t listed;  // These two are as in Table.
  std::vector<size_t> outermost;
  size_t rows = 0;
  bool has_unnamed_index;
  bool has_header = true;
  bool as_objects;       // Its rows stand for JSON objects, which need not all have the same keys.
  bool hurried = false;  // A slow pipe cut the rows short.
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_TABLE_SURVEY_H_
