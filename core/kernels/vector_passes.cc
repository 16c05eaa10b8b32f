// The kernels that make one pass over one vector.

#include <algorithm>
#include <array>

#include "core/kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/vector_passes.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

#include "core/kernels/kernels.h"
#include "subsieve/environment.h"

HWY_BEFORE_NAMESPACE();
namespace subsieve::internal::kernels::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> kTag;
constexpr size_t kLanes = hn::MaxLanes(kTag);
using Vector = decltype(hn::Zero(kTag));

// Loads up to a vector's worth from unpadded memory, with zeros after it.
HWY_INLINE Vector LoadSome(const float* from, size_t available) {
  if (HWY_LIKELY(available >= kLanes)) return hn::LoadU(kTag, from);
  std::array<float, kLanes> buffer{};
  std::copy_n(from, available, buffer.data());
  return hn::LoadU(kTag, buffer.data());
}

HWY_INLINE void StoreSome(Vector value, float* to, size_t available) {
  if (HWY_LIKELY(available >= kLanes)) return hn::StoreU(value, kTag, to);
  std::array<float, kLanes> buffer{};
  hn::StoreU(value, kTag, buffer.data());
  std::copy_n(buffer.data(), available, to);
}

// Sums term(i) over the vectors of a padded array. Two chains hide the latency
// of addition, and short runs summed in double keep long arrays precise.
template <typename Term>
HWY_INLINE double Sum(size_t size, const Term& term) {
  constexpr size_t kRun = 128 * kLanes;
  double total = 0;
  for (size_t start = 0; start < size; start += kRun) {
    const size_t end = std::min(size, start + kRun);
    Vector even = hn::Zero(kTag);
    Vector odd = hn::Zero(kTag);
    size_t i = start;
    for (; i + (2 * kLanes) <= end; i += 2 * kLanes) {
      even = even + term(i);
      odd = odd + term(i + kLanes);
    }
    if (i < end) even = even + term(i);
    total += hn::GetLane(hn::SumOfLanes(kTag, even + odd));
  }
  return total;
}

HWY_INLINE Vector At(const float* values, size_t i) { return hn::Load(kTag, values + i); }

// Keeps 0 / 0 out of the quotients below; no real denominator is this small.
constexpr float kTiny = 1e-30F;

}  // namespace

Extent Measure(std::span<const float> values) {
  Vector lowest = hn::Zero(kTag);
  Vector highest = hn::Zero(kTag);
  Vector poison = hn::Zero(kTag);
  for (size_t i = 0; i < values.size(); i += kLanes) {
    const Vector value = LoadSome(values.data() + i, values.size() - i);
    lowest = hn::Min(lowest, value);
    highest = hn::Max(highest, value);
    poison = hn::Or(poison, value * hn::Zero(kTag));  // NaN unless the value is finite.
  }
  return {hn::GetLane(hn::MinOfLanes(kTag, lowest)), hn::GetLane(hn::MaxOfLanes(kTag, highest)),
          hn::AllTrue(kTag, poison == hn::Zero(kTag))};
}

float Standardize(std::span<const float> values, const Padded& origin, float scale, Padded& out) {
  const Vector most = hn::Set(kTag, 1e15F);
  const Vector factor = hn::Set(kTag, scale);
  const float* shift = origin.data();
  float* to = out.data();
  const size_t filled = (values.size() + kLanes - 1) / kLanes * kLanes;
  return static_cast<float>(Sum(filled, [=](size_t i) HWY_ATTR {
    const Vector scaled = (LoadSome(values.data() + i, values.size() - i) - At(shift, i)) * factor;
    const Vector value = hn::Max(hn::Min(scaled, most), hn::Neg(most));
    hn::Store(value, kTag, to + i);
    return value * value;
  }));
}

bool RbfFromDots(std::span<float> dots, float squared_norm, const float* other_squared_norms) {
  // Rounding puts about 1e-7 of the norms into the distance.
  const Vector trusted_share = hn::Set(kTag, 1.0F / 64);
  const Vector underflow = hn::Set(kTag, 80.0F);
  bool doubtful = false;
  for (size_t i = 0; i < dots.size(); i += kLanes) {
    const size_t left = dots.size() - i;
    const Vector norms = hn::Set(kTag, squared_norm) + LoadSome(other_squared_norms + i, left);
    const Vector dot = LoadSome(dots.data() + i, left);
    const Vector distance = norms - (dot + dot);
    const auto cancelled = distance < norms * trusted_share;
    const Vector bounded = hn::Min(hn::ZeroIfNegative(distance), underflow);
    const Vector rbf = hn::IfThenElseZero(distance < underflow, hn::Exp(kTag, hn::Neg(bounded)));
    StoreSome(hn::IfThenElse(cancelled, hn::Set(kTag, -1.0F), rbf), dots.data() + i, left);
    doubtful |= !hn::AllFalse(kTag, cancelled);
  }
  return doubtful;
}

void ClampAndWeigh(std::span<float> values, const float* weights) {
  for (size_t i = 0; i < values.size(); i += kLanes) {
    const size_t left = values.size() - i;
    const Vector value = hn::Max(LoadSome(values.data() + i, left), hn::Zero(kTag));
    StoreSome(value * LoadSome(weights + i, left), values.data() + i, left);
  }
}

double SumOfRoots(const Padded& values) {
  return Sum(values.size(), [x = values.data()](size_t i) HWY_ATTR { return hn::Sqrt(At(x, i)); });
}

double SquaredDistance(const float* first, const float* second, size_t size) {
  return Sum(size, [=](size_t i) HWY_ATTR {
    const Vector difference = At(first, i) - At(second, i);
    return difference * difference;
  });
}

double Excess(const Padded& values, const Padded& best) {
  return Sum(values.size(), [x = values.data(), y = best.data()](size_t i)
                                HWY_ATTR { return hn::Max(At(x, i) - At(y, i), hn::Zero(kTag)); });
}

void Raise(const Padded& values, Padded& best) {
  const float* x = values.data();
  float* y = best.data();
  for (size_t i = 0, size = values.size(); i < size; i += kLanes) {
    hn::Store(hn::Max(At(x, i), At(y, i)), kTag, y + i);
  }
}

double ConcaveGain(Concave concave, const Padded& values, const Padded& totals,
                   const Padded& base) {
  const float* x = values.data();
  const float* t = totals.data();
  const float* b = base.data();
  switch (concave) {
    case Concave::kSqrt:
      // As a quotient, since the difference of two roots cancels.
      return Sum(values.size(), [=](size_t i) HWY_ATTR {
        return At(x, i) / hn::Max(hn::Sqrt(At(t, i) + At(x, i)) + At(b, i), hn::Set(kTag, kTiny));
      });
    case Concave::kLog1p:
      return Sum(values.size(), [=](size_t i) HWY_ATTR {
        return hn::Log1p(kTag, At(x, i) / (At(t, i) + hn::Set(kTag, 1.0F)));
      });
    case Concave::kCap:
      break;
  }
  return Sum(values.size(), [=](size_t i) HWY_ATTR { return hn::Min(At(x, i), At(b, i)); });
}

void SqrtGainBounds(std::span<const float* const> values, const Padded& totals, const Padded& roots,
                    std::span<double> bounds) {
  // Covers both approximations. The x86 instructions promise 1.5 / 4096 each.
  constexpr double kMargin = HWY_ARCH_X86 && HWY_TARGET <= HWY_SSSE3 ? 1.001 : 1.01;
  const Vector tiny = hn::Set(kTag, kTiny);
  const float* t = totals.data();
  const float* r = roots.data();
  for (size_t at = 0; at < values.size(); ++at) {
    bounds[at] = kMargin * Sum(totals.size(), [=, x = values[at]](size_t i) HWY_ATTR {
                   const Vector sum = At(t, i) + At(x, i);
                   const Vector both =
                       hn::MulAdd(sum, hn::ApproximateReciprocalSqrt(sum + tiny), At(r, i));
                   return At(x, i) * hn::ApproximateReciprocal(hn::Max(both, tiny));
                 });
  }
}

void ForwardSubstitute(const double* triangle, size_t from, size_t to,
                       std::span<double* const> systems) {
  const hn::ScalableTag<double> tag;
  const size_t lanes = hn::Lanes(tag);
  for (size_t j = from; j < to; ++j) {
    const double* row = triangle + (j * (j + 1) / 2);
    const double inverse = 1 / row[j];
    // The newest unknown is left to scalar code: a vector load would stall on its store.
    const size_t vectorized = j == 0 ? 0 : (j - 1) / (2 * lanes) * (2 * lanes);
    for (double* x : systems) {
      auto even = hn::Zero(tag);
      auto odd = hn::Zero(tag);
      for (size_t i = 0; i < vectorized; i += 2 * lanes) {
        even = hn::MulAdd(hn::LoadU(tag, row + i), hn::LoadU(tag, x + i), even);
        odd = hn::MulAdd(hn::LoadU(tag, row + i + lanes), hn::LoadU(tag, x + i + lanes), odd);
      }
      double sum = hn::GetLane(hn::SumOfLanes(tag, even + odd));
      for (size_t i = vectorized; i < j; ++i) sum += row[i] * x[i];
      x[j] = (x[j] - sum) * inverse;
    }
  }
}

const char* TargetName() { return hwy::TargetName(HWY_TARGET); }

}  // namespace subsieve::internal::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsieve::internal::kernels {

HWY_EXPORT(Measure);
HWY_EXPORT(Standardize);
HWY_EXPORT(RbfFromDots);
HWY_EXPORT(ClampAndWeigh);
HWY_EXPORT(SumOfRoots);
HWY_EXPORT(SquaredDistance);
HWY_EXPORT(Excess);
HWY_EXPORT(Raise);
HWY_EXPORT(ConcaveGain);
HWY_EXPORT(SqrtGainBounds);
HWY_EXPORT(ForwardSubstitute);
HWY_EXPORT(TargetName);

Extent Measure(std::span<const float> values) { return HWY_DYNAMIC_DISPATCH(Measure)(values); }

float Standardize(std::span<const float> values, const Padded& origin, float scale, Padded& out) {
  return HWY_DYNAMIC_DISPATCH(Standardize)(values, origin, scale, out);
}

bool RbfFromDots(std::span<float> dots, float squared_norm, const float* other_squared_norms) {
  return HWY_DYNAMIC_DISPATCH(RbfFromDots)(dots, squared_norm, other_squared_norms);
}

void ClampAndWeigh(std::span<float> values, const float* weights) {
  HWY_DYNAMIC_DISPATCH(ClampAndWeigh)(values, weights);
}

double SumOfRoots(const Padded& values) { return HWY_DYNAMIC_DISPATCH(SumOfRoots)(values); }

double SquaredDistance(const float* first, const float* second, size_t size) {
  return HWY_DYNAMIC_DISPATCH(SquaredDistance)(first, second, size);
}

double Excess(const Padded& values, const Padded& best) {
  return HWY_DYNAMIC_DISPATCH(Excess)(values, best);
}

void Raise(const Padded& values, Padded& best) { HWY_DYNAMIC_DISPATCH(Raise)(values, best); }

double ConcaveGain(Concave concave, const Padded& values, const Padded& totals,
                   const Padded& base) {
  return HWY_DYNAMIC_DISPATCH(ConcaveGain)(concave, values, totals, base);
}

void SqrtGainBounds(std::span<const float* const> values, const Padded& totals, const Padded& roots,
                    std::span<double> bounds) {
  HWY_DYNAMIC_DISPATCH(SqrtGainBounds)(values, totals, roots, bounds);
}

void ForwardSubstitute(const double* triangle, size_t from, size_t to,
                       std::span<double* const> systems) {
  HWY_DYNAMIC_DISPATCH(ForwardSubstitute)(triangle, from, to, systems);
}

namespace {
const char* ChosenTargetName() { return HWY_DYNAMIC_DISPATCH(TargetName)(); }
}  // namespace

}  // namespace subsieve::internal::kernels

std::string_view subsieve::SimdTarget() { return internal::kernels::ChosenTargetName(); }
#endif
