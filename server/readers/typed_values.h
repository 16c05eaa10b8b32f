// The numbers and strings of a v1::TableColumn, read in place.

#ifndef SUBSIEVE_SERVER_READERS_TYPED_VALUES_H_
#define SUBSIEVE_SERVER_READERS_TYPED_VALUES_H_

#include <algorithm>
#include <bit>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/readers/cells.h"
#include "subsieve/v1/table.pb.h"

namespace subsieve::readers {

static_assert(std::endian::native == std::endian::little, "numbers are read in place");

// The values of one column, or the items of its lists. Only a checked message may be indexed.
class Values {
 public:
  explicit Values(const v1::TableColumn& message)
      : message_(message),
        present_(message.present()),
        kind_(message.numbers().values_case()),
        bytes_(kind_ == v1::Numbers::kFloat32   ? message.numbers().float32()
               : kind_ == v1::Numbers::kFloat64 ? message.numbers().float64()
                                                : message.numbers().int64()) {}

  bool Has(size_t row) const { return present_.empty() || present_[row] != 0; }
  bool has_numbers() const { return kind_ != v1::Numbers::VALUES_NOT_SET; }
  bool has_strings() const { return message_.has_strings(); }
  bool whole() const { return kind_ == v1::Numbers::kInt64; }
  size_t width() const { return kind_ == v1::Numbers::kFloat32 ? 4 : 8; }
  size_t number_bytes() const { return bytes_.size(); }

  double Number(size_t at) const {
    if (kind_ == v1::Numbers::kFloat32) return Load<float>(at);
    return whole() ? static_cast<double>(Load<int64_t>(at)) : Load<double>(at);
  }

  std::string_view String(size_t at) const {
    const auto [begin, end] = Range(message_.strings().ends(), at);
    return std::string_view(message_.strings().data()).substr(begin, end - begin);
  }

  std::string_view Spell(size_t at, std::string& storage) const {
    if (whole()) return storage = std::to_string(Load<int64_t>(at));
    if (std::abs(Number(at)) >= 1e16 && kind_ == v1::Numbers::kFloat64) {
      storage.resize(32);  // In full, it would show digits that it does not hold.
      char* const start = storage.data();
      return {start,
              std::to_chars(start, start + 32, Number(at), std::chars_format::scientific).ptr};
    }
    return kind_ == v1::Numbers::kFloat32 ? SpellNumber(Load<float>(at), storage)
                                          : SpellNumber(Load<double>(at), storage);
  }

  void AppendJsonNumber(size_t at, std::string& json) const {
    std::string digits;
    json += std::isfinite(Number(at)) ? Spell(at, digits) : "null";
  }

  void AppendFloats(size_t begin, size_t end, std::vector<float>& vector) const {
    vector.resize(vector.size() + end - begin);
    const std::span<float> added = std::span(vector).last(end - begin);
    if (kind_ == v1::Numbers::kFloat32 && !added.empty()) {
      std::memcpy(added.data(), bytes_.data() + (begin * sizeof(float)), added.size_bytes());
    } else {
      for (float& number : added) number = static_cast<float>(Number(begin++));
    }
  }

  std::pair<size_t, size_t> Items(size_t row) const { return Range(message_.list_ends(), row); }

  bool ListsDifferInLength() const {
    size_t length = 0;
    for (int row = 0; row < message_.list_ends_size(); ++row) {
      const auto [begin, end] = Items(row);
      if (end > begin && length > 0 && end - begin != length) return true;
      length = std::max(length, end - begin);
    }
    return false;
  }

 private:
  static std::pair<size_t, size_t> Range(const google::protobuf::RepeatedField<uint32_t>& ends,
                                         size_t at) {
    return {at == 0 ? 0 : ends.data()[at - 1], ends.data()[at]};
  }

  template <typename Number>
  Number Load(size_t at) const {
    Number number{};
    std::memcpy(&number, bytes_.data() + (at * sizeof number), sizeof number);
    return number;
  }

  const v1::TableColumn& message_;
  std::string_view present_;
  v1::Numbers::ValuesCase kind_;
  std::string_view bytes_;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_TYPED_VALUES_H_
