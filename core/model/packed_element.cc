#include "core/model/packed_element.h"

#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <utility>

namespace subsieve::internal {
namespace {

// A name is sought within so many bytes after the one before it, and the first within the square.
constexpr size_t kReach = 32;

std::string_view SourceOfNames(const ElementView& view) {
  return view.payload.empty() ? view.text.value_or("") : view.payload;
}

// The layout never leaves the process. Counts are LEB128, and arrays are aligned
// so that a view can point at them.
class Packer {
 public:
  // The result is valid until the next call.
  std::span<const char> Pack(const ElementView& view) {
    size_ = 0;
    Put(view.id);
    Put(view.vector);
    Put(view.text);
    Put(view.payload);
    source_ = SourceOfNames(view);
    Put(view.tokens);
    Put(view.neighbors);
    Put(view.score);
    Put(view.cost);
    Put(view.timestamp_micros);
    Count(view.labels.size());
    for (const auto& [name, value] : view.labels) {
      Put(name);
      Put(value);
    }
    return {buffer_.data(), size_};
  }

 private:
  void Bytes(const void* data, size_t size) {
    if (size == 0) return;
    if (size_ + size > buffer_.size()) buffer_.resize(size_ + size + buffer_.size());
    std::memcpy(buffer_.data() + size_, data, size);
    size_ += size;
  }

  void Count(size_t count) {
    for (bool more = true; more; count >>= 7U) {
      more = count >= 0x80;
      const auto byte = static_cast<uint8_t>(more ? count | 0x80U : count);
      Bytes(&byte, 1);
    }
  }

  void Put(double number) { Bytes(&number, sizeof number); }
  void Put(int64_t number) { Bytes(&number, sizeof number); }

  void Put(std::string_view text) {
    Count(text.size());
    Bytes(text.data(), text.size());
  }

  template <typename Number>
  void Put(std::span<const Number> numbers) {
    Count(numbers.size());
    if (numbers.empty()) return;
    size_ += -size_ % alignof(Number);
    Bytes(numbers.data(), numbers.size_bytes());
  }

  void Put(const WeightedNamesView& list) {
    Count(list.names.size());
    std::string_view rest = source_;
    size_t reach = kReach * kReach;
    for (const std::string_view name : list.names) {
      const size_t gap = rest.substr(0, std::exchange(reach, kReach) + name.size()).find(name);
      if (gap == std::string_view::npos) {
        Count(0);
        Put(name);
      } else {
        Count(gap + 1);
        Count(name.size());
        rest.remove_prefix(gap + name.size());
      }
    }
    Put(list.weights);
  }

  template <typename Field>
  void Put(const std::optional<Field>& field) {
    Count(field ? 1 : 0);
    if (field) Put(*field);
  }

  std::string_view source_;
  std::vector<char> buffer_;
  size_t size_ = 0;
};

class Unpacker {
 public:
  explicit Unpacker(const char* buffer) : buffer_(buffer) {}

  size_t Count() {
    size_t count = 0;
    for (unsigned shift = 0;; shift += 7) {
      const auto byte = static_cast<uint8_t>(buffer_[at_++]);
      count |= size_t{byte & 0x7FU} << shift;
      if (byte < 0x80) return count;
    }
  }

  std::string_view Text() {
    const size_t size = Count();
    return {Take(size), size};
  }

  template <typename Number>
  std::span<const Number> Numbers() {
    const size_t count = Count();
    if (count == 0) return {};
    at_ += -at_ % alignof(Number);
    return {reinterpret_cast<const Number*>(Take(count * sizeof(Number))), count};
  }

  template <typename Number>
  std::optional<Number> OptionalNumber() {
    if (Count() == 0) return std::nullopt;
    Number number{};
    std::memcpy(&number, Take(sizeof number), sizeof number);
    return number;
  }

  std::optional<WeightedNamesView> OptionalNames(ViewArena& arena, std::string_view source) {
    if (Count() == 0) return std::nullopt;
    const auto name = [&] {
      const size_t mark = Count();
      if (mark == 0) return Text();
      const std::string_view found = source.substr(mark - 1, Count());
      source.remove_prefix(mark - 1 + found.size());
      return found;
    };
    return WeightedNamesView{List<std::string_view>(arena, name), Numbers<double>()};
  }

  template <typename Entry, typename Read>
  std::span<const Entry> List(ViewArena& arena, const Read& read) {
    const size_t count = Count();
    if (count == 0) return {};
    Entry* entries = std::pmr::polymorphic_allocator<Entry>(&arena).allocate(count);
    for (size_t i = 0; i < count; ++i) std::construct_at(entries + i, read());
    return {entries, count};
  }

 private:
  const char* Take(size_t size) {
    at_ += size;
    return buffer_ + at_ - size;
  }

  const char* buffer_;
  size_t at_ = 0;
};

}  // namespace

PackedElement::PackedElement(const ElementView& view) {
  constexpr size_t kLargestKeptBuffer = size_t{64} << 10;
  thread_local Packer packer;
  const std::span<const char> bytes = packer.Pack(view);
  bytes_.assign(bytes.begin(), bytes.end());
  if (bytes.size() > kLargestKeptBuffer) packer = {};
}

ElementView PackedElement::View(ViewArena& arena) const {
  Unpacker in(bytes_.data());
  ElementView view{.id = in.Text(),
                   .vector = in.Numbers<float>(),
                   .text = in.Count() == 0 ? std::nullopt : std::optional(in.Text()),
                   .payload = in.Text()};
  view.tokens = in.OptionalNames(arena, SourceOfNames(view));
  view.neighbors = in.OptionalNames(arena, SourceOfNames(view));
  view.score = in.OptionalNumber<double>();
  view.cost = in.OptionalNumber<double>();
  view.timestamp_micros = in.OptionalNumber<int64_t>();
  view.labels = in.List<LabelView>(arena, [&] { return LabelView{in.Text(), in.Text()}; });
  return view;
}

std::string_view PackedElement::id() const { return Unpacker(bytes_.data()).Text(); }

std::span<const float> PackedElement::vector() const {
  Unpacker in(bytes_.data());
  in.Text();
  return in.Numbers<float>();
}

}  // namespace subsieve::internal
