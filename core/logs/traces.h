// Which lines continue a record: the shapes of stack traces.

#ifndef SUBSIEVE_CORE_LOGS_TRACES_H_
#define SUBSIEVE_CORE_LOGS_TRACES_H_

#include <cstdint>
#include <string_view>

namespace subsieve::internal {

// A line as its program wrote it.
struct BareLine {
  std::string_view text;  // Without its indentation.
  size_t indent = 0;
  bool syslog = false;  // It had a header of its own, so only a trace continues a record.
};

// How far a record has come. The numbers are stored.
enum class Trace : uint8_t {
  kNone,
  kPythonFrames,
  kGo,
  kEnded,  // The record has its exception, and another one starts a new record.
};

// Of a record that has only this line.
Trace TraceOpenedBy(std::string_view text);

// Whether `line` belongs to a record whose first line has `indent`. If so, `trace` moves on.
bool Continues(const BareLine& line, size_t indent, Trace& trace);

// Whether a word is the name of an exception's class, such as "KeyError".
bool NamesException(std::string_view word);
bool OpensTraceback(std::string_view text);
bool IsStackFrame(std::string_view text);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_LOGS_TRACES_H_
