#include "core/logs/traces.h"

#include <algorithm>
#include <initializer_list>

#include "absl/strings/ascii.h"

namespace subsieve::internal {
namespace {

// The first character settles most cases without a call.
bool StartsWithAny(std::string_view text, std::initializer_list<std::string_view> prefixes) {
  return std::ranges::any_of(prefixes, [&](std::string_view prefix) {
    return text.starts_with(prefix[0]) && text.starts_with(prefix);
  });
}

// The name that is all of the text or stands before its colon, or else nothing. Beside letters and
// digits it may hold `others`.
std::string_view LeadingName(std::string_view text, std::string_view others) {
  if (text.empty() || !absl::ascii_isalpha(text[0])) return {};
  const auto belongs = [&](char c) {
    return absl::ascii_isalnum(c) || others.find(c) != std::string_view::npos;
  };
  const auto* const end = std::ranges::find_if_not(text, belongs);
  return end == text.end() || *end == ':' ? std::string_view(text.begin(), end) : "";
}

// "java.io.IOException: closed"
bool IsQualifiedException(std::string_view text) {
  const std::string_view name = LeadingName(text, "_.$");
  return NamesException(name) && name.find('.') != std::string_view::npos;
}

bool OpensGoroutine(std::string_view text) {
  return text.starts_with("goroutine ") && text.ends_with("]:");
}

// "main.(*Server).run(0xc000010000)", and what else Go prints between its frames.
bool IsGoFrame(std::string_view text) {
  if (StartsWithAny(text, {"created by ", "exit status ", "..."})) return true;
  return text.ends_with(')') && text.find('(') < text.find(' ') && absl::ascii_isalpha(text[0]);
}

// Some loggers pad their first column on the left.
bool LooksLikeHeader(std::string_view text) {
  if (StartsWithAny(text, {"INFO", "WARN", "ERROR", "DEBUG", "TRACE", "FATAL"})) return true;
  if (text.starts_with('[')) text.remove_prefix(1);
  const size_t digits = text.find_first_not_of("0123456789");
  return digits > 0 && digits != std::string_view::npos && digits + 1 < text.size() &&
         std::string_view("-/:.").find(text[digits]) != std::string_view::npos &&
         absl::ascii_isdigit(text[digits + 1]);
}

}  // namespace

bool NamesException(std::string_view word) {
  if (word.empty()) return false;
  word.remove_prefix(1);  // The ending alone is no name.
  return word.ends_with("Exception") || word.ends_with("Error") || word.ends_with("Throwable");
}

bool OpensTraceback(std::string_view text) {
  return text.starts_with("Traceback (most recent call last)");
}

bool IsStackFrame(std::string_view text) {
  return StartsWithAny(text, {"at ", "File \"", "goroutine "});
}

Trace TraceOpenedBy(std::string_view text) {
  if (OpensTraceback(text)) return Trace::kPythonFrames;
  if (OpensGoroutine(text)) return Trace::kGo;
  return IsQualifiedException(text) ? Trace::kEnded : Trace::kNone;
}

bool Continues(const BareLine& line, size_t indent, Trace& trace) {
  const auto become = [&](Trace next) {
    trace = next;
    return true;
  };
  const std::string_view text = line.text;
  if (text.empty()) return true;
  const bool indented = line.indent > indent;
  if (trace == Trace::kPythonFrames) {
    return indented || (!LeadingName(text, "_.").empty() && become(Trace::kEnded));
  }
  if (line.indent > 0 && text.starts_with("at ")) return become(Trace::kEnded);
  if (indented) return line.syslog ? trace != Trace::kNone : !LooksLikeHeader(text);
  if (absl::ascii_isdigit(text[0])) return false;
  if (OpensTraceback(text)) return trace == Trace::kNone && become(Trace::kPythonFrames);
  if (OpensGoroutine(text)) return become(Trace::kGo);
  if (StartsWithAny(text, {"During handling of the above", "The above exception was the"})) {
    return become(Trace::kNone);
  }
  if (StartsWithAny(text, {"Caused by:", "[signal ", "runtime stack:"})) return true;
  if (text == "}" || text == "]") return true;
  if (trace == Trace::kGo) return IsGoFrame(text);
  return trace == Trace::kNone && IsQualifiedException(text) && become(Trace::kEnded);
}

}  // namespace subsieve::internal
