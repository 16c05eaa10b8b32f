// Finds where a table starts, and whether it does so with a header.

#ifndef SUBSIEVE_SERVER_READERS_HEADER_SEARCH_H_
#define SUBSIEVE_SERVER_READERS_HEADER_SEARCH_H_

#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "server/readers/rows.h"

namespace subsieve::readers {

// The header is sought among this many rows.
inline constexpr size_t kTopRows = 30;

struct TableTop {
  size_t row = 0;
  bool is_header = false;
};

// `numeric` lists the columns of numbers, `wanted` has the folded names that a header is expected
// to hold, and `header` is as in Options.
TableTop FindTableTop(std::span<const Row> rows, size_t width, std::vector<size_t> numeric,
                      const std::set<std::string>& wanted, std::optional<bool> header);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_HEADER_SEARCH_H_
