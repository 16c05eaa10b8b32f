#include "server/readers/field_profile.h"

#include <unicode/uchar.h>
#include <unicode/uscript.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "server/readers/number_lists.h"

namespace subsieve::readers {
namespace {

bool IsWrittenWithoutSpaces(UChar32 character) {
  UErrorCode error = U_ZERO_ERROR;
  const UScriptCode script = uscript_getScript(character, &error);
  return script == USCRIPT_HAN || script == USCRIPT_HIRAGANA || script == USCRIPT_KATAKANA ||
         script == USCRIPT_THAI;
}

size_t CountWords(std::string_view text) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
  size_t words = 0;
  bool counted = false;
  for (size_t at = 0; at < text.size();) {
    UChar32 character = 0;
    U8_NEXT(bytes, at, text.size(), character);
    if (u_isUWhiteSpace(character) != 0) {
      counted = false;
    } else if (character > 0x7f && IsWrittenWithoutSpaces(character)) {
      ++words;
    } else if (u_isalpha(character) != 0 && !std::exchange(counted, true)) {
      ++words;
    }
  }
  return words;
}

template <typename Value>
bool FewDiffer(std::vector<Value> values) {
  std::ranges::sort(values);
  const size_t different = std::unique(values.begin(), values.end()) - values.begin();
  return different * 4 <= values.size();
}

bool IsWhole(double number) { return number == std::floor(number); }

}  // namespace

bool CountsRows(std::span<const double> values, bool first_field) {
  if (values.size() < 3 || (!first_field && values[0] != 0 && values[0] != 1)) return false;
  size_t gaps = 0;
  for (size_t at = 1; at < values.size(); ++at) {
    if (values[at] <= values[at - 1]) return false;
    gaps += values[at] == values[at - 1] + 1 ? 0 : 1;
  }
  return gaps * 10 < values.size();
}

bool MostlyNumbers(size_t numbers, size_t others) {
  return numbers > 0 && numbers >= others && others <= std::max<size_t>(2, numbers / 20);
}

void FieldProfile::AddString(std::string_view text) {
  if (LooksLikeNumberList(text) || (kind_ == NameKind::kEmbedding && HoldsSeveralNumbers(text))) {
    std::vector<float> numbers;
    const absl::Status status = AppendNumberList(text, numbers);
    abbreviated_ = abbreviated_ || IsAbbreviation(status);
    if (status.ok() || IsAbbreviation(status)) {
      AddNumberList(numbers);
      return;
    }
  }
  AddText(text);
}

void FieldProfile::AddStrings(std::string_view text) {
  ++string_lists_;
  AddText(text);
}

void FieldProfile::AddText(std::string_view text) {
  strings_.push_back(std::hash<std::string_view>()(text));
  words_ += CountWords(text);
}

void FieldProfile::AddNumberList(std::span<const float> numbers) {
  uneven_ = uneven_ || (number_lists_ > 0 && numbers.size() != list_length_);
  ++number_lists_;
  list_length_ = numbers.size();
  has_fraction_ = has_fraction_ || !std::ranges::all_of(numbers, IsWhole);
}

bool FieldProfile::IsWholeCategory() const {
  return std::ranges::all_of(numbers_, IsWhole) && FewDiffer(numbers_);
}

bool FieldProfile::holds_strings() const {
  return !strings_.empty() && !holds_numbers() && !holds_number_lists() && !holds_conversations();
}

bool FieldProfile::IsCategory() const { return !AveragesWords(8) && FewDiffer(strings_); }

}  // namespace subsieve::readers
