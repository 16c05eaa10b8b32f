// Finds a table's columns by name or by kind, and remembers which have a use.

#ifndef SUBSIEVE_SERVER_READERS_COLUMN_FINDER_H_
#define SUBSIEVE_SERVER_READERS_COLUMN_FINDER_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "server/readers/parser.h"
#include "server/readers/table_survey.h"

namespace subsieve::readers {

// What is not found is left out of an answer, and `status` has the first such fault.
struct ColumnFinder {
  void Fail(const std::string& message) { status.Update(absl::FailedPreconditionError(message)); }
  size_t Take(size_t column) {
    taken[column] = true;
    return column;
  }

  // By name, or else by number from 1.
  std::vector<size_t> Match(std::string_view name) const;
  // The one with this very name.
  std::optional<size_t> Exactly(std::string_view name) const;
  // These two take what they find. `use` is what a message says it is for.
  std::optional<size_t> Find(const std::string& use, const std::string& name);
  // Each name may be a range, FIRST:LAST.
  std::vector<size_t> FindAll(const std::string& use, const std::vector<std::string>& names);

  // The listed columns that are not taken, and pass the test.
  template <typename Test>
  std::vector<size_t> FreeIf(Test test) const {
    std::vector<size_t> columns;
    for (size_t column = 0; column < survey.listed; ++column) {
      if (!taken[column] && test(survey.columns[column])) columns.push_back(column);
    }
    return columns;
  }
  std::vector<size_t> Free(ColumnKind kind) const {
    return FreeIf([&](const ColumnSurvey& column) { return column.kind() == kind; });
  }

  std::vector<std::string> Names(const std::vector<size_t>& columns) const;
  std::string List(const std::vector<size_t>& columns) const;
  // For a name that matched nothing.
  std::string Suggest(std::string_view name) const;

  const InputFile& input;
  const TableSurvey& survey;
  std::vector<bool> taken = std::vector<bool>(survey.columns.size());
  absl::Status status = {};
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_COLUMN_FINDER_H_
