// Knows which items are retained. An item is retained for as long as anything
// holds an ItemRef to it, and leaves no trace after that.

#ifndef SUBSIEVE_CORE_MODEL_ITEM_STORE_H_
#define SUBSIEVE_CORE_MODEL_ITEM_STORE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "core/base/key_map.h"
#include "core/model/item.h"

namespace subsieve::internal {

// Must outlive its items.
class ItemStore {
 public:
  ItemStore() = default;
  ItemStore(const ItemStore&) = delete;
  ItemStore& operator=(const ItemStore&) = delete;

  // An empty item that does not count as retained yet.
  static std::shared_ptr<Item> NewItem();
  // `item` comes from NewItem.
  void Retain(Item& item, RecordRef record);

  bool HoldsId(uint64_t id) const { return ids_.contains(id); }
  // All retained items by serial, through references that do not retain them.
  Items Borrow() const;
  size_t size() const { return retained_.size(); }
  size_t bytes() const { return bytes_; }

 private:
  struct Tracked;

  void Forget(const Tracked& item);

  std::vector<std::pair<uint64_t, Tracked*>> retained_;  // With their serials, in no order.
  KeySet ids_;
  size_t bytes_ = 0;
};

size_t BytesOf(const Item& item);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_MODEL_ITEM_STORE_H_
