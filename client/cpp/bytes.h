// A growing run of bytes. Unlike std::string it appends inline and never zeroes.

#ifndef SUBSIEVE_CLIENT_CPP_BYTES_H_
#define SUBSIEVE_CLIENT_CPP_BYTES_H_

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <string_view>
#include <utility>

namespace subsieve::client {

class Bytes {
 public:
  Bytes() = default;
  explicit Bytes(size_t capacity) { Grow(capacity); }

  static constexpr size_t kSlack = 16;

  // Adds `size` bytes for the caller to fill. It may scribble on kSlack more.
  char* Extend(size_t size) {
    if (size_ + size + kSlack > capacity_) Grow(std::max(size_ + size, 2 * size_));
    return data_.get() + std::exchange(size_, size_ + size);
  }

  void Append(const void* bytes, size_t size) {
    if (size > 0) std::memcpy(Extend(size), bytes, size);
  }
  void Append(std::string_view bytes) { Append(bytes.data(), bytes.size()); }

  template <typename Number>
  void Put(Number number) {
    std::memcpy(Extend(sizeof(number)), &number, sizeof(number));
  }

  // Puts `filler` until there are `count` numbers of its type.
  template <typename Number>
  void PadTo(size_t count, Number filler) {
    while (size_ < count * sizeof(filler)) Put(filler);
  }

  void Clear() { size_ = 0; }

  char* data() const { return data_.get(); }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  bool empty() const { return size_ == 0; }
  std::string_view view() const { return {data_.get(), size_}; }

 private:
  [[gnu::noinline]] void Grow(size_t capacity) {
    capacity_ = capacity + kSlack;
    auto grown = std::make_unique_for_overwrite<char[]>(capacity_);
    if (size_ > 0) std::memcpy(grown.get(), data_.get(), size_);
    data_ = std::move(grown);
  }

  std::unique_ptr<char[]> data_;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace subsieve::client

#endif  // SUBSIEVE_CLIENT_CPP_BYTES_H_
