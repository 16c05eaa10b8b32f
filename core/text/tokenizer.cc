#include "subsieve/tokenizer.h"

#include <unicode/brkiter.h>
#include <unicode/normalizer2.h>
#include <unicode/uchar.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <string>

#include "absl/strings/ascii.h"
#include "core/text/numbers.h"

namespace subsieve {
namespace {

using internal::AddressOrDateLength;
using internal::WithoutNumbers;

bool IsAscii(char c) { return static_cast<unsigned char>(c) < 0x80; }
bool InAsciiWord(char c) { return absl::ascii_isalnum(c) || c == '_'; }

// Whether Unicode's word rules keep `mark` inside a word: "don't", "a.b", "1,000".
bool Joins(char before, char mark, char after) {
  if (mark == '.' || mark == '\'') {
    if (absl::ascii_isalpha(before) && absl::ascii_isalpha(after)) return true;
  } else if (mark != ',' && mark != ';') {
    return false;
  }
  return absl::ascii_isdigit(before) && absl::ascii_isdigit(after);
}

// Every other ASCII character ends a word. Releases of ICU disagree about ':' and '@', so it is
// never shown them.
bool InRun(char c) {
  return !IsAscii(c) || InAsciiWord(c) || c == '.' || c == '\'' || c == ',' || c == ';';
}

struct Icu {
  Icu() {
    UErrorCode error = U_ZERO_ERROR;
    folder = icu::Normalizer2::getNFKCCasefoldInstance(error);
    breaks.reset(icu::BreakIterator::createWordInstance(icu::Locale::getRoot(), error));
    if (U_FAILURE(error)) std::abort();  // Its data is linked in, so only memory can be lacking.
  }

  const icu::Normalizer2* folder;
  std::unique_ptr<icu::BreakIterator> breaks;
};

class Splitter {
 public:
  Splitter(std::string_view text, const TokenizerOptions& options,
           std::pmr::monotonic_buffer_resource& arena, std::vector<std::string_view>& words)
      : text_(text), options_(options), arena_(arena), words_(words), first_word_(words.size()) {}

  void Split() {
    for (size_t place = 0; place < text_.size() && !Full();) {
      if (!InRun(text_[place])) {
        place = PastSeparator(place);
        continue;
      }
      size_t end = place;
      bool ascii = options_.ascii_path;
      while (end < text_.size() && InRun(text_[end])) ascii &= IsAscii(text_[end++]);
      place = SplitRun(place, end, ascii);
    }
  }

 private:
  // A terminal's control sequence, such as a colour code, is one separator up to its final letter.
  size_t PastSeparator(size_t place) const {
    if (!text_.substr(place).starts_with("\x1b[")) return place + 1;
    return std::min(text_.find_first_not_of("0123456789;:?", place + 2), text_.size() - 1) + 1;
  }

  bool Full() const { return words_.size() - first_word_ > options_.max_words; }

  // Returns where to go on, which is past `end` if an address reaches beyond the run.
  size_t SplitRun(size_t start, size_t end, bool ascii) {
    size_t place = start;
    while (place < end && !Full()) {
      if (!InAsciiWord(text_[place])) {
        ++place;
      } else if (const size_t dropped =
                     options_.keep_numbers ? 0 : AddressOrDateLength(text_, place)) {
        if (!ascii) AddUnicodeWords(text_.substr(start, place - start));
        start = place += dropped;
      } else {
        const size_t word = place;
        do {
          ++place;
        } while (place < end &&
                 (InAsciiWord(text_[place]) ||
                  (place + 1 < end && Joins(text_[place - 1], text_[place], text_[place + 1]))));
        if (ascii) AddAsciiWord(text_.substr(word, place - word));
      }
    }
    if (!ascii && start < end) AddUnicodeWords(text_.substr(start, end - start));
    return place;
  }

  void AddAsciiWord(std::string_view word) {
    if (std::ranges::any_of(word, absl::ascii_isupper)) {
      char* folded = static_cast<char*>(arena_.allocate(word.size(), 1));
      std::ranges::transform(word, folded, absl::ascii_tolower);
      word = {folded, word.size()};
    }
    Add(word);
  }

  void AddUnicodeWords(std::string_view run) {
    if (run.empty()) return;
    thread_local Icu icu;
    UErrorCode error = U_ZERO_ERROR;
    icu::UnicodeString folded = icu.folder->normalize(
        icu::UnicodeString::fromUTF8({run.data(), static_cast<int32_t>(run.size())}), error);
    folded.findAndReplace(u"\u2019", u"'");  // Typeset text has the curly apostrophe.
    icu.breaks->setText(folded);
    std::string word;
    for (int32_t start = 0, end = icu.breaks->next(); end != icu::BreakIterator::DONE && !Full();
         start = end, end = icu.breaks->next()) {
      if (icu.breaks->getRuleStatus() < UBRK_WORD_NONE_LIMIT) continue;
      if (!options_.keep_numbers && u_isdigit(folded.char32At(start))) continue;
      word.clear();
      folded.tempSubStringBetween(start, end).toUTF8String(word);
      char* copy = static_cast<char*>(arena_.allocate(word.size(), 1));
      Add({copy, word.copy(copy, word.size())});
    }
  }

  void Add(std::string_view word) {
    if (!options_.keep_numbers) word = WithoutNumbers(word);
    if (word.find_first_not_of('_') != word.npos) words_.push_back(word);
  }

  const std::string_view text_;
  const TokenizerOptions& options_;
  std::pmr::monotonic_buffer_resource& arena_;
  std::vector<std::string_view>& words_;
  const size_t first_word_;
};

}  // namespace

void Tokenize(std::string_view text, const TokenizerOptions& options,
              std::pmr::monotonic_buffer_resource& arena, std::vector<std::string_view>& words) {
  Splitter(text, options, arena, words).Split();
}

}  // namespace subsieve
