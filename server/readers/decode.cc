#include "server/readers/decode.h"

#include <unicode/ucnv.h>
#include <unicode/unistr.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "server/readers/cells.h"

namespace subsieve::readers {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
constexpr std::string_view kReplacement = "\xef\xbf\xbd";

icu::LocalUConverterPointer OpenConverter(const std::string& name) {
  UErrorCode error = U_ZERO_ERROR;
  return icu::LocalUConverterPointer(ucnv_open(name.c_str(), &error));
}

// The length of the longest prefix that is valid UTF-8.
size_t ValidPrefix(std::string_view text) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
  size_t at = 0;
  while (at < text.size()) {
    if (std::array<uint64_t, 2> words{}; at + sizeof words <= text.size()) {
      std::memcpy(words.data(), bytes + at, sizeof words);
      if (((words[0] | words[1]) & 0x8080808080808080) == 0) {
        at += sizeof words;
        continue;
      }
    }
    size_t next = at;
    UChar32 character = 0;
    U8_NEXT(bytes, next, text.size(), character);
    if (character < 0) break;
    at = next;
  }
  return at;
}

// Leaves out a last character whose remaining bytes are still to come.
std::string_view WholeCharacters(std::string_view text) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
  size_t length = text.size();
  U8_TRUNCATE_IF_INCOMPLETE(bytes, 0, length);
  return text.substr(0, length);
}

class Decoder final : public Stream {
 public:
  Decoder(std::unique_ptr<Stream> source, std::string encoding,
          std::function<void(const std::string&)> warn)
      : source_(std::move(source)), encoding_(std::move(encoding)), warn_(std::move(warn)) {
    if (!encoding_.empty()) converter_ = OpenConverter(encoding_);
  }

 private:
  void Produce(Deadline deadline) override {
    const size_t before = data().size();
    while (true) {
      if (converter_.isValid() != 0) {
        Convert();
      } else {
        Repair();
      }
      if (source_->finished()) Finish(source_->status());
      if (finished() || data().size() > before) return;
      if (!source_->Fill(deadline) && !source_->finished()) return;
    }
  }

  void Convert() {
    const std::string_view input = source_->data();
    const char* next = input.data();
    std::string text;
    std::array<char16_t, 4096> units{};
    UErrorCode error = U_BUFFER_OVERFLOW_ERROR;
    while (error == U_BUFFER_OVERFLOW_ERROR) {
      error = U_ZERO_ERROR;
      char16_t* end = units.data();
      ucnv_toUnicode(converter_.getAlias(), &end, units.data() + units.size(), &next,
                     input.data() + input.size(), nullptr, static_cast<UBool>(source_->complete()),
                     &error);
      pending_.append(units.data(), static_cast<int32_t>(end - units.data()));
    }
    source_->Consume(input.size());
    // Half a surrogate pair waits for the other.
    int32_t whole = pending_.length();
    if (whole > 0 && U16_IS_LEAD(pending_[whole - 1]) && !source_->complete()) --whole;
    pending_.tempSubString(0, whole).toUTF8String(text);
    pending_.remove(0, whole);
    if (!warned_ && text.find(kReplacement) != std::string::npos) {
      warned_ = true;
      warn_("some bytes are not " + encoding_ + ", and were replaced; check --encoding");
    }
    Append(text);
  }

  void Repair() {
    const std::string_view input =
        source_->complete() ? source_->data() : WholeCharacters(source_->data());
    source_->Consume(input.size());
    size_t at = ValidPrefix(input);
    if (at == input.size()) {
      Append(input);
      return;
    }
    const size_t first_fault = at;
    std::string text(input.substr(0, at));
    while (at < input.size()) {
      text += FromWindows1252(input[at++]);
      const size_t valid = ValidPrefix(input.substr(at));
      text += input.substr(at, valid);
      at += valid;
    }
    if (!std::exchange(warned_, true)) {
      const size_t word = text.find_last_of(" \t\r\n,;\"", first_fault) + 1;
      warn_("the text is not UTF-8, so it is read as Windows-1252, as in " +
            Quote(text.substr(word, text.find_first_of("\t\r\n,;\"", word) - word)) +
            "; if that looks wrong, pass --encoding, such as windows-1251, gbk or shift_jis");
    }
    Append(text);
  }

  const std::string& FromWindows1252(char byte) {
    std::string& character = windows_1252_[static_cast<uint8_t>(byte)];
    if (character.empty()) icu::UnicodeString(&byte, 1, "windows-1252").toUTF8String(character);
    return character;
  }

  void Append(std::string_view text) {
    if (text.empty()) return;
    if (std::exchange(at_start_, false) && text.starts_with(kByteOrderMark)) {
      text.remove_prefix(kByteOrderMark.size());
    }
    char* const start = Reserve(text.size());
    char* out = start;
    while (!text.empty()) {
      if (after_return_ && text.front() == '\n') text.remove_prefix(1);
      const std::string_view run = text.substr(0, text.find('\r'));
      out = std::copy(run.begin(), run.end(), out);
      after_return_ = run.size() < text.size();
      if (after_return_) *out++ = '\n';
      text.remove_prefix(run.size() + (after_return_ ? 1 : 0));
    }
    Commit(out - start);
  }

  std::unique_ptr<Stream> source_;
  std::string encoding_;
  std::function<void(const std::string&)> warn_;
  icu::LocalUConverterPointer converter_;
  icu::UnicodeString pending_;
  std::array<std::string, 256> windows_1252_;
  bool at_start_ = true;
  bool after_return_ = false;
  bool warned_ = false;
};

}  // namespace

bool IsKnownEncoding(const std::string& name) { return OpenConverter(name).isValid() != 0; }

std::string DetectEncoding(std::string_view start) {
  if (start.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (start.starts_with("\xff\xfe")) return "UTF-16LE";
  if (start.starts_with("\xfe\xff")) return "UTF-16BE";
  // Latin letters, digits and punctuation in UTF-16 have a zero on one side only.
  start = start.substr(0, 256);
  std::array<size_t, 2> zeros{};
  for (size_t at = 0; at < start.size(); ++at) zeros[at % 2] += start[at] == '\0' ? 1 : 0;
  if (zeros[0] == 0 && zeros[1] > start.size() / 4) return "UTF-16LE";
  if (zeros[1] == 0 && zeros[0] > start.size() / 4) return "UTF-16BE";
  return "";
}

std::unique_ptr<Stream> Decode(std::unique_ptr<Stream> source, const std::string& encoding,
                               std::function<void(const std::string&)> warn) {
  // A file's own mark outranks the flag, which may be meant for the other files.
  const std::string_view start = PeekSignature(*source);
  std::string chosen = DetectEncoding(start);
  if (chosen.empty() && !start.starts_with(kByteOrderMark)) chosen = encoding;
  return std::make_unique<Decoder>(std::move(source), std::move(chosen), std::move(warn));
}

}  // namespace subsieve::readers
