#include "server/readers/scales.h"

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>
#include <system_error>
#include <utility>

#include "absl/strings/str_replace.h"
#include "server/readers/cells.h"
#include "server/readers/rows.h"

namespace subsieve::readers {
namespace {

constexpr std::string_view kVersionLine = "subsieve scales, version 1";
constexpr std::string_view kHeaderLine = "column,fill,offset,divisor";

}  // namespace

ColumnScale EstimateScale(std::string column, const Moments& moments, std::string_view method) {
  // A few thousand times the rounding of one operation on doubles.
  constexpr double kRoundingNoise = 1e-12;
  ColumnScale scale{.column = std::move(column)};
  if (moments.largest == 0) return scale;
  const long double shift = moments.sum / moments.count;
  const auto deviation = static_cast<double>(
      std::sqrt(std::max((moments.squares / moments.count) - (shift * shift), 0.0L)));
  scale.fill = static_cast<double>(moments.first + shift);
  if (method == "standard") scale.offset = scale.fill;
  // A column that has not varied yet, but for rounding, is measured against its own size.
  const bool varied = deviation > kRoundingNoise * std::abs(scale.fill);
  if (method != "none")
    scale.divisor = method == "standard" && varied ? deviation : moments.largest;
  return scale;
}

std::string DescribeScaling(std::string_view method, size_t count, std::string_view noun) {
  if (method == "none") return ", as they are";
  return (method == "max" ? ", each divided by its maximum over " : ", each standardized over ") +
         Count(count, noun);
}

absl::Status SaveScales(const std::string& path, std::span<const ColumnScale> scales) {
  // Guards against `--save-scales data.csv`, typed as if the flag took no value.
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path, ignored) &&
      !std::filesystem::is_empty(path, ignored) && !LoadScales(path).ok()) {
    return absl::FailedPreconditionError("--save-scales would overwrite " + path +
                                         ", which holds something else; name another file");
  }
  std::ofstream file(path);
  file.precision(std::numeric_limits<double>::max_digits10);
  file << kVersionLine << '\n' << kHeaderLine << '\n';
  for (const ColumnScale& scale : scales) {
    file << '"' << absl::StrReplaceAll(scale.column, {{"\"", "\"\""}}) << "\"," << scale.fill << ','
         << scale.offset << ',' << scale.divisor << '\n';
  }
  file.close();
  if (file) return absl::OkStatus();
  return absl::FailedPreconditionError("--save-scales: cannot write " + path + ": " +
                                       std::generic_category().message(errno));
}

absl::StatusOr<std::vector<ColumnScale>> LoadScales(const std::string& path) {
  std::ifstream file(path);
  if (!file) {
    return absl::NotFoundError(path + ": cannot open: " + std::generic_category().message(errno));
  }
  std::string text;
  std::string chunk(size_t{1} << 16, '\0');
  while (file && text.size() < kMaxRecordBytes) {
    file.read(chunk.data(), std::ssize(chunk));
    text.append(chunk, 0, file.gcount());
  }
  std::erase(text, '\r');
  const std::vector<Row> rows = SplitRows(text, {.quotes = true}, text.size());
  if (rows.size() < 3 || rows[0].text != kVersionLine || rows[1].text != kHeaderLine) {
    return absl::InvalidArgumentError(path + ": this is not a file of column scales, version 1; " +
                                      "write one with --save-scales");
  }
  std::vector<ColumnScale> scales;
  for (const Row& row : std::span(rows).subspan(2)) {
    if (row.blank()) continue;
    std::vector<double> numbers;
    for (const std::string_view cell : std::span(row.cells).subspan(1)) {
      if (const auto number = ParsePlainNumber(cell)) numbers.push_back(*number);
    }
    if (row.cells.size() != 4 || numbers.size() != 3 || numbers[2] <= 0) {
      return absl::InvalidArgumentError(path + ":" + std::to_string(row.line) +
                                        ": expected a name and three numbers, the last positive");
    }
    scales.push_back({std::string(row.cells[0]), numbers[0], numbers[1], numbers[2]});
  }
  return scales;
}

}  // namespace subsieve::readers
