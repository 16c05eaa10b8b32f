#include "core/model/record.h"

#include <algorithm>

namespace subsieve::internal {
namespace {

size_t BytesOf(const std::optional<WeightedNames>& list) {
  if (!list) return 0;
  size_t bytes = list->weights.size() * sizeof(double);
  for (const std::string& name : list->names) bytes += sizeof(std::string) + name.size();
  return bytes;
}

}  // namespace

RecordRef Arrival::ToRecord() const {
  if (record) return record;
  return std::make_shared<const Record>(
      Record{.element = PackedElement(*view), .serial = serial, .position = serial, .time = time});
}

Replay::Replay(std::span<const RecordRef> records) {
  views_.reserve(records.size());
  for (const RecordRef& record : records) {
    const ElementView& view = views_.emplace_back(record->element.View(arena_));
    arrivals_.push_back({&view, record->serial, record->time, record});
  }
}

Replay::Replay(std::span<const Element> elements) {
  views_.reserve(elements.size());
  for (const Element& element : elements) {
    arrivals_.push_back({&views_.emplace_back(viewer_.View(element)), arrivals_.size()});
  }
}

void SortUnique(std::vector<RecordRef>& records) {
  const auto serial = [](const RecordRef& record) { return record->serial; };
  std::ranges::sort(records, {}, serial);
  records.erase(std::ranges::unique(records, {}, serial).begin(), records.end());
}

size_t BytesOf(const Element& element) {
  size_t bytes = sizeof(Element) + element.id.size() + (element.vector.size() * sizeof(float)) +
                 BytesOf(element.tokens) + BytesOf(element.neighbors) + element.payload.size() +
                 (element.text ? element.text->size() : 0);
  for (const Label& label : element.labels) {
    bytes += sizeof(Label) + label.name.size() + label.value.size();
  }
  return bytes;
}

size_t BytesOf(std::span<const RecordRef> records) {
  size_t bytes = 0;
  for (const RecordRef& record : records) bytes += BytesOf(*record);
  return bytes;
}

}  // namespace subsieve::internal
