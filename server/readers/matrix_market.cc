#include "server/readers/matrix_market.h"

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "server/readers/cells.h"

namespace subsieve::readers {

bool MatrixMarket::HasBanner(std::string_view sample) {
  constexpr std::string_view kBanner = "%%matrixmarket";
  return absl::AsciiStrToLower(std::string(Trim(sample).substr(0, kBanner.size()))) == kBanner;
}

absl::StatusOr<MatrixMarket> MatrixMarket::ReadHead(TextCursor& cursor) {
  std::string banner;
  std::string_view line;
  while (cursor.NextLine(line).value_or(false)) {
    line = Trim(line);
    if (banner.empty()) banner = absl::AsciiStrToLower(std::string(line));
    if (!line.empty() && !line.starts_with('%')) break;
    line = "";
  }
  const auto says = [&](const char* word) { return banner.find(word) != std::string::npos; };
  if (!says("coordinate")) {
    return absl::FailedPreconditionError(
        "this Matrix Market file is a dense array, and no list of entries; save "
        "scipy.io.mmread(path) with numpy.save");
  }
  if (says("complex")) {
    return absl::FailedPreconditionError(
        "the matrix holds complex numbers, which are no weights; save their absolute values");
  }
  if (says("skew")) {
    return absl::FailedPreconditionError(
        "a skew-symmetric matrix has negative entries, which are no weights; save their absolute "
        "values");
  }
  MatrixMarket matrix;
  matrix.symmetric_ = says("symmetric") || says("hermitian");
  Row size;
  const auto read = [&](size_t at, uint64_t& count) {
    return absl::SimpleAtoi(std::string(size.cells[at]), &count);
  };
  if (!SplitRow(line, kAnySpaces, true, size) || size.cells.size() != 3 || !read(0, matrix.rows_) ||
      !read(1, matrix.columns_) || !read(2, matrix.promised_)) {
    return absl::DataLossError(
        "Matrix Market's size line, ROWS COLUMNS ENTRIES, is missing; write the file again");
  }
  return matrix;
}

absl::Status MatrixMarket::TakeEntry(std::vector<std::string_view>& cells) {
  ++entries_;
  if (cells.size() < 2) return absl::OkStatus();
  for (const auto& [cell, most] : {std::pair{cells[0], rows_}, {cells[1], columns_}}) {
    const std::optional<double> index = ParsePlainNumber(cell);
    if (index && (*index < 1 || *index > static_cast<double>(most))) {
      return absl::InvalidArgumentError("the index " + Quote(cell) + " lies outside 1 to " +
                                        std::to_string(most) + ", which the size line allows");
    }
  }
  if (rectangular()) cells[1] = column_name_.assign("c").append(cells[1]);
  return absl::OkStatus();
}

absl::Status MatrixMarket::CheckCount() const {
  if (entries_ == promised_) return absl::OkStatus();
  return absl::DataLossError("the size line promises " + std::to_string(promised_) +
                             " entries, and the file has " + std::to_string(entries_) +
                             "; copy or write it again, or correct that line");
}

}  // namespace subsieve::readers
