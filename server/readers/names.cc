#include "server/readers/names.h"

#include <unicode/normalizer2.h>
#include <unicode/uchar.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "absl/strings/ascii.h"
#include "server/readers/cells.h"

namespace subsieve::readers {
namespace {

bool IsAscii(std::string_view text) { return std::ranges::all_of(text, absl::ascii_isascii); }

icu::UnicodeString Normalize(std::string_view text, const icu::Normalizer2* (*form)(UErrorCode&)) {
  const auto original = icu::UnicodeString::fromUTF8(text);
  UErrorCode error = U_ZERO_ERROR;
  const icu::Normalizer2* normalizer = form(error);
  return normalizer != nullptr ? normalizer->normalize(original, error) : original;
}

// Swapping two neighbours counts as one edit.
size_t EditDistance(std::string_view first, std::string_view second) {
  std::vector<size_t> older(second.size() + 1);
  std::vector<size_t> above = older;
  std::vector<size_t> row = older;
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 1; i <= first.size(); ++i) {
    older.swap(above);
    above.swap(row);
    row[0] = i;
    for (size_t j = 1; j <= second.size(); ++j) {
      const size_t replaced = above[j - 1] + (first[i - 1] == second[j - 1] ? 0 : 1);
      row[j] = std::min({replaced, above[j] + 1, row[j - 1] + 1});
      if (i > 1 && j > 1 && first[i - 1] == second[j - 2] && first[i - 2] == second[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string FoldName(std::string_view name) {
  std::string folded;
  if (IsAscii(name)) {
    for (const char letter : name) {
      if (absl::ascii_isalnum(letter)) folded += absl::ascii_tolower(letter);
    }
    return folded;
  }
  const icu::UnicodeString text = Normalize(name, icu::Normalizer2::getNFKCCasefoldInstance);
  icu::UnicodeString kept;
  for (int32_t at = 0; at < text.length(); at = text.moveIndex32(at, 1)) {
    const UChar32 character = text.char32At(at);
    if ((U_GET_GC_MASK(character) & (U_GC_L_MASK | U_GC_M_MASK | U_GC_N_MASK)) != 0) {
      kept.append(character);
    }
  }
  return kept.toUTF8String(folded);
}

std::string_view Compose(std::string_view text, std::string& storage) {
  if (IsAscii(text)) return text;
  storage.clear();
  return Normalize(text, icu::Normalizer2::getNFCInstance).toUTF8String(storage);
}

std::vector<size_t> MatchName(std::span<const std::string> names, std::string_view wanted) {
  std::vector<size_t> matches;
  for (size_t index = 0; index < names.size(); ++index) {
    if (names[index] == wanted) matches.push_back(index);
  }
  if (!matches.empty()) return matches;
  const std::string folded = FoldName(wanted);
  for (size_t index = 0; index < names.size() && !folded.empty(); ++index) {
    if (FoldName(names[index]) == folded) matches.push_back(index);
  }
  return matches;
}

std::string NearestName(std::span<const std::string> names, std::string_view wanted) {
  const std::string folded = FoldName(wanted);
  std::string nearest;
  size_t least = (folded.size() / 3) + 1;
  for (const std::string& name : names) {
    if (const size_t distance = EditDistance(folded, FoldName(name)); distance < least) {
      least = distance;
      nearest = name;
    }
  }
  if (!nearest.empty() || folded.size() < 3) return nearest;
  // Not a slip, but perhaps an abbreviation.
  const auto whole = std::ranges::find_if(names, [&](const std::string& name) {
    return FoldName(name).find(folded) != std::string::npos;
  });
  return whole == names.end() ? "" : *whole;
}

std::string SuggestName(std::span<const std::string> names, std::string_view wanted) {
  const std::string nearest = NearestName(names, wanted);
  return nearest.empty() ? "there are: " + ListNames(names)
                         : "did you mean " + Quote(nearest) + "?";
}

std::string ListNames(std::span<const std::string> names) {
  constexpr size_t kMostShown = 12;
  constexpr size_t kLongestShown = 40;
  std::string list;
  for (size_t index = 0; index < names.size(); ++index) {
    if (index > 0) list += ", ";
    if (names.size() > kMostShown && index == kMostShown / 2) {
      list += "..., ";
      index = names.size() - 1;
    }
    list += names[index].size() > kLongestShown ? Quote(names[index]) : names[index];
  }
  if (names.size() > kMostShown) list += " (" + std::to_string(names.size()) + " in all)";
  return list;
}

}  // namespace subsieve::readers
