// Feeds a fuzzer's input to a Reader, and checks what reader.h promises.

#ifndef SUBSIEVE_TESTS_FUZZ_READER_FUZZING_H_
#define SUBSIEVE_TESTS_FUZZ_READER_FUZZING_H_

#include <sys/mman.h>
#include <unicode/utf8.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/readers/reader.h"

namespace subsieve::readers::fuzzing {

inline void Check(bool holds) {
  if (!holds) std::abort();
}

inline bool IsUtf8(std::string_view text) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
  for (size_t at = 0; at < text.size();) {
    UChar32 character = 0;
    U8_NEXT(bytes, at, text.size(), character);
    if (character < 0) return false;
  }
  return true;
}

inline void CheckUtf8(std::string_view text) { Check(IsUtf8(text)); }

inline void CheckRecord(const Record& record) {
  const ElementView& element = record.element;
  Check(record.line > 0);
  for (const auto text :
       {record.original, record.name, element.id, element.text.value_or(""), element.defect}) {
    CheckUtf8(text);
  }
  for (const auto& list : {element.tokens, element.neighbors}) {
    if (!list) continue;
    Check(list->weights.empty() || list->weights.size() == list->names.size());
    for (const std::string_view name : list->names) CheckUtf8(name);
  }
  for (const LabelView& label : element.labels) CheckUtf8(label.value);
  // Lets AddressSanitizer see a vector that reaches beyond its buffer.
  for (const float value : element.vector) [[maybe_unused]]
    volatile const float copy = value;
}

// The path of a file in memory that holds `content` until the next call for the same slot.
template <int kSlot = 0>
std::string AsFile(std::span<const uint8_t> content) {
  static const int file = memfd_create("input", 0);
  Check(ftruncate(file, 0) == 0);
  Check(content.empty() || pwrite(file, content.data(), content.size(), 0) == std::ssize(content));
  return "/proc/self/fd/" + std::to_string(file);
}

// Reads all of the files, past any bad records.
inline void ReadFiles(const std::vector<std::string>& paths, Options options) {
  options.skip_invalid = true;
  const auto reader = Reader::Open(
      paths, options, {.tell = [](Severity, std::string_view text) { CheckUtf8(text); }});
  Check(reader.ok());
  // A few compressed bytes can stand for millions of records.
  for (int count = 0; count < 10'000; ++count) {
    const absl::StatusOr<const Record*> record = (*reader)->Next();
    if (!record.ok() || *record == nullptr) break;
    CheckRecord(**record);
    // This costs more than reading, and only chosen records meet it.
    if (count < 3) (*reader)->UnscaledVector((*record)->original, (*record)->element.vector);
    if (count < 3) (*reader)->FieldsOf((*record)->original);
  }
  CheckUtf8((*reader)->header());
}

inline void Read(std::span<const uint8_t> content, Options options) {
  ReadFiles({AsFile(content)}, std::move(options));
}

// As two shards, which a form feed parts. The second must follow what the first has settled.
inline void ReadShards(std::span<const uint8_t> content, Options options) {
  const size_t first = std::ranges::find(content, '\f') - content.begin();
  if (first == content.size()) return;
  ReadFiles({AsFile(content.first(first)), AsFile<1>(content.subspan(first + 1))},
            std::move(options));
}

}  // namespace subsieve::readers::fuzzing

#endif  // SUBSIEVE_TESTS_FUZZ_READER_FUZZING_H_
