// Finds the message in a log record: inside its wrappers, among its fields, behind its time, and
// with the exceptions that its stack trace names.

#ifndef SUBSIEVE_CORE_LOGS_LOG_MESSAGE_H_
#define SUBSIEVE_CORE_LOGS_LOG_MESSAGE_H_

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/logs/log_fields.h"
#include "core/logs/stamps.h"
#include "core/logs/vocabulary.h"

namespace subsieve::internal {

struct LogMessage {
  std::string_view line = {};
  // The first and the last exception of a trace, or else the record's second line. May be empty.
  std::array<std::string_view, 2> details = {};
  bool has_trace = false;
  std::optional<Stamp> stamp = {};
  // Unknown unless a field or the header tells it. A word of `line` still may.
  Level level = Level::kUnknown;
};

class LogMessageFinder {
 public:
  // The result is valid while `record` is, and until the next call.
  const LogMessage& Find(std::string_view record);

 private:
  std::string& NewBuffer();
  std::string_view WithoutWrappers(std::string_view text);
  // Reads the time, and returns what follows the header.
  std::string_view WithoutHeader(std::string_view text);
  // The text that the fields of a JSON or logfmt record amount to, if it is one.
  std::optional<std::string_view> FromFields(std::string_view text);
  void ReadContinuation(std::string_view lines);

  // A message may itself be a whole record, so many times over.
  static constexpr size_t kMostLayers = 3;

  LogMessage message_;
  std::vector<LogField> fields_;
  std::string unwrapped_;
  std::array<std::string, 3 * (kMostLayers + 1)> buffers_;
  size_t buffers_used_ = 0;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_LOGS_LOG_MESSAGE_H_
