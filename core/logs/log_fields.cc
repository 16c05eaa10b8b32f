#include "core/logs/log_fields.h"

#include <algorithm>
#include <charconv>
#include <cstdint>

namespace subsieve::internal {
namespace {

constexpr size_t kMostLogFields = 256;

// The four digits at the start of `text`, which it loses.
uint32_t TakeUtf16Unit(std::string_view& text) {
  const size_t size = std::min<size_t>(4, text.size());
  uint32_t unit = '?';
  const char* end = std::from_chars(text.data(), text.data() + size, unit, 16).ptr;
  text.remove_prefix(end - text.data());
  return unit;
}

void AppendEscapedCharacter(std::string_view& rest, std::string& text) {
  uint32_t code = TakeUtf16Unit(rest);
  if (code >> 10U == 0xD800 >> 10U && rest.starts_with("\\u")) {
    rest.remove_prefix(2);
    code = 0x10000 + ((code & 0x3FFU) << 10U) + (TakeUtf16Unit(rest) & 0x3FFU);
  }
  if (code >= 0xD800 && code < 0xE000) code = '?';
  if (code < 0x80) return text.push_back(static_cast<char>(code));
  unsigned more = code < 0x800 ? 1 : (code < 0x10000 ? 2 : 3);
  text.push_back(static_cast<char>((0xFF80U >> more) | (code >> (6 * more))));
  while (more-- > 0) text.push_back(static_cast<char>(0x80U | ((code >> (6 * more)) & 0x3FU)));
}

}  // namespace

size_t EndOfQuoted(std::string_view text, size_t from) {
  for (size_t at = text.find('"', from); at != std::string_view::npos;
       at = text.find('"', at + 1)) {
    size_t escapes = 0;
    while (at - escapes > from && text[at - escapes - 1] == '\\') ++escapes;
    if (escapes % 2 == 0) return at;
  }
  return text.size();
}

void SplitJsonFields(std::string_view text, std::vector<LogField>& fields) {
  fields.clear();
  std::string_view key;
  std::string_view parent;
  bool value_next = false;
  int objects = 0;
  int lists = 0;
  const auto take = [&](std::string_view scalar) {
    if (lists > 0) return;
    if (value_next) fields.push_back({key, scalar, objects > 1 ? parent : "", true});
    key = scalar;
    value_next = false;
  };
  for (size_t at = 0; at < text.size() && fields.size() < kMostLogFields; ++at) {
    const char c = text[at];
    if (c == '"') {
      const size_t begin = at + 1;
      at = EndOfQuoted(text, begin);
      take(text.substr(begin, at - begin));
    } else if (c == ':' || c == ',') {
      value_next = c == ':';
    } else if (c == '{') {
      if (++objects == 2) parent = key;
      value_next = false;
    } else if (c == '}') {
      if (--objects == 0) return;
    } else if (c == '[' || c == ']') {
      lists += c == '[' ? 1 : -1;
    } else if (c > ' ') {
      const size_t begin = at;
      const auto ends = [](char next) {
        return next == ',' || next == '}' || next == ']' || next == ' ' || next == '\n';
      };
      while (at + 1 < text.size() && !ends(text[at + 1])) ++at;
      take(text.substr(begin, at + 1 - begin));
    }
  }
}

bool SplitLogfmtFields(std::string_view text, std::vector<LogField>& fields) {
  fields.clear();
  for (size_t at = 0; at < text.size() && fields.size() < kMostLogFields;) {
    const size_t begin = at;
    while (at < text.size() && text[at] != '=' && text[at] != ' ') ++at;
    if (at == begin || at == text.size() || text[at] != '=') return false;
    const std::string_view key = text.substr(begin, at++ - begin);
    const bool quoted = at < text.size() && text[at] == '"';
    if (quoted) ++at;
    const size_t end = quoted ? EndOfQuoted(text, at) : std::min(text.find(' ', at), text.size());
    fields.push_back({key, text.substr(at, end - at), {}, true});
    at = text.find_first_not_of(' ', end + 1);
  }
  return !fields.empty();
}

void AppendUnescaped(std::string_view value, std::string& text) {
  while (true) {
    const size_t escape = value.find('\\');
    text.append(value.substr(0, escape));
    if (escape == std::string_view::npos || escape + 1 == value.size()) return;
    const char c = value[escape + 1];
    value.remove_prefix(escape + 2);
    if (c == 'u') {
      AppendEscapedCharacter(value, text);
    } else {
      const size_t place = std::string_view("ntrbf").find(c);
      text.push_back(place == std::string_view::npos ? c : "\n\t   "[place]);
    }
  }
}

}  // namespace subsieve::internal
