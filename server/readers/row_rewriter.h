// Chosen rows are printed under the first table's header, so those of later tables must fit it.

#ifndef SUBSIEVE_SERVER_READERS_ROW_REWRITER_H_
#define SUBSIEVE_SERVER_READERS_ROW_REWRITER_H_

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/readers/parser.h"
#include "server/readers/table_shape.h"

namespace subsieve::readers {

class RowRewriter {
 public:
  // The first table settles the agreement's columns. For a later one, it warns of columns that have
  // no place under the first header. `numeric` is as in Agreement.
  RowRewriter(const InputFile& input, const TableShape& shape, const std::vector<bool>& numeric);

  // With the first table's order of columns, delimiter and decimal mark. Valid until the next call.
  std::string_view Rewrite(const Row& row);

 private:
  Agreement& first_;
  DecimalMark decimal_;
  // For each of the first table's columns, ours. Empty if rows stay as they are.
  std::vector<std::optional<size_t>> sources_;
  std::string text_;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_ROW_REWRITER_H_
