// Cuts a line into tokens. Punctuation lies between them, unless it holds one together, as in an
// address, a path or a class's name.

#ifndef SUBSIEVE_CORE_PATTERNS_LOG_TOKENS_H_
#define SUBSIEVE_CORE_PATTERNS_LOG_TOKENS_H_

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <vector>

#include "core/logs/vocabulary.h"

namespace subsieve::internal {

struct LogToken {
  // The kinds of character in it.
  enum Has : uint8_t {
    kDigit = 1U << 0U,
    kLower = 1U << 1U,
    kUpper = 1U << 2U,
    kNotHex = 1U << 3U,  // A letter that is no hexadecimal digit.
    kDot = 1U << 4U,
    kSlash = 1U << 5U,  // Or an @.
    kDash = 1U << 6U,   // Or any other mark.
  };

  // What it is to the record. The scanner leaves that open.
  enum class Use : uint8_t {
    kWord,    // Part of the wording.
    kCode,    // Part of it too, in spite of its digits.
    kNumber,  // A parameter that is always shown as <*>.
    kName,    // A parameter that is shown as it is until it varies.
    kFiller,  // Shown, but it tells no events apart: a unit, or a protocol.
  };

  bool Holds(uint8_t any_of) const { return (has & any_of) != 0; }
  // Or a URL. Its hash leaves out the parts that hold a digit, and the query.
  bool IsPath() const { return (has & ~kDigit) == kSlash && (text[0] < '0' || text[0] > '9'); }
  const char* end() const { return text.data() + text.size(); }

  std::string_view text;
  uint64_t hash = 0;
  Meaning meaning = {};
  uint8_t has = 0;
  char before = ' ';  // The characters around it.
  char after = ' ';
  Use use = Use::kWord;
};

// Calls `visit` with each part of a path, and whether that is a parameter.
template <typename Visit>
void ForEachPathPart(std::string_view path, const Visit& visit) {
  for (size_t begin = 0, end = 0; begin < path.size(); begin = end) {
    if (path[begin] == '?') {
      visit(path.substr(begin, 1), false);
      return visit(path.substr(begin + 1), true);
    }
    const auto ends = [](char c) { return c == '/' || c == '\\' || c == '?'; };
    size_t digits = 0;
    for (; end < path.size() && !ends(path[end]); ++end) {
      digits += path[end] >= '0' && path[end] <= '9' ? 1 : 0;
    }
    end = std::max(end, begin + 1);
    const bool version = end == begin + 2 && path[begin] == 'v';
    visit(path.substr(begin, end - begin), digits > 0 && !version);
  }
}

// Replaces `tokens` with the first few hundred of `line`.
void ScanLogTokens(std::string_view line, std::vector<LogToken>& tokens);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PATTERNS_LOG_TOKENS_H_
