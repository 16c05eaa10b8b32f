#include "core/neighbors/principal_directions.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/kernels.h"
#include "core/kernels/neighbor_passes.h"
#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

float Dot(const Padded& first, const Padded& second) {
  float dot = 0;
  Project({&first, 1}, {&second, 1}, &dot);
  return dot;
}

// To length 1, or to 0 if its squared length is no more than `least`.
void Normalize(Padded& vector, float least) {
  const float squared_norm = Dot(vector, vector);
  const float scale = squared_norm > least ? 1 / std::sqrt(squared_norm) : 0;
  for (float& value : vector) value *= scale;
}

// Gram-Schmidt, twice over, since once leaves too much rounding.
void Orthonormalize(std::vector<Padded>& directions, Work& work) {
  constexpr float kRoundingOnly = 1e-10F;
  for (size_t i = 0; i < directions.size(); ++i) {
    const float before = Dot(directions[i], directions[i]);
    for (size_t j = 0; j < 2 * i; ++j) {
      const Padded& earlier = directions[j % i];
      kernels::AddScaled(earlier, -Dot(directions[i], earlier), directions[i]);
    }
    Normalize(directions[i], kRoundingOnly * before);
    work.Advance();
  }
}

// result[l][r] = left[l] . right[r].
std::vector<Padded> Multiply(std::span<const Padded> left, std::span<const Padded> right,
                             Work& work) {
  std::vector<Padded> result(left.size(), Padded(PaddedSize(right.size())));
  work.ForEachChunk(left.size(), picking::kRowsPerProduct, [&](size_t from, size_t to) {
    std::vector<float> products((to - from) * right.size());
    Project(left.subspan(from, to - from), right, products.data());
    for (size_t l = from; l < to; ++l) {
      std::copy_n(&products[(l - from) * right.size()], right.size(), result[l].data());
    }
  });
  return result;
}

}  // namespace

void Project(std::span<const Padded> vectors, std::span<const Padded> directions, float* out) {
  std::vector<const float*> rows;
  std::vector<float*> results;
  for (const Padded& vector : vectors) {
    results.push_back(out + (rows.size() * directions.size()));
    rows.push_back(vector.data());
  }
  std::vector<const float*> columns;
  for (const Padded& direction : directions) columns.push_back(direction.data());
  kernels::DotProducts(rows, columns, directions.front().size(), results, 0);
}

std::vector<Padded> PrincipalDirections(std::vector<Padded> vectors, size_t dimension, Work& work) {
  const auto pays = [&](size_t count) {
    return picking::kLeastDimensionsPerDirection * static_cast<double>(count) <=
           static_cast<double>(dimension);
  };
  if (vectors.empty() || !pays(picking::kFewestDirections)) return {};
  // At one length, so that no outlier draws the directions to itself.
  for (Padded& vector : vectors) Normalize(vector, 0);
  std::vector<Padded> coordinates(dimension, Padded(PaddedSize(vectors.size())));
  for (size_t start = 0; start < vectors.size(); start += kPadding) {
    const size_t end = std::min(vectors.size(), start + kPadding);
    for (size_t i = 0; i < dimension; ++i) {
      for (size_t v = start; v < end; ++v) coordinates[i][v] = vectors[v][i];
    }
  }
  for (size_t count = picking::kFewestDirections; pays(count); count *= 2) {
    std::vector<Padded> directions(
        vectors.begin(), vectors.begin() + std::min<ptrdiff_t>(count, std::ssize(vectors)));
    for (int step = 0; step < picking::kPowerSteps; ++step) {
      directions = Multiply(Multiply(directions, vectors, work), coordinates, work);
      Orthonormalize(directions, work);
    }
    double held = 0;
    for (const Padded& shadow : Multiply(directions, vectors, work)) held += Dot(shadow, shadow);
    if (count == picking::kMostDirections || count >= vectors.size() ||
        held >= picking::kEnoughHeld * static_cast<double>(vectors.size())) {
      return directions;
    }
  }
  return {};
}

}  // namespace subsieve::internal
