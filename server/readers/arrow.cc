#include "server/readers/arrow.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "server/readers/arrow_helper.h"

namespace subsieve::readers {
namespace {

using namespace std::string_view_literals;

// Has the helper carry out a request whose answer has no parts.
absl::Status Run(const std::vector<std::string>& words) {
  absl::StatusOr<std::unique_ptr<ArrowHelper>> helper = ArrowHelper::Acquire();
  if (!helper.ok()) return helper.status();
  if (absl::Status sent = (*helper)->Request(words); !sent.ok()) return sent;
  std::string part;
  const absl::StatusOr<bool> more = (*helper)->NextPart(part, [] { return true; });
  if (more.ok()) ArrowHelper::Release(*std::move(helper));
  return more.status();
}

}  // namespace

bool IsArrowFile(const std::string& path) {
  if (std::error_code error; path == "-" || !std::filesystem::is_regular_file(path, error)) {
    return false;
  }
  std::array<char, 12> bytes{};
  std::ifstream file(path, std::ios::binary);
  const std::string_view start(bytes.data(), file.read(bytes.data(), bytes.size()).gcount());
  // An Arrow stream has only a marker, and then the length of its schema, padded to 8 bytes.
  const bool stream = start.size() == bytes.size() && start.starts_with("\xff\xff\xff\xff") &&
                      start[4] % 8 == 0 && start[7] == '\0';
  return stream || start.starts_with("PAR1\x15") || start.starts_with("ARROW1\0"sv);
}

bool NamesArrowFile(std::string_view path) {
  const std::string name = absl::AsciiStrToLower(std::string(path));
  return std::ranges::any_of(std::array{".parquet", ".pq", ".arrow", ".feather", ".ipc"},
                             [&](const char* extension) { return name.ends_with(extension); });
}

absl::Status CheckArrowHelper() {
  absl::StatusOr<std::unique_ptr<ArrowHelper>> helper = ArrowHelper::Acquire();
  if (!helper.ok()) return helper.status();
  ArrowHelper::Release(*std::move(helper));
  return absl::OkStatus();
}

absl::Status CopyArrowRows(const std::vector<std::string>& inputs,
                           const std::vector<uint64_t>& positions, const std::string& out) {
  std::vector<std::string> words = {"copy", out, "[" + absl::StrJoin(positions, ",") + "]"};
  words.insert(words.end(), inputs.begin(), inputs.end());
  return Run(words);
}

absl::Status ConvertToArrow(const std::string& input, const std::string& out) {
  return Run({"convert", out, input});
}

}  // namespace subsieve::readers
