#include "server/input/loan.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/io/zero_copy_stream.h>

#include <cstdint>
#include <initializer_list>
#include <string>
#include <utility>

#include "subsieve/v1/messages.pb.h"

namespace subsieve::server {
namespace {

// What precedes `size` bytes of a field. `path` leads from that field out to the request.
std::string Heading(std::initializer_list<int> path, size_t size) {
  using Output = google::protobuf::io::CodedOutputStream;
  constexpr uint32_t kLengthDelimited = 2;
  std::string heading;
  for (const int field : path) {
    uint8_t bytes[16];
    uint8_t* end = Output::WriteTagToArray(field << 3 | kLengthDelimited, bytes);
    end = Output::WriteVarint64ToArray(heading.size() + size, end);
    heading.insert(heading.begin(), bytes, end);
  }
  return heading;
}

}  // namespace

Loan FindLoan(google::protobuf::io::ZeroCopyInputStream& request) {
  std::string_view before;
  std::string_view last;
  const void* chunk = nullptr;
  for (int size = 0; request.Next(&chunk, &size);) {
    before = std::exchange(last, {static_cast<const char*>(chunk), static_cast<size_t>(size)});
  }
  if (before.empty() || last.empty()) return {};

  constexpr int kPush = v1::SummarizeRequest::kPushFieldNumber;
  constexpr int kColumns = v1::Push::kColumnsFieldNumber;
  const std::string vectors = Heading(
      {v1::VectorColumn::kDataFieldNumber, v1::Columns::kVectorsFieldNumber, kColumns, kPush},
      last.size());
  if (before.ends_with(vectors) && reinterpret_cast<uintptr_t>(last.data()) % alignof(float) == 0) {
    return {.vectors = last, .wire_bytes = vectors.size() + last.size()};
  }
  const std::string payloads =
      Heading({v1::Strings::kDataFieldNumber, v1::StringColumn::kValuesFieldNumber,
               v1::Columns::kPayloadsFieldNumber, kColumns, kPush},
              last.size());
  if (!before.ends_with(payloads)) return {};
  return {.payloads = last, .wire_bytes = payloads.size() + last.size()};
}

}  // namespace subsieve::server
