// Which items a page lists, and the table that lists them.

#ifndef SUBSIEVE_SERVER_REPORT_LISTING_H_
#define SUBSIEVE_SERVER_REPORT_LISTING_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "server/report/report.h"

namespace subsieve::report {

// Holds indices into Report::items, in the order of the rows: best first, or for events the errors
// and then the most frequent.
class Listing {
 public:
  // Lists up to `most_rows` of the items that hold every word of `filter`, in any case.
  Listing(const Report& report, std::string_view filter, size_t most_rows);

  const std::vector<size_t>& matches() const { return matches_; }
  bool Matches(size_t index) const { return rows_[index] != kNoRow; }
  bool HasRow(size_t index) const { return rows_[index] < most_rows_; }

  // `head` is the heading cells, and `draw_row` gives an item's row. All but the first rows are
  // folded, so that a browser need not lay them out until they are wanted.
  std::string DrawTable(const char* kind, const std::string& head,
                        const std::function<std::string(size_t index)>& draw_row) const;

 private:
  static constexpr size_t kNoRow = SIZE_MAX;

  std::vector<size_t> matches_;
  std::vector<size_t> rows_;  // For each item, its place in `matches_`.
  size_t most_rows_;
};

// What an item is shown as: its text, or failing that the start of its vector.
std::string Describe(const Item& item);

// Those of an item's labels that its text does not show already.
std::string DrawLabels(const Item& item);

// How many records the counts are shares of.
uint64_t TotalCount(const Report& report);

// The table of a summary that is not a log's.
std::string DrawItems(const Report& report, const Listing& listing);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_LISTING_H_
