#include "core/text/numbers.h"

#include <algorithm>

#include "absl/strings/ascii.h"

namespace subsieve::internal {
namespace {

// Bounds every look ahead, so that splitting takes linear time.
constexpr size_t kLongestAddress = 128;

char At(std::string_view text, size_t place) { return place < text.size() ? text[place] : '\0'; }
bool IsDigit(char c) { return c >= '0' && c <= '9'; }
bool IsHex(char c) { return absl::ascii_isxdigit(c); }
bool InWord(char c) { return absl::ascii_isalnum(c) || static_cast<unsigned char>(c) >= 0x80; }

// Groups of hex digits joined by ':' or '-': UUIDs, MAC and IPv6 addresses. Some of their groups
// have no digit, and would pass for words by themselves.
size_t HexGroupsLength(std::string_view text) {
  size_t length = 0;
  int groups = 0;
  bool has_digit = false;
  for (size_t place = 0; IsHex(At(text, place));) {
    bool group_has_digit = false;
    while (IsHex(At(text, place))) group_has_digit |= IsDigit(text[place++]);
    if (InWord(At(text, place))) break;
    length = place;
    has_digit |= group_has_digit;
    ++groups;
    if (At(text, place) != ':' && At(text, place) != '-') break;
    if (At(text, ++place) == ':') ++place, ++groups;
  }
  return groups >= (has_digit ? 3 : 6) ? length : 0;
}

size_t EmailLength(std::string_view text) {
  const auto skip = [text](size_t place, std::string_view marks) {
    while (place < text.size() &&
           (absl::ascii_isalnum(text[place]) || marks.find(text[place]) != marks.npos)) {
      ++place;
    }
    return place;
  };
  const size_t at_sign = skip(0, "._+-");
  if (At(text, at_sign) != '@' || !absl::ascii_isalpha(At(text, at_sign + 1))) return 0;
  const size_t dot = skip(at_sign + 1, "-");
  return At(text, dot) == '.' && absl::ascii_isalnum(At(text, dot + 1)) ? skip(dot, ".-") : 0;
}

// Whether `text` begins with one of `names`, which have three letters and a space each.
bool BeginsWithName(std::string_view text, std::string_view names) {
  if (text.size() < 3 || InWord(At(text, 3))) return false;
  const char name[] = {absl::ascii_tolower(text[0]), absl::ascii_tolower(text[1]),
                       absl::ascii_tolower(text[2])};
  for (size_t i = 0; i < names.size(); i += 4) {
    if (std::ranges::equal(name, names.substr(i, 3))) return true;
  }
  return false;
}

// "Mon" and "Dec" in "Mon Dec 21", "Mon, 21 Dec 2026" and "21/Dec/2026".
bool BeginsWithDateName(std::string_view text) {
  constexpr std::string_view kMonths = "jan feb mar apr may jun jul aug sep oct nov dec ";
  constexpr std::string_view kDays = "mon tue wed thu fri sat sun ";
  const auto after_name = [](std::string_view rest) {
    rest.remove_prefix(3);
    return rest.substr(std::min({rest.find_first_not_of(" ,/-"), rest.size(), size_t{2}}));
  };
  if (BeginsWithName(text, kDays)) {
    text = after_name(text);
    if (IsDigit(At(text, 0))) return true;
  }
  return BeginsWithName(text, kMonths) && IsDigit(At(after_name(text), 0));
}

size_t ClockSuffixLength(std::string_view text) {
  for (const std::string_view suffix : {"AM", "PM", "am", "pm", "UTC", "GMT"}) {
    if (text.starts_with(suffix) && !InWord(At(text, suffix.size()))) return suffix.size();
  }
  return 0;
}

}  // namespace

size_t AddressOrDateLength(std::string_view text, size_t start) {
  const std::string_view rest = text.substr(start, kLongestAddress);
  if (const size_t length = EmailLength(rest)) return length;
  if (const size_t length = HexGroupsLength(rest)) return length;
  if (BeginsWithDateName(rest)) return 3;
  const bool follows_number = start >= 2 && text[start - 1] == ' ' && IsDigit(text[start - 2]);
  return follows_number ? ClockSuffixLength(rest) : 0;
}

std::string_view WithoutNumbers(std::string_view word) {
  const auto digits = std::ranges::count_if(word, IsDigit);
  if (digits == 0) return word;
  if (IsDigit(word[0]) || (word.size() >= 4 && std::ranges::all_of(word, IsHex))) return {};
  if (digits < 3) return word;
  std::string_view stem = word.substr(0, word.find_first_of("0123456789"));
  stem = stem.substr(0, stem.find_last_not_of("_.") + 1);
  return stem.size() >= 2 ? stem : std::string_view();
}

}  // namespace subsieve::internal
