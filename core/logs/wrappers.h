// What container runtimes and syslog put around each line that a program writes.

#ifndef SUBSIEVE_CORE_LOGS_WRAPPERS_H_
#define SUBSIEVE_CORE_LOGS_WRAPPERS_H_

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace subsieve::internal {

enum class LineEnd : uint8_t {
  kWhole,
  kCut,  // The wrapper cut the line, and the rest follows.
  // Docker's wrapper lacks the line break. That means the same only if the next line has one, since
  // some collectors drop them all.
  kMissing,
};

// Whether a line that ends as `next` is the rest of the one before it.
inline bool CompletesLine(LineEnd before, LineEnd next) {
  return before == LineEnd::kCut || (before == LineEnd::kMissing && next == LineEnd::kWhole);
}

struct InnerLine {
  std::string_view text;
  std::string_view container = {};
  std::string_view stream = {};  // Such as "stderr".
  std::string_view time = {};
  LineEnd end = LineEnd::kWhole;
};

// The line within a wrapper of Docker, Compose, kubectl or a Kubernetes node, if it has one. Its
// text may point into `storage`.
std::optional<InnerLine> Unwrap(std::string_view line, std::string& storage);

struct SyslogLine {
  std::string_view text;
  std::string_view sender;  // The host, the program and its process.
  size_t tabs = 0;          // Before the text. Some daemons write them as #011.
};

// What follows "Mar  1 10:00:00 host program[7]: ", which syslog gives each line of a trace.
std::optional<SyslogLine> AfterSyslogHeader(std::string_view line);

// Without colour codes, and with ordinary spaces for those that do not break. The result may point
// into `storage`.
std::string_view AsPlainText(std::string_view text, std::string& storage);

// Removes the text up to the first `separator`, and that too.
inline std::string_view TakeUntil(std::string_view& text, char separator) {
  const std::string_view part = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(part.size() + 1, text.size()));
  return part;
}

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_LOGS_WRAPPERS_H_
