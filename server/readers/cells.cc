#include "server/readers/cells.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "fast_float/fast_float.h"
#include "server/readers/remedy.h"

namespace subsieve::readers {
namespace {

using Affixes = std::initializer_list<std::string_view>;

bool ConsumePrefix(std::string_view& text, Affixes prefixes) {
  for (const std::string_view prefix : prefixes) {
    if (text.starts_with(prefix)) {
      text.remove_prefix(prefix.size());
      return true;
    }
  }
  return false;
}

bool ConsumeSuffix(std::string_view& text, Affixes suffixes) {
  for (const std::string_view suffix : suffixes) {
    if (text.ends_with(suffix)) {
      text.remove_suffix(suffix.size());
      return true;
    }
  }
  return false;
}

std::optional<double> ParseWithMark(std::string_view cell, bool comma) {
  if (!comma || cell.find('.') == std::string_view::npos) {
    if (const std::optional<double> plain = ParsePlainNumber(cell)) return plain;
  }
  const Affixes signs = {"$", "€", "£", "¥", "%"};
  const Affixes minuses = {"-", "\u2212"};
  bool negative = ConsumePrefix(cell, minuses);
  if (ConsumePrefix(cell, signs) || ConsumeSuffix(cell, signs)) cell = Trim(cell);
  negative = negative || ConsumePrefix(cell, minuses);
  if (!negative) ConsumePrefix(cell, {"+"});

  const std::string_view lead = ConsumeDigits(cell);
  std::string plain = negative ? "-" : "";
  plain += lead;
  while (ConsumePrefix(cell, {comma ? "." : ",", " ", "'", "\u00a0", "\u202f", "\u2019"})) {
    const std::string_view group = ConsumeDigits(cell);
    if (lead.empty() || lead.size() > 3 || lead[0] == '0' || group.size() != 3) return std::nullopt;
    plain += group;
  }
  if (ConsumePrefix(cell, {comma ? "," : "."})) {
    plain += '.';
  } else if (lead.empty()) {
    return std::nullopt;
  }
  return ParsePlainNumber(plain.append(cell));
}

}  // namespace

std::string_view Trim(std::string_view text) {
  const auto visible = [](char c) { return c > ' ' && c <= '~'; };
  if (text.empty() || (visible(text.front()) && visible(text.back()))) return text;
  const Affixes spaces = {" ",      "\t",     "\n",     "\f",    std::string_view("\0", 1),
                          "\u00a0", "\u200b", "\u3000", "\ufeff"};
  while (ConsumePrefix(text, spaces) || ConsumeSuffix(text, spaces)) {
  }
  return text;
}

std::string_view ConsumeDigits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

std::string Quote(std::string_view text) {
  size_t length = std::min<size_t>(text.size(), 40);
  while (length > 0 && length < text.size() && (text[length] & 0xc0) == 0x80) --length;
  std::string quoted = "\"";
  quoted += text.substr(0, length);
  std::ranges::replace(quoted, '\n', ' ');
  return quoted + (length < text.size() ? "...\"" : "\"");
}

std::string Count(uint64_t count, std::string_view noun) {
  return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

bool IsMissing(std::string_view cell) {
  if (cell.empty()) return true;
  if (cell.size() > 4 || absl::ascii_isdigit(cell.back())) return false;
  const Affixes words = {"na",   "n/a", "#n/a", "<na>", "n.a.", "nan", "-nan",   "null",
                         "none", "\\n", "-",    "--",   "?",    ".",   "\u2013", "\u2014"};
  return std::ranges::any_of(words, [&](std::string_view word) {
    return absl::EqualsIgnoreCase({cell.data(), cell.size()}, {word.data(), word.size()});
  });
}

std::optional<double> ParsePlainNumber(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const char* end = text.data() + text.size();
  const auto result = fast_float::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<double> ParseNumber(std::string_view cell, DecimalMark mark) {
  if (mark != DecimalMark::kUnknown) return ParseWithMark(cell, mark == DecimalMark::kComma);
  const std::optional<double> by_point = ParseWithMark(cell, false);
  const std::optional<double> by_comma = ParseWithMark(cell, true);
  if (by_point && by_comma && by_point != by_comma) return std::nullopt;
  return by_point ? by_point : by_comma;
}

bool LooksLikeNumber(std::string_view cell) {
  return ParseWithMark(cell, false) || ParseWithMark(cell, true);
}

absl::Status ExplainBadNumber(std::string_view cell) {
  if (!LooksLikeNumber(cell)) return absl::InvalidArgumentError(Quote(cell) + " is not a number");
  return WithRemedy(Quote(cell) + " may have a decimal point or a decimal comma",
                    "say which with --decimal . or --decimal ,");
}

}  // namespace subsieve::readers
