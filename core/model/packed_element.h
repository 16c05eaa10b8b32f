// An element at rest: one allocation, with no overhead for each of its strings. Names that its
// payload or text spells out are not stored a second time.

#ifndef SUBSIEVE_CORE_MODEL_PACKED_ELEMENT_H_
#define SUBSIEVE_CORE_MODEL_PACKED_ELEMENT_H_

#include <cstddef>
#include <memory_resource>
#include <span>
#include <string_view>
#include <vector>

#include "subsieve/element.h"

namespace subsieve::internal {

// Holds the lists of names that views of packed elements refer to.
using ViewArena = std::pmr::monotonic_buffer_resource;

class PackedElement {
 public:
  // Keeps every field but `defect` and `line_source`.
  explicit PackedElement(const ElementView& view);

  // Valid while both this and `arena` live.
  ElementView View(ViewArena& arena) const;

  std::string_view id() const;
  std::span<const float> vector() const;
  size_t bytes() const { return bytes_.size(); }

 private:
  std::vector<char> bytes_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_MODEL_PACKED_ELEMENT_H_
