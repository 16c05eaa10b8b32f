#include "core/logs/log_message.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "absl/strings/ascii.h"
#include "core/logs/field_text.h"
#include "core/logs/traces.h"
#include "core/logs/wrappers.h"

namespace subsieve::internal {
namespace {

using std::string_view;

constexpr size_t kNotFound = string_view::npos;

string_view TrimBlanks(string_view text) {
  const auto blank = [](char c) { return static_cast<unsigned char>(c) <= ' '; };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

// What follows syslog's time is a host if a program's tag comes after it.
string_view WithoutHost(string_view text) {
  string_view rest = TrimBlanks(text);
  const string_view host = TakeUntil(rest, ' ');
  if (host.empty() || host.ends_with(':') || host.starts_with('[') ||
      ParseLevel(host) != Level::kUnknown) {
    return text;
  }
  // A tag may have spaces in it, if it has a process's number.
  const string_view tag = rest.substr(0, rest.substr(0, 80).find(": "));
  const bool tagged = tag.size() < rest.size() &&
                      (tag.find(' ') == kNotFound || tag.ends_with(']') || tag.ends_with(')'));
  return tagged ? rest : text;
}

}  // namespace

std::string& LogMessageFinder::NewBuffer() {
  std::string& buffer = buffers_.at(buffers_used_++);
  buffer.clear();
  return buffer;
}

string_view LogMessageFinder::WithoutWrappers(string_view text) {
  std::string& joined = NewBuffer();
  std::optional<LineEnd> before;
  for (string_view rest = text; !rest.empty();) {
    const string_view line = TakeUntil(rest, '\n');
    const std::optional<InnerLine> wrapped = Unwrap(line, unwrapped_);
    if (!wrapped && !before) return text;
    const InnerLine inner = wrapped.value_or(InnerLine{line});
    if (Stamp stamp; !message_.stamp && ReadStamp(inner.time, stamp) > 0) message_.stamp = stamp;
    if (before && !CompletesLine(*before, inner.end)) joined += '\n';
    joined += inner.text;
    before = inner.end;
  }
  return joined;
}

string_view LogMessageFinder::WithoutHeader(string_view text) {
  constexpr int kColumns = 8;
  bool versioned = false;  // RFC 5424.
  if (text.starts_with('<')) {
    unsigned priority = 0;
    const auto [end, fault] = std::from_chars(text.data() + 1, text.data() + text.size(), priority);
    if (const string_view rest = text.substr(end - text.data());
        fault == std::errc() && rest.starts_with('>')) {
      message_.level = SyslogLevel(priority);
      versioned = rest.starts_with(">1 ");
      text = rest.substr(versioned ? 3 : 1);
    }
  }
  // The time comes before the message's second word. Any later one is what the message is about.
  Level level = Level::kUnknown;
  bool worded = false;
  string_view rest = text;
  for (int column = 0; column < kColumns && !rest.empty(); ++column) {
    const bool bracketed = rest.starts_with('[');
    if (bracketed) rest.remove_prefix(1);
    Stamp stamp;
    size_t size = ReadStamp(rest, stamp);
    if (size == 0 && column == 0) size = ReadEpoch(rest, stamp);
    if (size > 0) {
      if (!message_.stamp) message_.stamp = stamp;
      if (rest.size() > 1 && absl::ascii_isdigit(rest[1]) && absl::ascii_isupper(rest[0])) {
        level = ParseLevel(rest.substr(0, 1));
      }
      if (message_.level == Level::kUnknown) message_.level = level;
      if (worded && !bracketed && absl::ascii_isalpha(text[0])) return text;
      rest.remove_prefix(size);
      if (bracketed && rest.starts_with(']')) rest.remove_prefix(1);
      if (!versioned) return stamp.syslog ? WithoutHost(rest) : rest;
      rest = TrimBlanks(rest);
      TakeUntil(rest, ' ');
      return rest;
    }
    size_t end = 0;
    while (end < rest.size() && rest[end] > ' ' && rest[end] != '[' && rest[end] != '|') ++end;
    string_view word = rest.substr(0, end);
    if (end < rest.size() && rest[end] != ' ' && rest[end] != '\t' && rest[end] < ' ') break;
    while (end < rest.size() && (rest[end] == ' ' || rest[end] == '\t' || rest[end] == '|')) ++end;
    rest.remove_prefix(end);
    if (!word.empty() && absl::ascii_ispunct(word.back())) word.remove_suffix(1);
    if (word.empty() || !std::ranges::all_of(word, absl::ascii_isalpha)) continue;
    if (const Level named = ParseLevel(word); named != Level::kUnknown) {
      level = named;
    } else if (std::exchange(worded, true)) {
      break;
    }
  }
  return text;
}

std::optional<string_view> LogMessageFinder::FromFields(string_view text) {
  string_view after = text;
  const string_view line = TakeUntil(after, '\n');
  size_t start = 0;  // Of the object, which may follow a plain tag.
  if (line == "{") {
    SplitJsonFields(text, fields_);
    after = {};
  } else if (line.starts_with("{\"") || line.starts_with("{ \"")) {
    SplitJsonFields(line, fields_);
  } else if (line.ends_with('}') && (start = line.find("{\"")) != kNotFound) {
    SplitJsonFields(line.substr(start), fields_);
  } else if (start = 0; !SplitLogfmtFields(line, fields_)) {
    return std::nullopt;
  }

  const LogField* main = FindMessageField(fields_);
  std::string& result = NewBuffer();
  result.append(line.substr(0, start));
  const bool only_tag = start == 0 || result.ends_with(": ");
  if (main != nullptr) AppendUnescaped(main->value, result);
  AppendFields(fields_, main, /*every=*/main == nullptr && only_tag, result, message_.stamp,
               message_.level);
  return result.append("\n").append(after);
}

void LogMessageFinder::ReadContinuation(string_view lines) {
  string_view second_line;
  bool python = message_.line.ends_with("Traceback (most recent call last):");
  while (!lines.empty()) {
    string_view raw = TakeUntil(lines, '\n');
    if (const std::optional<SyslogLine> sent = AfterSyslogHeader(raw)) raw = sent->text;
    string_view line = TrimBlanks(raw);
    if (line.empty()) continue;
    if (OpensTraceback(line)) {
      python = true;
      continue;
    }
    if (IsStackFrame(line)) {
      // "NAME: MESSAGE" above the frames is their exception, whatever its class is called.
      const size_t space = second_line.find(' ');
      if (!message_.has_trace && space != kNotFound && second_line[space - 1] == ':') {
        message_.details[0] = second_line;
      }
      message_.has_trace = true;
      continue;
    }
    if (second_line.empty()) second_line = line;
    if (line.starts_with("Caused by: ")) line.remove_prefix(11);
    if (line.starts_with("---> ")) line.remove_prefix(5);
    const bool margin = raw[0] != ' ' && raw[0] != '\t';
    const string_view name = line.substr(0, line.find_first_of(": "));
    if (python ? margin && (name == line || line[name.size()] == ':') : NamesException(name)) {
      message_.has_trace = true;
      message_.details[message_.details[0].empty() ? 0 : 1] = line;
    }
  }
  if (!message_.has_trace) message_.details[0] = second_line;
}

const LogMessage& LogMessageFinder::Find(string_view record) {
  message_ = {};
  buffers_used_ = 0;
  string_view text = record;
  for (size_t layer = 0;; ++layer) {
    text = WithoutWrappers(TrimBlanks(AsPlainText(text, NewBuffer())));
    if (layer == 0) text = AsPlainText(text, NewBuffer());
    text = TrimBlanks(text);
    if (!text.starts_with('{')) text = TrimBlanks(WithoutHeader(text));
    if (layer == kMostLayers) break;
    // What the fields of one record amount to is no record of fields again, unless it is JSON.
    if (layer > 0 && !text.starts_with('{') && text.find("msg=") == kNotFound) break;
    const std::optional<string_view> inner = FromFields(text);
    if (!inner) break;
    text = *inner;
  }
  message_.line = TrimBlanks(TakeUntil(text, '\n'));
  if (!text.empty()) ReadContinuation(text);
  return message_;
}

}  // namespace subsieve::internal
