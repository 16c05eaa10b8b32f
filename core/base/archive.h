// The primitives of the stored format: LEB128 integers, little-endian floating
// point numbers and counted strings, inside an envelope.
//
// An envelope is an 8-byte tag, the format version, the body, and the XXH3-64
// of all that, little-endian.

#ifndef SUBSIEVE_CORE_BASE_ARCHIVE_H_
#define SUBSIEVE_CORE_BASE_ARCHIVE_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace subsieve::internal {

inline constexpr uint64_t kFormatVersion = 3;

class ByteWriter {
 public:
  // With room for `expected` bytes, since growing by doubling would need three times the size.
  // Seal gives the room back if most of it is left.
  explicit ByteWriter(std::string_view tag, size_t expected = 0);

  void Unsigned(uint64_t value);
  void Signed(int64_t value) { Unsigned(static_cast<uint64_t>(value)); }
  void Flag(bool value) { Unsigned(value ? 1 : 0); }
  void Real(double value);
  void Text(std::string_view value);
  void Floats(std::span<const float> values);
  void Reals(std::span<const double> values);

  std::string Seal() &&;

 private:
  std::string bytes_;
};

struct Body {
  std::string_view bytes;
  uint64_t version = kFormatVersion;
};

// Opens an envelope of this or any earlier format.
absl::StatusOr<Body> Unseal(std::string_view sealed, std::string_view tag);

// After the first fault every read gives zero or nothing, so callers test ok()
// once, at the end, or before they index with what they read.
class ByteReader {
 public:
  explicit ByteReader(Body body) : rest_(body.bytes), version_(body.version) {}

  uint64_t version() const { return version_; }

  uint64_t Unsigned(uint64_t most = UINT64_MAX);
  uint32_t Unsigned32() { return static_cast<uint32_t>(Unsigned(UINT32_MAX)); }
  int64_t Signed() { return static_cast<int64_t>(Unsigned()); }
  bool Flag() { return Unsigned(1) == 1; }
  // The length of a list, which cannot exceed the bytes that are left.
  size_t Count() { return Unsigned(rest_.size()); }
  double Real();  // Always finite, as are those of Floats and Reals.
  std::string Text() { return std::string(Take(Count())); }
  std::vector<float> Floats();
  std::vector<double> Reals();

  // Records a fault unless `condition` holds. Returns ok().
  bool Require(bool condition);
  bool ok() const { return ok_; }
  bool finished() const { return ok_ && rest_.empty(); }

 private:
  std::string_view Take(size_t size);
  template <typename Number>
  std::vector<Number> Numbers();

  std::string_view rest_;
  uint64_t version_;
  bool ok_ = true;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_BASE_ARCHIVE_H_
