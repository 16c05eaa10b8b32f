#include "client/readers/plain_json.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>

#include "absl/strings/ascii.h"
#include "client/readers/cells.h"
#include "client/readers/stream.h"

namespace subsieve::readers {
namespace {

constexpr size_t kBlockBytes = 64;
static_assert(kBlockBytes <= Stream::kPadding);

using Lanes = uint8_t __attribute__((vector_size(16)));

// One bit for each lane of a comparison's result.
uint64_t Bits(Lanes lanes) {
#ifdef __SSE2__
  return _mm_movemask_epi8(std::bit_cast<__m128i>(lanes));
#else
  const auto gather = [](uint64_t half) {
    return (half & 0x8040201008040201) * 0x0101010101010101 >> 56;
  };
  const auto [low, high] = std::bit_cast<std::array<uint64_t, 2> >(lanes);
  return gather(low) | gather(high) << 8;
#endif
}

// A bit for each quote, backslash and control in a block.
uint64_t FindSpecials(const char* block) {
  uint64_t specials = 0;
#pragma GCC unroll 4
  for (size_t at = 0; at < kBlockBytes; at += sizeof(Lanes)) {
    Lanes bytes;
    std::memcpy(&bytes, block + at, sizeof bytes);
    specials |= Bits(std::bit_cast<Lanes>((bytes == '"') | (bytes == '\\') | (bytes < ' '))) << at;
  }
  return specials;
}

}  // namespace

// Each method passes over spaces, and consumes what it names or returns false. The text ends with
// a brace that is never consumed, so no loop can run past it.
class PlainJsonReader::Scanner {
 public:
  explicit Scanner(std::string_view text)
      : at_(text.data()), brace_(&text.back()), block_(at_), specials_(FindSpecials(block_)) {}

  bool AtLastBrace() {
    SkipSpaces();
    return at_ == brace_;
  }

  bool Mark(char mark) {
    SkipSpaces();
    if (*at_ != mark || (mark == '}' && at_ == brace_)) return false;
    ++at_;
    return true;
  }

  bool String(std::string_view& text) {
    SkipSpaces();
    if (*at_ != '"') return false;
    const char* start = NextSpecial() + 1;
    const char* stop = NextSpecial();
    if (stop >= brace_ || *stop != '"') return false;
    text = {start, stop};
    at_ = stop + 1;
    return true;
  }

  // Those that follow an opening bracket, and the closing one.
  bool Strings(std::vector<std::string_view>& list) {
    list.clear();
    if (Mark(']')) return true;
    do {
      std::string_view text;
      if (!String(text)) return false;
      list.emplace_back(text.data(), text.size());
    } while (Mark(','));
    return Mark(']');
  }

  // Without an exponent, and with a whole part that a double holds exactly.
  bool Number(std::optional<double>& number) {
    SkipSpaces();
    const char* start = at_;
    if (*at_ == '-') ++at_;
    const char* whole = at_;
    uint64_t value = 0;
    while (absl::ascii_isdigit(*at_)) value = 10 * value + (*at_++ - '0');
    const size_t digits = at_ - whole;
    if (digits == 0 || digits > 15 || (digits > 1 && *whole == '0')) return false;
    if (*at_ == '.') {
      if (!absl::ascii_isdigit(*++at_)) return false;
      while (absl::ascii_isdigit(*at_)) ++at_;
    } else if (whole == start) {
      number = static_cast<double>(value);
      return true;
    }
    number = ParsePlainNumber({start, at_});
    return number.has_value();
  }

 private:
  // Strings are met in order, so finding one's end does not wait for the one before it.
  const char* NextSpecial() {
    while (specials_ == 0) {
      block_ += kBlockBytes;
      if (block_ >= brace_) return brace_;
      specials_ = FindSpecials(block_);
    }
    const char* special = block_ + std::countr_zero(specials_);
    specials_ &= specials_ - 1;
    return special;
  }

  void SkipSpaces() {
    while (*at_ == ' ') ++at_;
  }

  const char* at_;
  const char* brace_;
  const char* block_;
  uint64_t specials_;  // Those of the block that are still ahead.
};

// Flattened, so that the scanner stays in registers.
[[gnu::flatten]] bool PlainJsonReader::Read(std::string_view line, ElementView& element) {
  if (!line.ends_with('}')) return false;
  Scanner scanner(line);
  found_.clear();
  if (!scanner.Mark('{')) return false;
  do {
    if (!ReadField(scanner, element)) return false;
  } while (scanner.Mark(','));
  if (!scanner.AtLastBrace() || !SelectLabels()) return false;
  element.labels = labels_;
  return true;
}

bool PlainJsonReader::ReadField(Scanner& scanner, ElementView& element) {
  const auto read_list = [&](std::vector<std::string_view>& names, auto& field) {
    if (!scanner.Mark('[') || !scanner.Strings(names)) return false;
    field.emplace().names = names;
    return true;
  };
  std::string_view key;
  if (!scanner.String(key) || !scanner.Mark(':')) return false;
  if (key == "id") return scanner.String(element.id);
  if (key == "tokens") return read_list(tokens_, element.tokens);
  if (key == "labels") return ReadLabels(scanner);
  if (key == "text") return scanner.String(element.text.emplace());
  if (key == "neighbors") return read_list(neighbors_, element.neighbors);
  if (key == "score") return scanner.Number(element.score);
  return key == "cost" && scanner.Number(element.cost);
}

bool PlainJsonReader::ReadLabels(Scanner& scanner) {
  found_.clear();
  if (!scanner.Mark('{')) return false;
  do {
    LabelView label;
    if (!scanner.String(label.name) || !scanner.Mark(':')) return false;
    if (!wanted_.empty() && std::ranges::count(found_, label.name, &LabelView::name) > 0)
      return false;
    if (scanner.Mark('[')) {
      if (!scanner.Strings(values_) || values_.empty()) return false;
      for (const std::string_view value : values_) found_.push_back({label.name, value});
    } else {
      if (!scanner.String(label.value)) return false;
      if (!wanted_.empty()) found_.push_back(label);
    }
  } while (scanner.Mark(','));
  return scanner.Mark('}');
}

// A label that is absent may be found elsewhere, and one beyond ASCII may need composing.
bool PlainJsonReader::SelectLabels() {
  labels_.clear();
  for (const std::string& name : wanted_) {
    const size_t before = labels_.size();
    for (const LabelView& label : found_) {
      if (label.name != name) continue;
      if (!std::ranges::all_of(label.value, [](char c) { return (c & 0x80) == 0; })) return false;
      labels_.push_back(label);
    }
    if (labels_.size() == before) return false;
  }
  return true;
}

}  // namespace subsieve::readers
