// Cuts decoded text into lines, and into rows of cells.

#ifndef SUBSIEVE_SERVER_READERS_ROWS_H_
#define SUBSIEVE_SERVER_READERS_ROWS_H_

#include <cstddef>
#include <cstdint>
#include <list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/stream.h"

namespace subsieve::readers {

// Delimiters with a meaning of their own.
inline constexpr char kAnySpaces = ' ';
inline constexpr char kNoDelimiter = '\n';

// The character that Options::delimiter names, if it names one.
std::optional<char> ParseDelimiter(std::string_view option);

struct Row {
  std::vector<std::string_view> cells;  // Unquoted and trimmed.
  std::string_view text;                // Without the line ending.
  uint64_t line = 0;
  std::list<std::string> unescaped;  // Holds the cells that had doubled quotes.
  // What SplitTableRow made of a doubtful quotation mark.
  enum class Doubt : uint8_t { kNone, kTakenAsText, kJoinsRows } doubt = Doubt::kNone;

  bool blank() const;
};

// Splits the row at the start of `text`, by RFC 4180. A cell with more text
// after its closing quote was not quoted at all, and is taken as it stands.
// False if the row's end is missing; with `whole`, only an open quote causes that.
bool SplitRow(std::string_view text, char delimiter, bool whole, Row& row);

// How a table's rows are written.
struct Dialect {
  char delimiter = ',';
  std::optional<bool> quotes = {};  // As in Options.
  size_t width = 0;                 // 0 if it is not known yet.
};

// As SplitRow, but a quotation mark that would swallow whole rows or cells is taken as text.
bool SplitTableRow(std::string_view text, const Dialect& dialect, bool whole, Row& row);

// The first rows of whole lines, up to `limit`, numbered from `first_line`.
std::vector<Row> SplitRows(std::string_view text, const Dialect& dialect, size_t limit,
                           uint64_t first_line = 1);

// The first lines that are not blank, trimmed, up to `limit`.
std::vector<std::string_view> FirstLines(std::string_view text, size_t limit);

// A line that only marks a block of code in Markdown.
inline bool IsCodeFence(std::string_view line) { return line.starts_with("```"); }

// A position in a decoded stream. Its Next methods return false at the end, and
// InvalidArgument for a record that they passed over. What they yield is valid
// until the next call.
class TextCursor {
 public:
  TextCursor(Stream& stream, size_t lines_ahead) : stream_(stream), lines_ahead_(lines_ahead) {}

  // The first `lines_ahead` lines within 2 MiB, without consuming them. It waits for one
  // line, or one more than the last call gave if `more`, and then half a second.
  std::string_view LookAhead(bool more = false);
  // Whether a slow pipe made the last look-ahead shorter.
  bool hurried() const { return hurried_; }

  absl::StatusOr<bool> NextLine(std::string_view& line);
  absl::StatusOr<bool> NextRow(const Dialect& dialect, Row& row);
  // Consumes bytes that the stream holds, and counts their lines.
  void Skip(size_t bytes);

  Stream& stream() const { return stream_; }
  uint64_t next_line() const { return next_line_; }

 private:
  Stream& stream_;
  size_t lines_ahead_;
  uint64_t next_line_ = 1;
  size_t seen_ahead_ = 0;
  bool hurried_ = false;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_ROWS_H_
