#include "server/output/escape.h"

#include <unicode/uchar.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <cstdint>

#include "absl/strings/str_format.h"

namespace subsieve::output {
namespace {

// Calls visit(code, bytes) for each character; the code is negative for bytes that are not one.
template <typename Visitor>
void ForEachCharacter(std::string_view text, Visitor visit) {
  while (!text.empty()) {
    const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
    const auto available = static_cast<int32_t>(std::min<size_t>(text.size(), U8_MAX_LENGTH));
    int32_t length = 0;
    UChar32 code = 0;
    U8_NEXT(bytes, length, available, code);
    visit(code, text.substr(0, length));
    text.remove_prefix(length);
  }
}

bool IsControl(UChar32 code) {
  return code < 0x20 || (code >= 0x7f && code <= 0x9f) ||
         // Separators of lines and paragraphs, and embeddings, overrides and isolates.
         (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

size_t ColumnsOf(UChar32 code) {
  if (code < 0x300) return 1;
  if ((U_GET_GC_MASK(code) & (U_GC_MN_MASK | U_GC_ME_MASK | U_GC_CF_MASK)) != 0) return 0;
  const int32_t width = u_getIntPropertyValue(code, UCHAR_EAST_ASIAN_WIDTH);
  return width == U_EA_WIDE || width == U_EA_FULLWIDTH ? 2 : 1;
}

}  // namespace

bool IsUtf8(std::string_view text) {
  bool valid = true;
  ForEachCharacter(text, [&](UChar32 code, std::string_view) { valid &= code >= 0; });
  return valid;
}

std::string EscapeForTerminal(std::string_view text) {
  std::string escaped;
  ForEachCharacter(text, [&](UChar32 code, std::string_view bytes) {
    if (code == '\t' || !IsControl(code)) {
      escaped += bytes;
    } else if (code == '\n' || code == '\r') {
      escaped += code == '\n' ? "\\n" : "\\r";
    } else if (code >= 0x80) {
      absl::StrAppendFormat(&escaped, "\\u%04x", code);
    } else {
      for (const char byte : bytes) {
        absl::StrAppendFormat(&escaped, "\\x%02x", static_cast<uint8_t>(byte));
      }
    }
  });
  return escaped;
}

size_t WidthOf(std::string_view text) {
  size_t width = 0;
  ForEachCharacter(text, [&](UChar32 code, std::string_view) { width += ColumnsOf(code); });
  return width;
}

std::string_view FitToWidth(std::string_view text, size_t columns) {
  size_t width = 0;
  size_t size = 0;
  ForEachCharacter(text, [&](UChar32 code, std::string_view bytes) {
    width += ColumnsOf(code);
    if (width <= columns) size += bytes.size();
  });
  return text.substr(0, size);
}

std::string JsonString(std::string_view text) {
  std::string quoted = "\"";
  ForEachCharacter(text, [&](UChar32 code, std::string_view bytes) {
    if (code >= ' ' && code < 0x7f) {
      if (code == '"' || code == '\\') quoted += '\\';
      quoted += bytes.front();
    } else if (code == '\n' || code == '\t') {
      quoted += code == '\n' ? "\\n" : "\\t";
    } else if (IsControl(code)) {
      absl::StrAppendFormat(&quoted, "\\u%04x", code < 0 ? 0xfffd : code);
    } else {
      quoted += bytes;
    }
  });
  return quoted + '"';
}

}  // namespace subsieve::output
