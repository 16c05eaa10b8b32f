#include "core/algorithms/solution.h"

#include <algorithm>
#include <cmath>

#include "core/model/state_archive.h"

namespace subsieve::internal {
namespace {

// Orderings rest on gains, and an oracle may return anything.
double Finite(double gain) { return std::isfinite(gain) ? gain : 0; }

}  // namespace

Solution::Solution(const Problem& problem, std::span<const ItemRef> members)
    : problem_(&problem), state_(problem.NewState()), independent_(problem.matchoid()) {
  for (const ItemRef& member : members) Add(member);
}

Solution::Solution(const Solution& other)
    : problem_(other.problem_),
      members_(other.members_),
      incremental_values_(other.incremental_values_),
      value_(other.value_),
      cost_(other.cost_),
      state_(other.state_->Clone()),
      independent_(other.independent_) {}

double Solution::Gain(const Item& item) const {
  if (members_.empty()) return item.singleton;
  problem_->CountEvaluations(1);
  return Finite(state_->Gain(item));
}

double Solution::Gain(const Item& item, Memo& memo) const {
  if (members_.empty()) return item.singleton;
  problem_->CountEvaluations(1);
  return Finite(state_->ResumeGain(item, memo));
}

std::optional<double> Solution::GainIfAtLeast(const Turn& turn, double floor, FloorOf floor_of) {
  if (turn.item->singleton < floor) return std::nullopt;
  if (!members_.empty() && state_->Screens()) {
    if (turn.number - first_bounded_ >= bounds_.size()) LookAhead(turn, floor_of);
    if (bounds_[turn.number - first_bounded_] < floor) return std::nullopt;
  } else if (state_->QuickBound(*turn.item).value_or(floor) < floor) {
    return std::nullopt;
  }
  const double gain = Gain(*turn.item);
  return gain >= floor ? std::optional(gain) : std::nullopt;
}

void Solution::LookAhead(const Turn& turn, FloorOf floor_of) {
  first_bounded_ = turn.number;
  bounds_.assign(turn.upcoming.size(), std::numeric_limits<double>::infinity());
  std::vector<const Item*> items;
  std::vector<double> floors;
  std::vector<size_t> places;
  for (size_t i = 0; i < turn.upcoming.size(); ++i) {
    const Item& item = *turn.upcoming[i];
    if (item.loop) continue;
    const double floor = floor_of(item);
    if (item.singleton < floor) continue;
    items.push_back(&item);
    floors.push_back(floor);
    places.push_back(i);
  }
  std::vector<double> bounds(items.size());
  state_->Screen(items, floors, bounds);
  problem_->CountEvaluations(items.size());
  for (size_t i = 0; i < items.size(); ++i) bounds_[places[i]] = bounds[i];
}

bool Solution::Fits(const Item& item) const {
  const std::optional<double>& budget = problem_->matchoid().budget();
  return !item.loop && !(budget && cost_ + item.cost > *budget) && independent_.Fits(item);
}

void Solution::Add(const ItemRef& item, Memo memo) {
  const double gain = Gain(*item, memo);
  state_->ResumeAdd(*item, memo);
  independent_.Add(*item, gain);
  members_.push_back(item);
  incremental_values_.push_back(gain);
  value_.Add(gain);
  cost_ += item->cost;
}

void Solution::Remove(const Item& item) {
  const size_t index = IndexOf(item);
  const ItemRef alive = std::move(members_[index]);
  independent_.Remove(item, incremental_values_[index]);
  members_.erase(members_.begin() + static_cast<ptrdiff_t>(index));
  incremental_values_.erase(incremental_values_.begin() + static_cast<ptrdiff_t>(index));
  std::vector<Revision> revisions;
  if (state_->Remove(item, revisions)) {
    for (const auto& [later, value] : revisions) Revise(IndexOf(*later), Finite(value));
  } else {
    Rebuild(index);
  }
  Recount();
  bounds_.clear();
}

size_t Solution::IndexOf(const Item& item) const {
  const auto is_item = [&](const ItemRef& member) { return member.get() == &item; };
  return static_cast<size_t>(std::find_if(members_.begin(), members_.end(), is_item) -
                             members_.begin());
}

void Solution::Revise(size_t index, double incremental_value) {
  if (incremental_values_[index] == incremental_value) return;
  independent_.Remove(*members_[index], incremental_values_[index]);
  independent_.Add(*members_[index], incremental_value);
  incremental_values_[index] = incremental_value;
}

void Solution::Rebuild(size_t first_changed) {
  state_ = problem_->NewState();
  for (size_t i = 0; i < members_.size(); ++i) {
    if (i >= first_changed) Revise(i, Finite(state_->Gain(*members_[i])));
    state_->Add(*members_[i]);
  }
  problem_->CountEvaluations(members_.size() - first_changed);
}

// Sums afresh, so that the totals do not remember the members that left.
void Solution::Recount() {
  value_ = LaneSum(incremental_values_);
  if (!problem_->matchoid().budget()) return;
  cost_ = 0;
  for (const ItemRef& member : members_) cost_ += member->cost;
}

size_t Solution::Bytes() const {
  constexpr size_t kBytesPerMember = 96;
  return state_->Bytes() + (members_.size() * kBytesPerMember);
}

void Solution::Save(Writer& writer) const {
  writer.WriteItems(members_);
  writer.Reals(incremental_values_);
  state_->Save(writer);
}

void Solution::Load(Reader& reader) {
  Items members = reader.ReadItems();
  const std::vector<double> incremental_values = reader.Reals();
  if (!reader.Require(incremental_values.size() == members.size())) return;
  for (size_t i = 0; i < members.size(); ++i) {
    if (!reader.Require(Fits(*members[i]))) return;
    Add(members[i]);
    Revise(i, incremental_values[i]);
  }
  Recount();
  state_->Load(reader);
}

}  // namespace subsieve::internal
