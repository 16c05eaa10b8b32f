#include "core/algorithms/polish.h"

#include <algorithm>

#include "core/algorithms/offline.h"

namespace subsieve::internal {
namespace {

// In the units of State::Effort, about nanoseconds.
constexpr double kRation = 4e6;
constexpr size_t kFewestWorthTrying = 8;
constexpr int kMostRounds = 4;

// One round: each member, last first, makes way for the best of `spares` if
// that is better. Returns whether any did.
bool SwapEach(Solution& solution, Items& spares, Deficit& deficit) {
  bool improved = false;
  const Items members = solution.members();
  for (auto member = members.rbegin(); member != members.rend(); ++member) {
    const size_t deficit_before = deficit.total();
    solution.Remove(**member);
    deficit.Remove(**member);
    // The margin keeps rounding from passing for progress.
    double best_gain = solution.Gain(**member) + (1e-7 * std::abs(solution.value()));
    ItemRef* best = nullptr;
    for (ItemRef& spare : spares) {
      if (spare->singleton <= best_gain || !solution.Fits(*spare)) continue;
      if (deficit.total() > deficit_before && deficit.After({&spare, 1}) > deficit_before) continue;
      if (const double gain = solution.Gain(*spare); gain > best_gain) {
        best_gain = gain;
        best = &spare;
      }
    }
    const ItemRef chosen = best != nullptr ? std::exchange(*best, *member) : *member;
    solution.Add(chosen);
    deficit.Add(*chosen);
    improved = improved || best != nullptr;
  }
  return improved;
}

}  // namespace

bool Polish(Solution& solution, std::span<const ItemRef> candidates, const Minimums& minimums) {
  const size_t size = solution.members().size();
  if (size == 0) return false;
  const double effort = solution.state().Effort(*solution.members().front());
  // Gains per member that the ration pays for. A removal may cost one per member.
  const double affordable =
      (kRation / (effort * static_cast<double>(size))) - static_cast<double>(size);
  if (affordable < kFewestWorthTrying) return false;

  Items spares = Without(candidates, solution.members());
  if (static_cast<double>(spares.size()) > affordable) {
    std::vector<std::pair<double, size_t>> losses;
    for (const ItemRef& spare : spares) losses.emplace_back(-solution.Gain(*spare), losses.size());
    std::ranges::sort(losses);
    losses.resize(static_cast<size_t>(affordable));
    Items best;
    for (const auto& [loss, index] : losses) best.push_back(spares[index]);
    spares = std::move(best);
  }
  Deficit deficit(minimums, candidates);
  for (const ItemRef& member : solution.members()) deficit.Add(*member);
  const double rounds =
      (affordable + static_cast<double>(size)) / static_cast<double>(spares.size() + size);
  for (int round = 0; round < kMostRounds && round + 1 <= std::max(rounds, 1.0); ++round) {
    if (!SwapEach(solution, spares, deficit)) break;
  }
  return true;
}

}  // namespace subsieve::internal
