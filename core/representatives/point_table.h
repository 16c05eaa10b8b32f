// The records that one solve works on, as distinct points of a Space that is fitted to them.

#ifndef SUBSIEVE_CORE_REPRESENTATIVES_POINT_TABLE_H_
#define SUBSIEVE_CORE_REPRESENTATIVES_POINT_TABLE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/base/key_map.h"
#include "core/neighbors/space.h"

namespace subsieve::internal {

// The same for records that do not differ. Where tokens are text, two texts differ even if they
// have the same words.
uint64_t ContentKey(const Schema& schema, const ElementView& element, uint64_t point_key);

struct PointTable {
  struct Entry {
    RecordRef record;
    uint64_t content = 0;  // Its ContentKey.
    uint32_t point = 0;
    bool empty = false;  // It has no tokens, and no text but spaces.
  };

  // `sample` is in random order, and was drawn from `stream_size` records. No record comes twice.
  PointTable(const ProblemSpec& problem, std::span<const RecordRef> sample,
             std::span<const RecordRef> others, uint64_t stream_size, Work& work);

  size_t point_count() const { return copies.size(); }
  // Where `records`, which are all in the table, stand in `entries`.
  std::vector<uint32_t> Find(std::span<const RecordRef> records) const;

  const ProblemSpec& spec;
  std::vector<Entry>
      entries;  // The sample, and then the others. Points are numbered in this order.
  size_t sampled;
  uint64_t population;
  std::unique_ptr<Space> space;
  std::unique_ptr<Points> points;

  // For each point.
  std::vector<uint32_t> copies;  // How many sampled records lie there.
  std::vector<float> relevance;  // Its weight under the focus; 1 if there is none.
  std::vector<float> owned;      // Its similarity to the nearest given element.
  // A point that is less similar to the focus than this has a relevance of 0.
  float least_relevance = 0;

 private:
  void WeighByFocus(Work& work);

  FlatMap<uint64_t, uint32_t> entry_of_serial_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_REPRESENTATIVES_POINT_TABLE_H_
