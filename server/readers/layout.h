// A client's tables: choosing their v1::Layout, and reading them by it.

#ifndef SUBSIEVE_SERVER_READERS_LAYOUT_H_
#define SUBSIEVE_SERVER_READERS_LAYOUT_H_

#include <optional>

#include "absl/status/statusor.h"
#include "server/readers/column_plan.h"

namespace subsieve::v1 {
class ChooseLayoutRequest;
class ChooseLayoutResponse;
class Layout;
class Table;
}  // namespace subsieve::v1

namespace subsieve::readers {

// Every error is InvalidArgument.
class LayoutChooser {
 public:
  // `options` has what the configuration needs. `first` must outlive this, and its rows are not
  // read: give them to Add.
  LayoutChooser(const v1::ChooseLayoutRequest& first, Options options);

  absl::Status Add(const v1::Table& rows);
  // Only after Add has succeeded.
  absl::Status Choose(v1::ChooseLayoutResponse& response) const;

 private:
  const v1::ChooseLayoutRequest& request_;
  Options options_;
  std::optional<TableSurvey> survey_;
};

// Adds to the table the columns that the layout's paths stand for.
absl::StatusOr<ColumnPlan> PlanOfLayout(const v1::Layout& layout, Table& table);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_LAYOUT_H_
