#include "core/constraints/member_heap.h"

#include <algorithm>
#include <iterator>

namespace subsieve::internal {
namespace {

constexpr auto kHeavier = [](const Member& first, const Member& second) { return second < first; };

void Push(std::vector<Member>& heap, const Member& member) {
  heap.push_back(member);
  std::ranges::push_heap(heap, kHeavier);
}

void Pop(std::vector<Member>& heap) {
  std::ranges::pop_heap(heap, kHeavier);
  heap.pop_back();
}

}  // namespace

void MemberHeap::Add(const Member& member) { Push(added_, member); }

void MemberHeap::Remove(const Member& member) {
  Push(removed_, member);
  while (!removed_.empty() && !(added_.front() < removed_.front())) {
    Pop(added_);
    Pop(removed_);
  }
  if (removed_.size() <= size()) return;
  // A sorted list is a heap too.
  std::ranges::sort(added_, std::less());
  std::ranges::sort(removed_, std::less());
  std::vector<Member> live;
  std::ranges::set_difference(added_, removed_, std::back_inserter(live), std::less());
  added_ = std::move(live);
  removed_.clear();
}

}  // namespace subsieve::internal
