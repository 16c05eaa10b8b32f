// "What a record means" of docs/input.md: the one rule for tables and JSON.

#ifndef SUBSIEVE_SERVER_READERS_MEANING_H_
#define SUBSIEVE_SERVER_READERS_MEANING_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/field_profile.h"

namespace subsieve::readers {

// How many records the rule looks at, and how many the scales of measurements rest on.
inline constexpr size_t kRecordsForMeaning = 1'000;
inline constexpr size_t kRecordsForScales = 10'000;

struct Meaning {
  enum class Kind : uint8_t {
    kList,          // One field holds the vector.
    kSpread,        // Each field is a number of the vector, as it is.
    kMeasurements,  // Likewise, but scaled.
    kText,
    kTokens,
  };

  Kind kind = Kind::kText;
  std::vector<std::string> fields = {};
  std::string warning = {};

  // For the user: "the text is question, answer".
  std::string Describe() const;
};

// Whether real text comes in its turn, before all else, or in place of all else.
enum class TextWish : uint8_t { kNone, kFirst, kOnly };

// `fields` are those that nothing else uses, in order, and `first` is the name of the records'
// first field, used or not.
absl::StatusOr<Meaning> ChooseMeaning(std::span<const FieldProfile> fields, size_t records,
                                      const std::string& first, TextWish wish);

// Whether these names, which the user gave, spread an embedding over columns.
bool NameAnEmbedding(std::span<const std::string> names);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_MEANING_H_
