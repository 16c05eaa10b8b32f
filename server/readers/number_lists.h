// Lists of numbers in a string, as NumPy, PyTorch, Python, R, Spark or Postgres print them.

#ifndef SUBSIEVE_SERVER_READERS_NUMBER_LISTS_H_
#define SUBSIEVE_SERVER_READERS_NUMBER_LISTS_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"

namespace subsieve::readers {

// Adds the numbers, with or without brackets around them. Nested lists are flattened.
absl::Status AppendNumberList(std::string_view text, std::vector<float>& numbers);

// Whether that failed only because the middle of the list was printed as "...".
bool IsAbbreviation(const absl::Status& status);

// Whether it has brackets and starts with a number. It may still be damaged further on.
bool LooksLikeNumberList(std::string_view text);

// Whether it is two or more numbers, with or without brackets.
bool HoldsSeveralNumbers(std::string_view text);

// A list of token numbers, as the names of tokens.
class TokenNumbers {
 public:
  // An empty list is no fault.
  absl::Status Read(std::string_view text);
  std::span<const std::string_view> names() const { return names_; }

 private:
  std::vector<float> numbers_;
  std::vector<std::string> digits_;
  std::vector<std::string_view> names_;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_NUMBER_LISTS_H_
