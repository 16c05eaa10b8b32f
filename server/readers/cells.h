// The values in cells and fields, as people type them.

#ifndef SUBSIEVE_SERVER_READERS_CELLS_H_
#define SUBSIEVE_SERVER_READERS_CELLS_H_

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace subsieve::readers {

// Removes spaces of all common kinds, NULs and byte-order marks from both ends.
std::string_view Trim(std::string_view text);

// Removes the digits at the start, and returns them.
std::string_view ConsumeDigits(std::string_view& text);

// In quotes and cut to a length that suits a message.
std::string Quote(std::string_view text);

// "1 row", "2 rows".
std::string Count(uint64_t count, std::string_view noun);

// Empty, or a usual word for "no value": NA, N/A, NaN, null, None, "-", "?", ...
bool IsMissing(std::string_view cell);

enum class DecimalMark : uint8_t { kPoint, kComma, kUnknown };

// A finite number as a program writes it.
std::optional<double> ParsePlainNumber(std::string_view text);

// Also with thousands separators, a currency sign or a percent sign. Under
// kUnknown, a number that the two marks read differently has no value.
std::optional<double> ParseNumber(std::string_view cell, DecimalMark mark);

// The shortest text that reads back as `number`. A whole one has neither point nor exponent.
template <typename Real>
std::string_view SpellNumber(Real number, std::string& storage) {
  std::array<char, 32> digits{};
  const bool whole = std::abs(number) < static_cast<Real>(1e15) && number == std::floor(number);
  return storage.assign(digits.data(), (whole ? std::to_chars(digits.begin(), digits.end(),
                                                              static_cast<int64_t>(number))
                                              : std::to_chars(digits.begin(), digits.end(), number))
                                           .ptr);
}

// Whether either mark reads it as a number.
bool LooksLikeNumber(std::string_view cell);

// Why ParseNumber gave nothing.
absl::Status ExplainBadNumber(std::string_view cell);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_CELLS_H_
