#include "core/logs/wrappers.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "core/logs/log_fields.h"
#include "core/logs/stamps.h"
#include "core/logs/vocabulary.h"

namespace subsieve::internal {
namespace {

// The string after a key such as "log":, with its escapes.
std::optional<std::string_view> StringAfter(std::string_view key, std::string_view text) {
  size_t at = text.find(key);
  if (at == std::string_view::npos) return std::nullopt;
  at += key.size() + (text.substr(at + key.size()).starts_with(' ') ? 1 : 0);
  if (!text.substr(at++).starts_with('"')) return std::nullopt;
  return text.substr(at, EndOfQuoted(text, at) - at);
}

// {"log":"TEXT\n","stream":"stdout","time":...}
std::optional<InnerLine> UnwrapDocker(std::string_view line, std::string& storage) {
  // Docker cuts lines at 16 KiB, and no other runtime far below that.
  constexpr size_t kShortestCut = 1024;
  const std::optional<std::string_view> stream = StringAfter(R"("stream":)", line);
  const std::optional<std::string_view> log = stream ? StringAfter(R"("log":)", line) : stream;
  if (!log || !stream) return std::nullopt;
  storage.clear();
  AppendUnescaped(*log, storage);
  InnerLine inner{storage, {}, *stream, StringAfter(R"("time":)", line).value_or("")};
  if (storage.ends_with('\n')) {
    inner.text.remove_suffix(log->ends_with(R"(\r\n)") ? 2 : 1);
  } else {
    inner.end = log->size() < kShortestCut ? LineEnd::kMissing : LineEnd::kCut;
  }
  return inner;
}

// "web-1  | " from Compose, or "[pod/web/app] " from kubectl.
void PeelContainer(InnerLine& line) {
  const std::string_view text = line.text;
  if (text.starts_with("[pod/")) {
    const size_t end = text.find("] ");
    if (end != std::string_view::npos) line = {text.substr(end + 2), text.substr(0, end)};
    return;
  }
  if (text.empty() || !absl::ascii_islower(text[0])) return;
  const auto in_name = [](char c) {
    return absl::ascii_isalnum(c) || c == '_' || c == '.' || c == '-';
  };
  const std::string_view name(text.begin(), std::ranges::find_if_not(text, in_name));
  const size_t bar = text.find_first_not_of(' ', name.size());
  if (bar == name.size() || bar == std::string_view::npos || text[bar] != '|') return;
  if (ParseLevel(name) != Level::kUnknown) return;
  line = {text.substr(bar + (text.substr(bar).starts_with("| ") ? 2 : 1)), name};
}

// "TIME stdout F " from a Kubernetes node, or the time in nanoseconds that --timestamps adds.
void PeelTime(InnerLine& line) {
  constexpr size_t kNanosecondTimeLength = 30;
  std::string_view rest = line.text;
  if (rest.size() < 20 || rest[4] != '-' || rest[10] != 'T') return;
  const std::string_view time = TakeUntil(rest, ' ');
  if ((rest.starts_with("stdout ") || rest.starts_with("stderr ")) && rest.size() > 7 &&
      (rest[7] == 'F' || rest[7] == 'P')) {
    line.stream = rest.substr(0, 6);
    line.end = rest[7] == 'P' ? LineEnd::kCut : LineEnd::kWhole;
    rest.remove_prefix(rest.substr(8).starts_with(' ') ? 9 : 8);
  } else if (time.size() != kNanosecondTimeLength || time.back() != 'Z') {
    return;
  }
  line.text = rest;
  line.time = time;
}

}  // namespace

std::optional<InnerLine> Unwrap(std::string_view line, std::string& storage) {
  if (line.starts_with('{')) return UnwrapDocker(line, storage);
  InnerLine inner{line};
  PeelContainer(inner);
  PeelTime(inner);
  return inner.text.size() < line.size() ? std::optional(inner) : std::nullopt;
}

std::optional<SyslogLine> AfterSyslogHeader(std::string_view line) {
  constexpr std::string_view kTab = "#011";
  const size_t end = line.find("]: ");
  if (end == std::string_view::npos || end + 3 == line.size()) return std::nullopt;
  Stamp stamp;
  const size_t start = ReadStamp(line.substr(0, end), stamp) + 1;
  if (start == 1 || start > end || !stamp.syslog) return std::nullopt;
  SyslogLine found{line.substr(end + 3), line.substr(start, end - start)};
  std::string_view program = found.sender;
  const std::string_view host = TakeUntil(program, ' ');
  if (program.empty() || program.starts_with('[') || program.find(' ') != std::string_view::npos ||
      ParseLevel(host) != Level::kUnknown) {
    return std::nullopt;
  }
  for (; found.text.starts_with(kTab); ++found.tabs) found.text.remove_prefix(kTab.size());
  return found;
}

std::string_view AsPlainText(std::string_view text, std::string& storage) {
  constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
  constexpr size_t kNowhere = std::string_view::npos;
  if (text.find('\x1b') == kNowhere && text.find(kNoBreakSpace) == kNowhere) return text;
  storage.clear();
  while (!text.empty()) {
    std::string_view piece = TakeUntil(text, '\x1b');
    for (size_t at = 0; (at = piece.find(kNoBreakSpace)) != kNowhere;) {
      storage.append(piece.substr(0, at)) += ' ';
      piece.remove_prefix(at + kNoBreakSpace.size());
    }
    storage.append(piece);
    if (!text.starts_with('[') && !text.starts_with('(')) continue;
    text.remove_prefix(std::min(text.find_first_not_of("0123456789;:?", 1), text.size()));
    if (!text.empty() && absl::ascii_isalpha(text[0])) text.remove_prefix(1);
  }
  return storage;
}

}  // namespace subsieve::internal
