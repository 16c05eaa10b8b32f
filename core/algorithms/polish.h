// Local search that takes a solution past greedy, where that is cheap.

#ifndef SUBSIEVE_CORE_ALGORITHMS_POLISH_H_
#define SUBSIEVE_CORE_ALGORITHMS_POLISH_H_

#include <span>

#include "core/algorithms/solution.h"
#include "core/constraints/minimums.h"

namespace subsieve::internal {

// Swaps members for other candidates while the value rises and no minimum
// suffers. The work is rationed by estimate, never by the clock.
// Returns whether it tried, which reorders the members.
bool Polish(Solution& solution, std::span<const ItemRef> candidates, const Minimums& minimums);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_ALGORITHMS_POLISH_H_
