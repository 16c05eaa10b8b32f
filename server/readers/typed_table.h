// The columns of a client's table, or of a Parquet file.

#ifndef SUBSIEVE_SERVER_READERS_TYPED_TABLE_H_
#define SUBSIEVE_SERVER_READERS_TYPED_TABLE_H_

#include "absl/status/statusor.h"
#include "server/readers/options.h"
#include "server/readers/table.h"

namespace subsieve::v1 {
class Table;
}  // namespace subsieve::v1

namespace subsieve::readers {

// It points into the message. InvalidArgument if the parts of that do not fit together.
absl::StatusOr<Table> ViewTable(const v1::Table& message);

// Adds a column for each path that the options name.
void AddPathColumns(const Options& options, Table& table);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_TYPED_TABLE_H_
