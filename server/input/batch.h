// Turns the elements of a message into views, without copying their data.

#ifndef SUBSIEVE_SERVER_INPUT_BATCH_H_
#define SUBSIEVE_SERVER_INPUT_BATCH_H_

#include <cstddef>
#include <deque>
#include <map>
#include <memory>
#include <memory_resource>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <google/protobuf/map.h>

#include "absl/status/status.h"
#include "server/base/settings.h"
#include "server/input/text_rules.h"
#include "subsieve/element.h"
#include "subsieve/v1/element.pb.h"

namespace subsieve::v1 {
class Layout;
class Push;
class Table;
}  // namespace subsieve::v1

namespace subsieve::server {

using Rows = google::protobuf::RepeatedPtrField<v1::Element>;

uint64_t CountElements(const v1::Push& push);

// The views are valid while the batch and its message live. Text is read by the
// rules. An element that passes a limit, or whose strings are not UTF-8, gets a defect.
class Batch {
 public:
  Batch(const Limits& limits, TextRules text_rules) : limits_(limits), text_rules_(text_rules) {}

  // Call one of these, once.
  void ReadRows(const Rows& rows);
  // An error if there are too many elements, or the columns do not fit together.
  absl::Status Read(const v1::Push& push);

  std::span<const ElementView> elements() const { return elements_; }
  // About what the views take.
  size_t bytes() const;
  // Adds to the map, by column, how many missing numbers of a table were filled in.
  void AddFilledCells(google::protobuf::Map<std::string, uint64_t>& counts) const {
    for (const auto& [column, count] : filled_cells_) counts[column] += count;
  }

 private:
  struct Sliced;

  // Each part of the batch has one of its own, so that parts can be split in parallel.
  struct Arena {
    template <typename T>
    std::span<T> Allocate(size_t count) {
      bytes += count * sizeof(T);
      T* items = static_cast<T*>(memory.allocate(count * sizeof(T), alignof(T)));
      std::uninitialized_default_construct_n(items, count);
      return {items, count};
    }

    std::pmr::monotonic_buffer_resource memory;
    size_t bytes = 0;
  };

  absl::Status ReadTable(const v1::Table& rows, const v1::Layout& layout);
  ElementView Keep(const ElementView& element);
  absl::Status ReadColumns(const v1::Columns& columns);
  WeightedNamesView View(const v1::WeightedNames& list);
  absl::Status Slice(const v1::Strings& strings, Sliced& sliced);
  template <typename Field>
  absl::Status ReadStrings(const v1::StringColumn& column, Field ElementView::* field,
                           std::string_view if_not_utf8);
  absl::Status ReadPayloads(const v1::StringColumn& column);
  absl::Status ReadVectors(const v1::VectorColumn& column);
  absl::Status ReadLists(const v1::ListColumn& column,
                         std::optional<WeightedNamesView> ElementView::* field,
                         std::string_view if_not_utf8);
  absl::Status ReadLabels(const v1::Columns& columns);
  // `packed`: in each list, the names lie end to end.
  void CompleteAll(bool packed);
  void Complete(ElementView& element, bool packed, Arena& arena,
                std::vector<std::string_view>& words) const;
  std::string FindDefect(const ElementView& element, bool packed) const;

  const Limits& limits_;
  const TextRules text_rules_;
  Arena arena_;
  std::deque<Arena> part_arenas_;
  std::span<ElementView> elements_;
  std::map<std::string, uint64_t> filled_cells_;
};

}  // namespace subsieve::server

#endif  // SUBSIEVE_SERVER_INPUT_BATCH_H_
