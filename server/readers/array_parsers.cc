// The binary formats: NumPy's .npy and .fvecs.

#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>
#include <limits>
#include <system_error>
#include <utility>

#include "server/readers/cells.h"
#include "server/readers/parser.h"

namespace subsieve::readers {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view kNpySignature = "\x93NUMPY";
constexpr size_t kTransposeBytes = size_t{8} << 20;

struct Half {
  uint16_t bits;

  explicit operator float() const {
    const int exponent = (bits >> 10) & 0x1f;
    const int fraction = bits & 0x3ff;
    float size = static_cast<float>(fraction) * 0x1p-24F;
    if (exponent > 0) {
      const int wide_exponent = exponent == 0x1f ? 0xff : exponent + 127 - 15;
      size = std::bit_cast<float>((wide_exponent << 23) | (fraction << 13));
    }
    return (bits & 0x8000) != 0 ? -size : size;
  }
};

template <typename Number, bool kBigEndian = false>
Number Load(const char* from) {
  std::array<char, sizeof(Number)> bytes{};
  std::memcpy(bytes.data(), from, bytes.size());
  if (kBigEndian) std::ranges::reverse(bytes);
  return std::bit_cast<Number>(bytes);
}

template <typename Number, bool kBigEndian>
void Convert(const char* from, std::span<float> to) {
  for (float& value : to) {
    value = static_cast<float>(Load<Number, kBigEndian>(from));
    from += sizeof(Number);
  }
}

struct NumberType {
  std::string_view code;
  size_t size;
  void (*from_little)(const char*, std::span<float>);
  void (*from_big)(const char*, std::span<float>);
};

template <typename Number>
constexpr NumberType Type(std::string_view code) {
  return {code, sizeof(Number), Convert<Number, false>, Convert<Number, true>};
}

constexpr std::array kTypes = {Type<float>("f4"),    Type<double>("f8"),   Type<Half>("f2"),
                               Type<int8_t>("i1"),   Type<int16_t>("i2"),  Type<int32_t>("i4"),
                               Type<int64_t>("i8"),  Type<uint8_t>("u1"),  Type<uint16_t>("u2"),
                               Type<uint32_t>("u4"), Type<uint64_t>("u8"), Type<uint8_t>("b1")};

// Aligned float32 needs no copy.
std::span<const float> AsFloats(const char* bytes, size_t count, const NumberType& type,
                                bool big_endian, std::vector<float>& storage) {
  if (type.code == "f4" && !big_endian &&
      reinterpret_cast<uintptr_t>(bytes) % alignof(float) == 0) {
    return {reinterpret_cast<const float*>(bytes), count};
  }
  storage.resize(count);
  (big_endian ? type.from_big : type.from_little)(bytes, storage);
  return storage;
}

struct Layout {
  const NumberType* type = nullptr;
  bool big_endian = false;
  bool by_column = false;
  uint64_t rows = 0;
  std::vector<size_t> row_shape;
  size_t dimension = 1;

  size_t row_bytes() const { return dimension * type->size; }
};

absl::Status DamagedHeader() {
  return absl::DataLossError("the .npy header is damaged; write the file again with numpy.save");
}

// What follows `key` in the header, which is a Python dictionary.
std::string_view ValueOf(std::string_view header, std::string_view key) {
  const size_t colon = header.find(':', header.find(key));
  return colon == std::string_view::npos ? "" : Trim(header.substr(colon + 1));
}

absl::StatusOr<std::vector<uint64_t>> ParseShape(std::string_view text) {
  if (!text.starts_with('(')) return DamagedHeader();
  std::vector<uint64_t> shape;
  while (true) {
    // Python 2 wrote an L after long integers.
    text.remove_prefix(std::min(text.find_first_not_of("(, L"), text.size()));
    if (text.starts_with(')')) return shape;
    const auto [end, error] =
        std::from_chars(text.data(), text.data() + text.size(), shape.emplace_back());
    if (error != std::errc()) return DamagedHeader();
    text.remove_prefix(end - text.data());
  }
}

absl::StatusOr<Layout> ParseHeader(std::string_view header, bool companion) {
  Layout layout;
  std::string_view code = ValueOf(header, "descr");
  if (code.size() < 3) return DamagedHeader();
  layout.big_endian = code[1] == '>';
  code = code.substr(2, code.find(code[0], 2) - 2);
  const auto* type = std::ranges::find(kTypes, code, &NumberType::code);
  if (type == kTypes.end()) {
    return absl::FailedPreconditionError(
        "the array does not hold plain real numbers; save array.astype(\"float32\")");
  }
  layout.type = type;

  absl::StatusOr<std::vector<uint64_t>> shape = ParseShape(ValueOf(header, "shape"));
  if (!shape.ok()) return shape.status();
  // A query or a reference with one axis is one vector, and not many numbers.
  if (shape->empty() || (companion && shape->size() == 1)) shape->insert(shape->begin(), 1);
  layout.rows = shape->front();
  layout.row_shape.assign(shape->begin() + 1, shape->end());
  for (const size_t length : layout.row_shape) {
    if (length == 0 || length > kMaxRecordBytes / layout.row_bytes()) {
      return absl::FailedPreconditionError(
          "the array's rows are empty or larger than 16 MiB; its first axis must count the items");
    }
    layout.dimension *= length;
  }
  if (layout.rows > std::numeric_limits<int64_t>::max() / 2 / layout.row_bytes()) {
    return DamagedHeader();
  }
  layout.by_column = ValueOf(header, "fortran_order").starts_with("True");
  return layout;
}

// For each place in a flattened row, the column of a column-major array that holds it.
std::vector<size_t> ColumnOrder(std::span<const size_t> row_shape) {
  std::vector<size_t> order = {0};
  for (const size_t length : row_shape) {
    std::vector<size_t> wider;
    wider.reserve(order.size() * length);
    for (const size_t column : order) {
      for (size_t index = 0; index < length; ++index)
        wider.push_back(column + (index * order.size()));
    }
    order = std::move(wider);
  }
  return order;
}

constexpr size_t kHeaderLengthAt = 8;

bool StartsNpy(Stream& stream) {
  return stream.Require(kHeaderLengthAt + sizeof(uint32_t)) &&
         stream.data().starts_with(kNpySignature);
}

absl::StatusOr<std::string_view> PeekNpyHeader(Stream& stream) {
  if (!StartsNpy(stream)) return absl::DataLossError("this is not a .npy file; check --format");
  const char* at = stream.data().data() + kHeaderLengthAt;
  const bool first_version = stream.data()[kNpySignature.size()] == 1;
  const size_t preamble = kHeaderLengthAt + (first_version ? sizeof(uint16_t) : sizeof(uint32_t));
  const size_t length = first_version ? Load<uint16_t>(at) : Load<uint32_t>(at);
  if (length > kMaxRecordBytes || !stream.Require(preamble + length)) return DamagedHeader();
  return stream.data().substr(preamble, length);
}

// Reads arrays that follow one another, as repeated calls of numpy.save leave them.
class NpyParser final : public Parser {
 public:
  NpyParser(const InputFile& input, Stream& stream) : input_(input), stream_(stream) {}
  NpyParser(const NpyParser&) = delete;
  NpyParser& operator=(const NpyParser&) = delete;
  ~NpyParser() override { CloseSpool(); }

  absl::StatusOr<bool> Next(Record& record) override {
    while (row_ == layout_.rows) {
      if (in_place_ || !stream_.Require(1)) return false;
      if (const absl::Status status = StartArray(); !status.ok()) return EndOr(status);
    }
    const char* bytes = nullptr;
    if (layout_.by_column) {
      if (block_next_ == block_.size()) {
        if (!input_.hooks.keep_reading()) return false;
        if (!ReadBlock()) return EndsEarly();
      }
      bytes = block_.data() + block_next_;
      block_next_ += layout_.row_bytes();
    } else {
      if (!stream_.Require(layout_.row_bytes())) return EndOr(EndsEarly());
      bytes = stream_.data().data();
      stream_.Consume(layout_.row_bytes());
    }
    ++row_;
    record.line = ++rows_in_file_;
    record.element.vector =
        AsFloats(bytes, layout_.dimension, *layout_.type, layout_.big_endian, vector_);
    return true;
  }

 private:
  // A stream that failed or was interrupted explains itself.
  absl::StatusOr<bool> EndOr(const absl::Status& status) const {
    if (!stream_.status().ok()) return false;
    return status;
  }

  absl::Status EndsEarly() const {
    return absl::DataLossError("the data ends before the " + Count(layout_.rows, "row") +
                               " that the header promises; copy or write the file again");
  }

  absl::Status StartArray() {
    if (layout_.type != nullptr && !StartsNpy(stream_)) {
      return absl::DataLossError("other data follows the array; write the file again");
    }
    const absl::StatusOr<std::string_view> header = PeekNpyHeader(stream_);
    if (!header.ok()) return header.status();
    const size_t header_end = header->data() + header->size() - stream_.data().data();
    absl::StatusOr<Layout> layout = ParseHeader(*header, input_.companion);
    if (!layout.ok()) return layout.status();
    stream_.Consume(header_end);
    const bool first_array = layout_.type == nullptr;
    layout_ = *std::move(layout);
    row_ = 0;
    if (!layout_.by_column || layout_.rows == 0) return absl::OkStatus();

    column_order_ = ColumnOrder(layout_.row_shape);
    const uint64_t bytes = layout_.rows * layout_.row_bytes();
    const int file = stream_.regular_file().value_or(-1);
    char byte = 0;
    in_place_ = first_array && file >= 0 &&
                pread(file, &byte, 1, static_cast<off_t>(header_end + bytes)) == 0;
    columns_file_ = file;
    columns_start_ = header_end;
    return in_place_ ? absl::OkStatus() : SpoolColumns(bytes);
  }

  // The first row ends in the last column, so a pipe must be parked on disk.
  absl::Status SpoolColumns(uint64_t bytes) {
    CloseSpool();
    const absl::StatusOr<int> spool = Spool(stream_, bytes);
    if (!spool.ok()) return spool.status();
    columns_file_ = spool_ = *spool;
    columns_start_ = 0;
    return std::cmp_less(lseek(spool_, 0, SEEK_END), bytes) ? EndsEarly() : absl::OkStatus();
  }

  void CloseSpool() {
    if (spool_ >= 0) close(std::exchange(spool_, -1));
  }

  // Transposes the next rows into `block_`.
  bool ReadBlock() {
    const size_t size = layout_.type->size;
    const size_t rows =
        std::clamp<uint64_t>(kTransposeBytes / layout_.row_bytes(), 1, layout_.rows - row_);
    std::vector<char> column(rows * size);
    block_.resize(rows * layout_.row_bytes());
    block_next_ = 0;
    for (size_t place = 0; place < layout_.dimension; ++place) {
      const uint64_t at = columns_start_ + (((column_order_[place] * layout_.rows) + row_) * size);
      if (pread(columns_file_, column.data(), column.size(), static_cast<off_t>(at)) !=
          std::ssize(column)) {
        return false;
      }
      for (size_t row = 0; row < rows; ++row) {
        std::memcpy(&block_[(row * layout_.row_bytes()) + (place * size)], &column[row * size],
                    size);
      }
    }
    return true;
  }

  const InputFile& input_;
  Stream& stream_;
  Layout layout_;
  uint64_t row_ = 0;
  uint64_t rows_in_file_ = 0;
  std::vector<float> vector_;

  // For column-major arrays.
  bool in_place_ = false;
  int spool_ = -1;
  int columns_file_ = -1;
  uint64_t columns_start_ = 0;
  std::vector<size_t> column_order_;
  std::vector<char> block_;
  size_t block_next_ = 0;
};

// Each vector is its length as an int32, then its float32 values.
class FvecsParser final : public Parser {
 public:
  explicit FvecsParser(Stream& stream) : stream_(stream) {}

  absl::StatusOr<bool> Next(Record& record) override {
    record.line = ++rows_;
    if (!stream_.Require(sizeof(uint32_t))) return End();
    const size_t dimension = Load<uint32_t>(stream_.data().data());
    if (dimension == 0 || dimension > kMaxRecordBytes / sizeof(float)) {
      return absl::DataLossError("vector " + std::to_string(rows_) + " claims " +
                                 Count(dimension, "value") + "; is this an .fvecs file?");
    }
    const size_t bytes = sizeof(uint32_t) + (dimension * sizeof(float));
    if (!stream_.Require(bytes)) return End();
    record.element.vector =
        AsFloats(stream_.data().data() + sizeof(uint32_t), dimension, kTypes[0], false, vector_);
    stream_.Consume(bytes);
    return true;
  }

 private:
  absl::StatusOr<bool> End() const {
    if (stream_.data().empty() || !stream_.complete()) return false;
    return absl::DataLossError("the data ends within vector " + std::to_string(rows_) +
                               "; copy or write the file again");
  }

  Stream& stream_;
  uint64_t rows_ = 0;
  std::vector<float> vector_;
};

}  // namespace

absl::StatusOr<size_t> PeekNpyAxes(Stream& stream) {
  const absl::StatusOr<std::string_view> header = PeekNpyHeader(stream);
  if (!header.ok()) return header.status();
  const absl::StatusOr<std::vector<uint64_t>> shape = ParseShape(ValueOf(*header, "shape"));
  if (!shape.ok()) return shape.status();
  return shape->size();
}

ParserOr OpenNpy(const InputFile& input, Stream& stream) {
  if (absl::Status status = RefuseColumns(input, "a .npy array"); !status.ok()) return status;
  return std::make_unique<NpyParser>(input, stream);
}

ParserOr OpenFvecs(const InputFile& input, Stream& stream) {
  if (absl::Status status = RefuseColumns(input, "an .fvecs file"); !status.ok()) return status;
  return std::make_unique<FvecsParser>(stream);
}

}  // namespace subsieve::readers
