// The table of a log's events.

#ifndef SUBSIEVE_SERVER_OUTPUT_EVENTS_H_
#define SUBSIEVE_SERVER_OUTPUT_EVENTS_H_

#include <cstddef>
#include <optional>
#include <string>

#include "subsieve/v1/summary.pb.h"

namespace subsieve::output {

// The defaults suit a pipe: each event takes one line, however long.
struct TableLayout {
  // Patterns are wrapped to fit so many columns, and cut after a few lines.
  std::optional<size_t> width = {};
  // Each event then takes one line. If there are too many, the severe and the frequent stay.
  std::optional<size_t> height = {};
  bool colour = false;
  // Adds the file and line of each event's example.
  bool with_origin = false;
};

// For a summary of `patterns`: a heading, the events by falling count, and a line on what is not
// shown. It is safe on a terminal.
std::string EventsTable(const v1::Summary& summary, const TableLayout& layout = {});

}  // namespace subsieve::output

#endif  // SUBSIEVE_SERVER_OUTPUT_EVENTS_H_
