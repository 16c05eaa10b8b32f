// A uniform sample of a stream: the elements with the smallest hashes. Samples
// of two streams merge into a uniform sample of both.

#ifndef SUBSIEVE_CORE_STREAM_SAMPLE_H_
#define SUBSIEVE_CORE_STREAM_SAMPLE_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/model/record.h"
#include "core/model/state_archive.h"

namespace subsieve::internal {

class Sample {
 public:
  explicit Sample(size_t capacity) : capacity_(capacity) {}

  // Returns the element's record if it entered, and null if not.
  RecordRef Offer(const Arrival& arrival, uint64_t seed);
  // Takes in another stream's sample. `translate` may replace a record, or
  // return null to leave it out.
  void Absorb(const Sample& other, absl::FunctionRef<RecordRef(const RecordRef&)> translate);

  // Fills an empty sample with elements that were not drawn uniformly.
  void Substitute(std::span<const RecordRef> records);

  // What a sample of that capacity would hold.
  Sample Narrowed(size_t capacity) const;

  // By serial.
  std::vector<RecordRef> Records() const;
  size_t size() const { return records_.size(); }
  size_t capacity() const { return capacity_; }
  size_t bytes() const { return bytes_; }
  // Whether it holds every element that was offered.
  bool complete() const { return limit_ == UINT64_MAX; }

  void Save(Writer& writer) const;
  void Load(Reader& reader);

 private:
  void Insert(uint64_t priority, RecordRef record);
  void Trim();

  size_t capacity_;
  // It holds exactly the elements whose priority is under this.
  uint64_t limit_ = UINT64_MAX;
  std::map<std::pair<uint64_t, uint64_t>, RecordRef> records_;  // By priority and serial.
  size_t bytes_ = 0;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_STREAM_SAMPLE_H_
