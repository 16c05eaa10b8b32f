#include "core/stream/sample.h"

#include <algorithm>

#include "core/base/hash.h"

namespace subsieve::internal {
namespace {

// The position tells equal elements apart, and the content tells apart the
// same position in different shards.
uint64_t PriorityOf(const Arrival& arrival, uint64_t seed) {
  const ElementView& element = *arrival.view;
  uint64_t hash =
      Hash({reinterpret_cast<const char*>(element.vector.data()), element.vector.size_bytes()});
  if (element.vector.empty() && element.tokens) {
    for (const std::string_view name : element.tokens->names) hash = Combine(hash, Hash(name));
  }
  return Combine(Combine(seed, arrival.serial), hash) >> 1U;
}

}  // namespace

RecordRef Sample::Offer(const Arrival& arrival, uint64_t seed) {
  const uint64_t priority = PriorityOf(arrival, seed);
  if (priority >= limit_) return nullptr;
  const RecordRef record = arrival.ToRecord();
  Insert(priority, record);
  Trim();
  return priority < limit_ ? record : nullptr;
}

Sample Sample::Narrowed(size_t capacity) const {
  Sample narrow = *this;
  narrow.capacity_ = capacity;
  narrow.Trim();
  return narrow;
}

void Sample::Absorb(const Sample& other, absl::FunctionRef<RecordRef(const RecordRef&)> translate) {
  limit_ = std::min(limit_, other.limit_);
  for (const auto& [key, record] : other.records_) {
    if (RecordRef translated = translate(record)) Insert(key.first, std::move(translated));
  }
  Trim();
}

void Sample::Substitute(std::span<const RecordRef> records) {
  for (const RecordRef& record : records.last(std::min(records.size(), capacity_)))
    Insert(0, record);
}

void Sample::Insert(uint64_t priority, RecordRef record) {
  const size_t bytes = BytesOf(*record);
  const std::pair key(priority, record->serial);
  if (records_.emplace(key, std::move(record)).second) bytes_ += bytes;
}

void Sample::Trim() {
  while (!records_.empty()) {
    const auto last = std::prev(records_.end());
    if (records_.size() <= capacity_ && last->first.first < limit_) return;
    limit_ = std::min(limit_, last->first.first);
    bytes_ -= BytesOf(*last->second);
    records_.erase(last);
  }
}

std::vector<RecordRef> Sample::Records() const {
  std::vector<RecordRef> records;
  records.reserve(size());
  for (const auto& [key, record] : records_) records.push_back(record);
  SortUnique(records);
  return records;
}

void Sample::Save(Writer& writer) const {
  writer.Unsigned(limit_);
  std::vector<RecordRef> records;
  records.reserve(size());
  for (const auto& [key, record] : records_) records.push_back(record);
  writer.WriteRecords(records);
  for (const auto& [key, record] : records_) writer.Unsigned(key.first);
}

void Sample::Load(Reader& reader) {
  limit_ = reader.Unsigned();
  for (RecordRef& record : reader.ReadRecords()) Insert(reader.Unsigned(), std::move(record));
  Trim();
}

}  // namespace subsieve::internal
