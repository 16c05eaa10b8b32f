// Recognizes the parts of a text that differ between two events of one kind.

#ifndef SUBSIEVE_CORE_TEXT_NUMBERS_H_
#define SUBSIEVE_CORE_TEXT_NUMBERS_H_

#include <cstddef>
#include <string_view>

namespace subsieve::internal {

// The length of the UUID, network or e-mail address, or named part of a date, that begins at
// `start`, where a word begins. 0 if none does.
size_t AddressOrDateLength(std::string_view text, size_t start);

// What is left of a case-folded word without its numbers: nothing of "15ms" or "7fa3c9", "blk" of
// "blk_38865", and all of "utf8".
std::string_view WithoutNumbers(std::string_view word);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_TEXT_NUMBERS_H_
