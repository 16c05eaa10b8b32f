// The few directions in which some vectors mostly lie, by subspace iteration.

#ifndef SUBSIEVE_CORE_NEIGHBORS_PRINCIPAL_DIRECTIONS_H_
#define SUBSIEVE_CORE_NEIGHBORS_PRINCIPAL_DIRECTIONS_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/kernels/padded.h"
#include "core/neighbors/work.h"

namespace subsieve::internal {

// Orthogonal directions, each of length 1 or 0, and more of them where a few would miss much of the
// vectors. None if that would be nearly as many as `dimension`.
std::vector<Padded> PrincipalDirections(std::vector<Padded> vectors, size_t dimension, Work& work);

// out[v * directions.size() + d] = vectors[v] . directions[d].
void Project(std::span<const Padded> vectors, std::span<const Padded> directions, float* out);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_NEIGHBORS_PRINCIPAL_DIRECTIONS_H_
