// The rules by which logs are read, for those who feed a session of `patterns` or read times. The
// session itself finds each record's message, level and time.

#ifndef SUBSIEVE_LOG_SYNTAX_H_
#define SUBSIEVE_LOG_SYNTAX_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace subsieve {

struct LogRecord {
  std::string text;    // Its lines as they came.
  uint64_t first = 0;  // The number of the first.
};

// Joins the lines of one stream into records, so that a stack trace stays with the line above it.
// Where a wrapper names each line's container or process, the lines of several may be interleaved.
// Records come out in the order in which they began.
//
// A record ends when the next of its container begins, when it has 256 KiB, or after 64 lines of
// other containers. The oldest also ends while more than 1 MiB is pending.
class LineJoiner {
 public:
  LineJoiner();
  LineJoiner(const LineJoiner& other);
  LineJoiner(LineJoiner&&) noexcept;
  LineJoiner& operator=(LineJoiner other) noexcept;
  ~LineJoiner();

  // Returns whether the line begins a record. A blank one outside a record is dropped. If `line`
  // is several, they stay together. `time` is on any clock that never runs back.
  bool Add(std::string_view line, uint64_t number, int64_t time = 0);
  // Ends the records whose last line came at or before `time`.
  void End(int64_t time = INT64_MAX);
  // Moves out the oldest record, if it has ended.
  bool Take(LogRecord& record);

  // When the last line came of the open record that has waited longest.
  std::optional<int64_t> idle_since() const;
  // What has not been taken yet.
  size_t records() const;
  size_t bytes() const;

  std::string Serialize() const;
  // Nothing if the bytes are not from Serialize.
  static std::optional<LineJoiner> Restore(std::string_view serialized);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// A key of a structured record, or an attribute of one.
struct LogField {
  std::string_view key;
  std::string_view value;
  std::string_view parent = {};  // The key of the outermost object around it, if it is nested.
  bool escaped = false;          // The value has JSON's escapes.
};

// What fields say of their record beside its text.
struct LogHeader {
  std::string_view level = {};  // As in Event::level.
  std::optional<int64_t> timestamp_micros = {};
};

// Adds to `message` the fields that tell events apart, as they count in a line of JSON: codes and
// short errors join its first line, and exceptions and traces go below it.
LogHeader AppendFields(std::span<const LogField> fields, std::string& message);

enum class DateOrder : uint8_t { kUnknown, kDayFirst, kMonthFirst };

struct Moment {
  int64_t micros = 0;  // Since the Unix epoch.
  // As in 01/02/2024 with an unknown order, which is read with the month first.
  bool order_is_guessed = false;
  bool century_is_guessed = false;
};

// Reads text that is a date and nothing else, but for a time of day and a zone (UTC by default).
std::optional<Moment> ReadMoment(std::string_view text, DateOrder order = DateOrder::kUnknown);

}  // namespace subsieve

#endif  // SUBSIEVE_LOG_SYNTAX_H_
