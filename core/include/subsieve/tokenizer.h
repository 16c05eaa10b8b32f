// Splits text into words, by the rules in docs/protocol.md.
//
// Stored sessions and exports hold these words, so a change to the rules needs a new setting.

#ifndef SUBSIEVE_TOKENIZER_H_
#define SUBSIEVE_TOKENIZER_H_

#include <cstddef>
#include <memory_resource>
#include <string_view>
#include <vector>

namespace subsieve {

struct TokenizerOptions {
  bool keep_numbers = false;
  // Splitting stops soon after this many words.
  size_t max_words = static_cast<size_t>(-1);
  // ASCII has a faster path with the same result. Tests turn it off to show that.
  bool ascii_path = true;
};

// Appends the words of `text`, which is valid UTF-8, with their repeats. They point into `text`
// or into `arena`.
void Tokenize(std::string_view text, const TokenizerOptions& options,
              std::pmr::monotonic_buffer_resource& arena, std::vector<std::string_view>& words);

}  // namespace subsieve

#endif  // SUBSIEVE_TOKENIZER_H_
