// Finds a table in the start of a file: its delimiter, header and kinds of column.

#ifndef SUBSIEVE_SERVER_READERS_TABLE_SHAPE_H_
#define SUBSIEVE_SERVER_READERS_TABLE_SHAPE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/readers/cells.h"
#include "server/readers/options.h"
#include "server/readers/rows.h"

namespace subsieve::readers {

enum class ColumnKind : uint8_t {
  kEmpty,
  kText,
  kMixed,   // Mostly numbers, but too many other values to be slips.
  kNumber,  // But for a slip or two.
  kList,    // Such as "[0.1, 0.2]".
};

// The cells of a column that are not missing.
struct Tally {
  void Add(std::string_view cell);
  ColumnKind kind() const;

  size_t numbers = 0;
  size_t lists = 0;
  size_t others = 0;
};

// Its views point into the sample.
struct TableShape {
  Dialect dialect;
  DecimalMark decimal = DecimalMark::kPoint;
  std::optional<Row> header;
  std::vector<Row> rows;  // Those below the header that are not blank.
  // Lines that were passed over above the table, and are not blank.
  std::vector<std::string_view> title;
  // From the header. A column without a name goes by its number, from 1.
  std::vector<std::string> names;
  size_t body_offset = 0;  // Where the data starts in the sample.

  // Whether a row has a cell for each column, and nothing beyond.
  bool Fits(const Row& row) const;
  // Whether the header leaves the first column without a name, as pandas and R do for their index.
  bool HasUnnamedIndex() const;
  size_t CountNumberColumns() const;
};

// The delimiter that gives most rows the same width, or kNoDelimiter.
char DetectDelimiter(std::string_view sample);

DecimalMark DetectDecimalMark(const Options& options, std::span<const Row> rows, char delimiter);

// `known_names` are those of an earlier table of the same command, if any.
TableShape FindTable(std::string_view sample, uint64_t first_line, const Options& options,
                     std::span<const std::string> known_names = {});

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_TABLE_SHAPE_H_
