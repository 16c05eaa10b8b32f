#include "server/readers/json_repair.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "server/readers/cells.h"

namespace subsieve::readers {
namespace {

constexpr size_t kEscapeLength = 6;

// Whether the text starts with \uD and then one of these digits.
bool StartsSurrogate(std::string_view text, std::string_view digits) {
  return text.size() >= kEscapeLength && (text.starts_with("\\ud") || text.starts_with("\\uD")) &&
         digits.find(absl::ascii_tolower(text[3])) != std::string_view::npos;
}

// Copies the string at the start of `text`, and returns its length.
size_t CopyString(std::string_view text, RepairedJson& out) {
  out.text += '"';
  for (size_t at = 1; at < text.size();) {
    const std::string_view rest = text.substr(at);
    size_t length = rest[0] == '\\' ? 2 : 1;
    if (StartsSurrogate(rest, "89ab") && StartsSurrogate(rest.substr(kEscapeLength), "cdef")) {
      length = 2 * kEscapeLength;
    } else if (StartsSurrogate(rest, "89abcdef")) {
      out.text += "\\ufffd";
      out.half_character = true;
      at += kEscapeLength;
      continue;
    }
    out.text += rest.substr(0, length);
    at += length;
    if (rest[0] == '"') return at;
  }
  return text.size();
}

void CopyWord(std::string_view word, RepairedJson& out) {
  constexpr size_t kSafeDigits = 18;
  const std::string_view digits = word.substr(word.starts_with('-') ? 1 : 0);
  if (digits.size() > kSafeDigits && std::ranges::all_of(digits, absl::ascii_isdigit)) {
    out.text.append("\"").append(word).append("\"");
  } else if (double number = 0;
             !ParsePlainNumber(word) && absl::SimpleAtod(std::string(word), &number)) {
    out.text += "null";
    out.not_finite = true;
  } else {
    out.text += word;
  }
}

}  // namespace

RepairedJson RepairJson(std::string_view text) {
  const auto in_word = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '+' || c == '.';
  };
  RepairedJson out;
  while (!text.empty()) {
    size_t length = std::ranges::find_if_not(text, in_word) - text.begin();
    if (length > 0) {
      CopyWord(text.substr(0, length), out);
    } else if (text[0] == '"') {
      length = CopyString(text, out);
    } else {
      out.text += text[length++];
    }
    text.remove_prefix(length);
  }
  return out;
}

}  // namespace subsieve::readers
