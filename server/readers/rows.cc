#include "server/readers/rows.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "server/readers/cells.h"

namespace subsieve::readers {
namespace {

constexpr size_t kNowhere = std::string_view::npos;
constexpr size_t kLookAheadBytes = size_t{2} << 20;
constexpr std::chrono::milliseconds kLookAheadTime{500};

bool EndsCell(char c, char delimiter) {
  return c == delimiter || c == '\n' || (delimiter == kAnySpaces && c == '\t');
}

size_t SkipPadding(std::string_view text, size_t at, char delimiter) {
  while (at < text.size() && (text[at] == ' ' || (text[at] == '\t' && delimiter != '\t'))) ++at;
  return at;
}

size_t FindClosingQuote(std::string_view text, size_t opening) {
  size_t at = text.find('"', opening + 1);
  while (at != kNowhere && at + 1 < text.size() && text[at + 1] == '"') at = text.find('"', at + 2);
  return at;
}

void AddQuotedCell(std::string_view cell, Row& row) {
  if (cell.find('"') != kNowhere) {
    cell = row.unescaped.emplace_back(
        absl::StrReplaceAll({cell.data(), cell.size()}, {{"\"\"", "\""}}));
  }
  row.cells.push_back(Trim(cell));
}

enum class Quoting : uint8_t { kAlways, kIfClosed, kNever };

// Adds the cell that starts at `at`, and returns its end, or kNowhere if its
// quote stays open.
size_t SplitCell(std::string_view text, size_t at, char delimiter, Quoting quoting, Row& row) {
  if (at < text.size() && text[at] == '"' && quoting != Quoting::kNever) {
    const size_t closing = FindClosingQuote(text, at);
    if (closing == kNowhere && quoting == Quoting::kAlways) return kNowhere;
    if (closing != kNowhere) {
      const size_t end =
          delimiter == kAnySpaces ? closing + 1 : SkipPadding(text, closing + 1, delimiter);
      if (end == text.size() || EndsCell(text[end], delimiter)) {
        AddQuotedCell(text.substr(at + 1, closing - at - 1), row);
        return end;
      }
    }
  }
  size_t end = at;
  while (end < text.size() && !EndsCell(text[end], delimiter)) ++end;
  row.cells.push_back(Trim(text.substr(at, end - at)));
  return end;
}

bool SplitCells(std::string_view text, char delimiter, Quoting quoting, bool whole, Row& row) {
  row.cells.clear();
  row.unescaped.clear();
  row.doubt = Row::Doubt::kNone;
  for (size_t at = 0;; ++at) {
    at = SplitCell(text, SkipPadding(text, at, delimiter), delimiter, quoting, row);
    if (at == kNowhere || (at == text.size() && !whole)) return false;
    if (at == text.size() || text[at] == '\n') {
      if (delimiter == kAnySpaces && row.cells.size() > 1 && row.cells.back().empty()) {
        row.cells.pop_back();
      }
      row.text = text.substr(0, at);
      return true;
    }
  }
}

// Splits the first line by itself, and says whether that makes it a row of `width` cells.
bool SplitLineAlone(std::string_view text, char delimiter, size_t width, Row& row) {
  const std::string_view line = text.substr(0, text.find('\n'));
  SplitCells(line, delimiter, Quoting::kIfClosed, true, row);
  if (row.cells.size() < width) SplitCells(line, delimiter, Quoting::kNever, true, row);
  return row.cells.size() == width;
}

// Judges a row that spans lines. A writer that quotes doubles the quotes within, and the lines of a
// real text seldom each look like a row. Commas are common in text, so between them a column must
// also hold a number or a date on every line.
Row::Doubt JudgeQuote(const Row& joined, char delimiter, size_t width) {
  if (width < 2 || !joined.unescaped.empty()) return Row::Doubt::kNone;
  std::vector<bool> numbered(width, true);
  size_t lines = 0;
  Row row;
  for (std::string_view rest = joined.text; !rest.empty();) {
    const bool fits = SplitLineAlone(rest, delimiter, width, row);
    rest.remove_prefix(std::min(row.text.size() + 1, rest.size()));
    if (row.blank()) continue;
    if (!fits || (lines++ > 0 && row.cells[0].empty())) return Row::Doubt::kNone;
    for (size_t column = 0; column < width; ++column) {
      const std::string_view cell = row.cells[column];
      if (cell.empty() || !absl::ascii_isdigit(cell[0])) numbered[column] = false;
    }
  }
  if (lines < 2) return Row::Doubt::kNone;
  if (delimiter == '\t' || std::ranges::count(numbered, true) > 0) return Row::Doubt::kTakenAsText;
  return lines > 2 ? Row::Doubt::kJoinsRows : Row::Doubt::kNone;
}

// An array of JSON values may go on for ever without a line break.
bool StartsJsonArray(std::string_view text) {
  return text.starts_with("[{") || text.starts_with("[[");
}

}  // namespace

std::optional<char> ParseDelimiter(std::string_view option) {
  if (option == "tab" || option == "\\t") return '\t';
  if (option == "space") return kAnySpaces;
  if (option.size() != 1 || option == "\"" || option == "\n" || (option[0] & 0x80) != 0) {
    return std::nullopt;
  }
  return option[0];
}

bool Row::blank() const { return std::ranges::all_of(cells, &std::string_view::empty); }

bool SplitRow(std::string_view text, char delimiter, bool whole, Row& row) {
  return SplitCells(text, delimiter, Quoting::kAlways, whole, row);
}

bool SplitTableRow(std::string_view text, const Dialect& dialect, bool whole, Row& row) {
  const char delimiter = dialect.delimiter;
  const Quoting quoting = dialect.quotes == false ? Quoting::kNever : Quoting::kAlways;
  const bool split = SplitCells(text, delimiter, quoting, whole, row);
  if (dialect.quotes.has_value() || (!split && !whole)) return split;

  const size_t width = dialect.width > 0 ? dialect.width : row.cells.size();
  const bool spans_lines = split && row.text.find('\n') != kNowhere;
  if (spans_lines) row.doubt = JudgeQuote(row, delimiter, width);
  // Most programs that write tabs never quote, so there a quote may also stay open or join cells.
  if (delimiter == '\t' && (!split || row.cells.size() < width)) {
    if (Row alone; SplitLineAlone(text, delimiter, width, alone) || dialect.width == 0) {
      row.doubt = Row::Doubt::kTakenAsText;
    }
  }
  if (row.doubt != Row::Doubt::kTakenAsText) return split;
  SplitLineAlone(text, delimiter, width, row);
  row.doubt = Row::Doubt::kTakenAsText;
  return true;
}

std::vector<Row> SplitRows(std::string_view text, const Dialect& dialect, size_t limit,
                           uint64_t first_line) {
  std::vector<Row> rows;
  uint64_t line = first_line;
  while (!text.empty() && rows.size() < limit) {
    Row row;
    const bool closed = SplitTableRow(text, dialect, true, row);
    const std::string_view used = closed ? row.text : text.substr(0, text.find('\n'));
    row.line = line;
    row.cells.shrink_to_fit();
    if (closed) rows.push_back(std::move(row));
    line += std::ranges::count(used, '\n') + 1;
    text.remove_prefix(std::min(used.size() + 1, text.size()));
  }
  return rows;
}

std::vector<std::string_view> FirstLines(std::string_view text, size_t limit) {
  std::vector<std::string_view> lines;
  while (!text.empty() && lines.size() < limit) {
    const std::string_view line = text.substr(0, text.find('\n'));
    if (!Trim(line).empty()) lines.push_back(Trim(line));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
  return lines;
}

std::string_view TextCursor::LookAhead(bool more) {
  const size_t known = more ? seen_ahead_ : 0;
  Deadline deadline = Deadline::max();
  size_t end = 0;  // Of the last whole line.
  size_t searched = 0;
  size_t lines = 0;
  hurried_ = false;
  while (true) {
    const std::string_view text = stream_.data().substr(0, kLookAheadBytes);
    for (; lines < lines_ahead_ && (searched = text.find('\n', searched)) != kNowhere; ++lines) {
      end = ++searched;
    }
    searched = text.size();
    if (lines == lines_ahead_ || text.size() == kLookAheadBytes) break;
    if (deadline == Deadline::max() &&
        (StartsJsonArray(text) ||
         (end > known && !Trim(text.substr(known, end - known)).empty()))) {
      deadline = Deadline::clock::now() + kLookAheadTime;
    }
    if (!stream_.Fill(deadline)) {
      if (stream_.complete()) end = stream_.data().size();
      hurried_ = !stream_.finished();
      break;
    }
  }
  seen_ahead_ = end;
  const bool in_first_line = end == 0 && (!stream_.finished() || StartsJsonArray(stream_.data()));
  return stream_.data().substr(0, in_first_line ? kLookAheadBytes : end);
}

absl::StatusOr<bool> TextCursor::NextLine(std::string_view& line) {
  bool too_long = false;
  size_t end = stream_.data().find('\n');
  while (end == kNowhere) {
    if (stream_.data().size() > kMaxRecordBytes) {
      too_long = true;
      stream_.Consume(stream_.data().size());
    }
    const size_t searched = stream_.data().size();
    if (stream_.Fill()) {
      end = stream_.data().find('\n', searched);
    } else if (stream_.complete() && (searched > 0 || too_long)) {
      end = searched;
    } else {
      return false;
    }
  }
  line = stream_.data().substr(0, end);
  stream_.Consume(std::min(end + 1, stream_.data().size()));
  ++next_line_;
  if (too_long || end > kMaxRecordBytes) {
    return absl::InvalidArgumentError("the line is longer than 16 MiB");
  }
  return true;
}

absl::StatusOr<bool> TextCursor::NextRow(const Dialect& dialect, Row& row) {
  row.line = next_line_;
  while (true) {
    const std::string_view text = stream_.data();
    // A quote that is still open after the longest record will never count as closed.
    const bool overlong = text.size() > kMaxRecordBytes;
    if (!text.empty() &&
        (SplitTableRow(text, dialect, stream_.complete(), row) ||
         (overlong && SplitTableRow(text, dialect, true, row) && row.text.size() < text.size()))) {
      Skip(std::min(row.text.size() + 1, text.size()));
      return true;
    }
    if (!text.empty() && (stream_.complete() || overlong)) {
      // Only the first line is given up: those after a stray quote may be sound.
      std::string_view line;
      absl::StatusOr<bool> skipped = NextLine(line);
      if (!skipped.ok() || !*skipped) return skipped;
      return absl::InvalidArgumentError(
          "a quotation mark is never closed (--no-quotes takes it as text)");
    }
    if (stream_.finished()) return false;
    stream_.Fill();
  }
}

void TextCursor::Skip(size_t bytes) {
  next_line_ += std::ranges::count(stream_.data().substr(0, bytes), '\n');
  stream_.Consume(bytes);
}

}  // namespace subsieve::readers
