// Members of which only the lightest is ever asked for. Unlike a Bucket, it takes
// logarithmic time for each change.

#ifndef SUBSIEVE_CORE_CONSTRAINTS_MEMBER_HEAP_H_
#define SUBSIEVE_CORE_CONSTRAINTS_MEMBER_HEAP_H_

#include <cstddef>
#include <vector>

#include "core/constraints/rule.h"

namespace subsieve::internal {

class MemberHeap {
 public:
  void Add(const Member& member);
  void Remove(const Member& member);

  const Member& lightest() const { return added_.front(); }
  size_t size() const { return added_.size() - removed_.size(); }

 private:
  // Two heaps. A member that has left stays in both until it comes to the top.
  std::vector<Member> added_;
  std::vector<Member> removed_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_CONSTRAINTS_MEMBER_HEAP_H_
