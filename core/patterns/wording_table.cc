#include "core/patterns/wording_table.h"

#include <algorithm>
#include <utility>

#include "core/patterns/joining.h"
#include "core/patterns/joining_constants.h"
#include "core/patterns/log_parser.h"

namespace subsieve::internal {
namespace {

size_t BytesOfGroup(const WordingGroup& group) {
  constexpr size_t kIndexEntry = 32;
  return sizeof(WordingGroup) + kIndexEntry + BytesOf(*group.example) +
         (group.wording.terms.size() * sizeof(Term)) +
         (group.tally.slices().size() * sizeof(Slice));
}

// With the level as a label, so that constraints can read it.
RecordRef ExampleOf(const Arrival& arrival, Level level, int64_t time) {
  ElementView view = *arrival.view;
  std::vector<LabelView> labels;
  if (level != Level::kUnknown &&
      std::ranges::count(view.labels, kLevelLabel, &LabelView::name) == 0) {
    labels.assign(view.labels.begin(), view.labels.end());
    labels.push_back({kLevelLabel, LevelName(level)});
    view.labels = labels;
  }
  return std::make_shared<const Record>(Record{.element = PackedElement(view),
                                               .serial = arrival.serial,
                                               .position = arrival.serial,
                                               .time = time});
}

}  // namespace

WordingTable::WordingTable(const Settings& settings)
    : settings_(settings),
      capacity_(
          std::max<size_t>({*settings.config.sample_size, size_t{4} * settings.config.k, 16})),
      window_(settings.config.window_micros.value_or(
          static_cast<int64_t>(settings.config.window_elements.value_or(0)))),
      step_(std::max<int64_t>(1, (window_ + kSlices - 1) / kSlices)) {}

bool WordingTable::Add(const Wording& wording, const Slice& when, const Arrival& arrival) {
  Extend(when);
  Shelf& shelf = ShelfOf(wording);
  const std::optional<uint32_t> place = shelf.index.Find(
      wording, [&](uint32_t at) -> const Wording& { return shelf.groups[at].wording; });
  if (!place) {
    WordingGroup& group = shelf.groups.emplace_back(
        WordingGroup{wording, ExampleOf(arrival, wording.level, when.from), {}, 1});
    group.tally.Add(when, step_);
    shelf.index.Add(wording, static_cast<uint32_t>(shelf.groups.size() - 1));
    bytes_ += BytesOfGroup(group);
    if (shelf.groups.size() >= capacity_) MakeRoom(shelf);
    return true;
  }
  WordingGroup& group = shelf.groups[*place];
  const size_t slices = group.tally.slices().size();
  if (window_ > 0 && when.to >= group.tally.slices().back().to) {
    bytes_ -= BytesOf(*group.example);
    group.example = ExampleOf(arrival, wording.level, when.from);
    bytes_ += BytesOf(*group.example);
  }
  group.wording.Absorb(wording);
  group.tally.Add(when, step_);
  ++group.credit;
  bytes_ += (group.tally.slices().size() - slices) * sizeof(Slice);
  return false;
}

void WordingTable::Extend(const Slice& slice) {
  if (window_ > 0) return;
  extent_.Include(slice);
  if (extent_.to - extent_.from < (kSlices - 1) * step_) return;
  while (extent_.to - extent_.from >= (kSlices - 1) * step_) step_ *= 2;
  for (Shelf& shelf : shelves_) {
    for (WordingGroup& group : shelf.groups) group.tally.Add(std::exchange(group.tally, {}), step_);
  }
  Remeasure();
}

void WordingTable::Relocate(int64_t least_step, const std::function<void(Slice&)>& move) {
  if (window_ == 0) step_ = least_step;
  if (extent_.count > 0) move(extent_);
  for (Shelf& shelf : shelves_) {
    for (WordingGroup& group : shelf.groups) {
      const Tally old = std::exchange(group.tally, {});
      for (Slice slice : old.slices()) {
        move(slice);
        group.tally.Add(slice, step_);
      }
    }
  }
  forgotten_before_ = -2 * kLatestTime;
  Remeasure();
}

void WordingTable::Forget(int64_t horizon) {
  const int64_t start = std::max(FloorDivide(horizon, step_) * step_, -2 * kLatestTime);
  if (start <= forgotten_before_) return;
  // Losses are kept for at least a window and a slice.
  const int64_t period = window_ + (2 * step_);
  const int64_t periods = FloorDivide(start, period) - FloorDivide(forgotten_before_, period);
  if (periods > 0 && forgotten_before_ > -2 * kLatestTime) {
    earlier_losses_ = std::exchange(losses_, {});
    if (periods > 1) earlier_losses_ = {};
  }
  forgotten_before_ = start;
  for (Shelf& shelf : shelves_) {
    for (WordingGroup& group : shelf.groups) {
      group.tally.DropBefore(start);
      group.credit = std::min(group.credit, group.tally.Sum().count);
    }
    const auto gone = [](const WordingGroup& group) { return group.tally.slices().empty(); };
    if (std::erase_if(shelf.groups, gone) > 0) Reindex(shelf);
  }
  Remeasure();
}

void WordingTable::JoinGroups(Shelf& shelf) const {
  std::vector<WordingGroup> old = std::exchange(shelf.groups, {});
  std::vector<Cluster> clusters;
  for (uint32_t i = 0; i < old.size(); ++i) {
    clusters.push_back({std::move(old[i].wording), old[i].tally.Sum().count, {i}});
  }
  for (Cluster& cluster : JoinWordings(std::move(clusters), joining::kVariantsForGood, settings_)) {
    const auto rank = [&](uint32_t i) {
      return window_ > 0 ? -old[i].tally.slices().back().to
                         : static_cast<int64_t>(old[i].example->serial);
    };
    const uint32_t lead = std::ranges::min(cluster.members, {}, rank);
    WordingGroup& group = shelf.groups.emplace_back(std::move(old[lead]));
    group.wording = std::move(cluster.wording);
    for (const uint32_t member : cluster.members) {
      if (member == lead) continue;
      group.tally.Add(old[member].tally, step_);
      group.credit += old[member].credit;
    }
  }
}

// Groups that stay even without credit: the largest that have repeated at all, and enough of each
// combination of labels to meet the minimums. Each kind takes an eighth of the shelf at most.
std::vector<bool> WordingTable::ChooseSpared(const Shelf& shelf) const {
  std::vector<std::pair<uint64_t, uint32_t>> by_count;
  for (uint32_t i = 0; i < shelf.groups.size(); ++i) {
    by_count.emplace_back(shelf.groups[i].tally.Sum().count, i);
  }
  std::ranges::sort(by_count, {}, [](auto& each) { return std::pair(~each.first, each.second); });
  uint32_t needed = 0;
  for (const LabelCount& minimum : settings_.config.minimums) {
    needed = std::max(needed, minimum.count);
  }
  std::vector<bool> spared(shelf.groups.size());
  KeyMap<uint32_t> kept;
  size_t for_size = 0;
  size_t for_minimums = 0;
  for (const auto& [count, i] : by_count) {
    const bool wanted = needed > 0 && kept[shelf.groups[i].wording.context]++ < needed;
    spared[i] =
        (count > 1 && for_size++ < capacity_ / 8) || (wanted && for_minimums++ < capacity_ / 8);
  }
  return spared;
}

void WordingTable::MakeRoom(Shelf& shelf) {
  JoinGroups(shelf);
  const size_t half = (capacity_ + 1) / 2;
  if (shelf.groups.size() > half) {
    std::vector<uint64_t> credits;
    for (const WordingGroup& group : shelf.groups) credits.push_back(group.credit);
    const auto middle = credits.begin() + static_cast<std::ptrdiff_t>(half - 1);
    std::ranges::nth_element(credits, middle, std::greater());
    const uint64_t median = *middle;
    shelf.debit = std::min<uint64_t>(shelf.debit + median, kLatestTime);
    const std::vector<bool> spared = ChooseSpared(shelf);
    std::vector<WordingGroup> old = std::exchange(shelf.groups, {});
    for (size_t i = 0; i < old.size(); ++i) {
      old[i].credit -= std::min(old[i].credit, median);
      if (old[i].credit > 0 || spared[i]) {
        shelf.groups.push_back(std::move(old[i]));
      } else {
        losses_.Add(old[i].wording, old[i].tally.Sum().count);
      }
    }
  }
  Reindex(shelf);
  Remeasure();
}

void WordingTable::Merge(const WordingTable& other,
                         const std::function<RecordRef(const RecordRef&)>& renumber) {
  if (other.extent_.count == 0) return;
  Extend(other.extent_);
  losses_.Add(other.losses_);
  for (size_t concern = 0; concern < kConcerns; ++concern) {
    Shelf& shelf = shelves_[concern];
    shelf.debit = std::min<uint64_t>(shelf.debit + other.shelves_[concern].debit, kLatestTime);
    KeyMap<size_t> places;
    for (size_t i = 0; i < shelf.groups.size(); ++i) places[shelf.groups[i].wording.Key()] = i;
    for (const WordingGroup& theirs : other.shelves_[concern].groups) {
      const auto [place, fresh] = places.try_emplace(theirs.wording.Key(), shelf.groups.size());
      if (fresh) shelf.groups.push_back({theirs.wording, renumber(theirs.example)});
      WordingGroup& group = shelf.groups[place->second];
      group.wording.Absorb(theirs.wording);
      group.tally.Add(theirs.tally, step_);
      group.credit += theirs.credit;
    }
    if (shelf.groups.size() >= capacity_) MakeRoom(shelf);
    Reindex(shelf);
  }
  Remeasure();
}

void WordingTable::Reindex(Shelf& shelf) {
  shelf.index.Clear();
  for (uint32_t i = 0; i < shelf.groups.size(); ++i) shelf.index.Add(shelf.groups[i].wording, i);
}

void WordingTable::Remeasure() {
  bytes_ = 0;
  for (const Shelf& shelf : shelves_) {
    for (const WordingGroup& group : shelf.groups) bytes_ += BytesOfGroup(group);
  }
}

std::vector<const WordingGroup*> WordingTable::Groups() const {
  std::vector<const WordingGroup*> all;
  for (const Shelf& shelf : shelves_) {
    for (const WordingGroup& group : shelf.groups) all.push_back(&group);
  }
  return all;
}

size_t WordingTable::size() const {
  size_t size = 0;
  for (const Shelf& shelf : shelves_) size += shelf.groups.size();
  return size;
}

uint64_t WordingTable::MostLost(const Wording& wording,
                                std::span<const WordingGroup* const> members) const {
  const uint64_t sketched = losses_.MostFor(wording) + earlier_losses_.MostFor(wording);
  if (members.size() != 1 || wording.open()) return sketched;
  const uint64_t most = members[0]->credit + shelves_[static_cast<size_t>(wording.concern)].debit;
  return std::min(sketched, most - std::min(most, members[0]->tally.Sum().count));
}

void WordingTable::Save(Writer& writer) const {
  writer.Unsigned(step_);
  writer.Unsigned(extent_.count);
  writer.Signed(extent_.from);
  writer.Signed(extent_.to);
  writer.Signed(forgotten_before_);
  losses_.Save(writer);
  earlier_losses_.Save(writer);
  for (const Shelf& shelf : shelves_) {
    writer.Unsigned(shelf.debit);
    std::vector<RecordRef> examples;
    for (const WordingGroup& group : shelf.groups) examples.push_back(group.example);
    writer.WriteRecords(examples);
    for (const WordingGroup& group : shelf.groups) {
      group.wording.Save(writer);
      group.tally.Save(writer);
      writer.Unsigned(group.credit);
    }
  }
}

void WordingTable::Load(Reader& reader) {
  const auto step = static_cast<int64_t>(reader.Unsigned(kLatestTime / 12));
  if (!reader.Require(window_ > 0 ? step == step_ : step > 0)) return;
  step_ = step;
  extent_.count = reader.Unsigned(kLatestTime / 2);
  extent_.from = std::clamp(reader.Signed(), -kLatestTime, kLatestTime);
  extent_.to = std::clamp(reader.Signed(), -kLatestTime, kLatestTime);
  reader.Require(extent_.to - extent_.from < (kSlices - 1) * step_);
  forgotten_before_ = std::clamp(reader.Signed(), -2 * kLatestTime, kLatestTime);
  losses_.Load(reader);
  earlier_losses_.Load(reader);
  uint64_t room = window_ > 0 ? kLatestTime : extent_.count;
  FlatSet<uint64_t> serials;
  for (Shelf& shelf : shelves_) {
    shelf.debit = reader.Unsigned(kLatestTime);
    for (RecordRef& example : reader.ReadRecords()) {
      WordingGroup group{{}, std::move(example)};
      group.wording.Load(reader);
      group.tally.Load(reader, step_);
      const Slice sum = group.tally.Sum();
      group.credit = reader.Unsigned(sum.count);
      const bool placed = window_ > 0 || (sum.from >= extent_.from && sum.to <= extent_.to);
      if (!reader.Require(placed && sum.count <= room && &ShelfOf(group.wording) == &shelf &&
                          serials.insert(group.example->serial).second)) {
        return;
      }
      room -= sum.count;
      shelf.groups.push_back(std::move(group));
    }
    Reindex(shelf);
  }
  Remeasure();
}

}  // namespace subsieve::internal
