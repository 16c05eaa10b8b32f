#include "core/patterns/events.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>

#include "core/patterns/joining_constants.h"
#include "core/stream/row_selection.h"

namespace subsieve::internal {
namespace {

// Compares events by the cosine of their words, weighted by rarity among the events.
class EventLikeness {
 public:
  explicit EventLikeness(std::span<const LogEvent> events)
      : events_(events), vectors_(events.size()) {
    for (const LogEvent& event : events) {
      for (const Term& term : event.wording.terms) ++uses_[term.word];
    }
  }

  // 0 between concerns, so that no success stands for a failure.
  double Between(size_t first, size_t second) {
    if (events_[first].wording.concern != events_[second].wording.concern) return 0;
    const Vector& own = VectorOf(first);
    double cosine = 0;
    auto next = own.begin();
    for (const auto& [word, weight] : VectorOf(second)) {
      while (next != own.end() && next->first < word) ++next;
      if (next != own.end() && next->first == word) cosine += weight * next->second;
    }
    return cosine;
  }

 private:
  using Vector = std::vector<std::pair<uint64_t, double>>;

  const Vector& VectorOf(size_t event) {
    Vector& vector = vectors_[event];
    if (!vector.empty()) return vector;
    for (const Term& term : events_[event].wording.terms) {
      if (term.word == 0) continue;
      const double rarity = static_cast<double>(events_.size()) / uses_[term.word];
      vector.emplace_back(term.word, std::log1p(rarity));
    }
    std::ranges::sort(vector);
    vector.erase(std::unique(vector.begin(), vector.end()), vector.end());
    double squares = 0;
    for (const auto& [word, weight] : vector) squares += weight * weight;
    for (auto& [word, weight] : vector) weight /= std::sqrt(squares);
    return vector;
  }

  std::span<const LogEvent> events_;
  KeyMap<uint32_t> uses_;
  std::vector<Vector> vectors_;
};

// The severe events that are not among the k/2 most frequent ones, up to as many as fill the other
// places, in order of their claim: fatal ones first, and then those with a stated level. They are
// taken in turn from the rarest and the most frequent, but near copies last.
std::vector<size_t> RankSevere(std::span<const LogEvent> events, size_t k,
                               EventLikeness& likeness) {
  constexpr double kNearCopy = 0.7;
  constexpr size_t kMostCompared = 64;
  std::vector<size_t> chosen;
  std::array<std::deque<size_t>, 3> ranks;
  for (size_t i = k / 2; i < events.size(); ++i) {
    const Level level = events[i].wording.level;
    if (!events[i].wording.severe()) continue;
    ranks[level == Level::kFatal ? 0 : (level == Level::kError ? 1 : 2)].push_back(i);
  }
  const size_t places = (k + 1) / 2;
  std::vector<size_t> copies;
  bool rarest = true;
  for (std::deque<size_t>& rank : ranks) {
    while (!rank.empty() && chosen.size() < places) {
      const size_t next = rarest ? rank.back() : rank.front();
      rarest ? rank.pop_back() : rank.pop_front();
      const auto recent = std::span(chosen).last(std::min(chosen.size(), kMostCompared));
      const bool copy = std::ranges::any_of(
          recent, [&](size_t other) { return likeness.Between(next, other) > kNearCopy; });
      (copy ? copies : chosen).push_back(next);
      if (!copy) rarest = !rarest;
    }
  }
  copies.resize(std::min(copies.size(), places - chosen.size()));
  chosen.insert(chosen.end(), copies.begin(), copies.end());
  return chosen;
}

// The selection would skip a candidate whose id another has, and records may share an id.
RecordRef WithoutId(const RecordRef& record) {
  if (record->element.id().empty()) return record;
  ViewArena arena;
  ElementView view = record->element.View(arena);
  view.id = {};
  return std::make_shared<const Record>(Record{PackedElement(view), record->serial});
}

}  // namespace

std::vector<LogEvent> CollectEvents(const WordingTable& table, std::span<const Cluster> given,
                                    int64_t horizon, const Settings& settings) {
  const std::vector<const WordingGroup*> groups = table.Groups();
  const auto given_mark = static_cast<uint32_t>(groups.size());
  std::vector<Slice> alive(groups.size());
  std::vector<Cluster> clusters;
  for (uint32_t i = 0; i < groups.size(); ++i) {
    for (const Slice& slice : groups[i]->tally.slices()) alive[i].Include(slice.After(horizon));
    if (alive[i].count > 0) clusters.push_back({groups[i]->wording, alive[i].count, {i}});
  }
  for (const Cluster& known : given) clusters.push_back({known.wording, known.count, {given_mark}});

  std::vector<LogEvent> events;
  for (Cluster& cluster : JoinWordings(std::move(clusters), joining::kVariantsInAnswer, settings)) {
    if (std::ranges::count(cluster.members, given_mark) > 0) continue;
    LogEvent& event = events.emplace_back(LogEvent{std::move(cluster.wording)});
    event.count = cluster.count;
    for (const uint32_t member : cluster.members) {
      event.groups.push_back(groups[member]);
      for (const Slice& slice : groups[member]->tally.slices()) {
        const Slice part = slice.After(horizon);
        if (part.count == 0) continue;
        event.tally.Add(part, table.step());
        // Of a slice that the horizon cuts, only the first record and the last are certain.
        if (part.count < slice.count) {
          event.error += std::max(part.count, slice.count - part.count) - 1;
        }
      }
    }
    event.error += table.MostLost(event.wording, event.groups);
    const auto rank = [&](uint32_t i) {
      return std::pair(alive[i].count, ~groups[i]->example->serial);
    };
    event.example = groups[std::ranges::max(cluster.members, {}, rank)]->example;
  }
  std::ranges::sort(events, {}, [](const LogEvent& event) {
    return std::pair(~event.count, event.example->serial);
  });
  return events;
}

Outcome ChooseEvents(std::span<const LogEvent> events, const ProblemSpec& spec) {
  // Only the most frequent events stand for others, since the work grows with their square.
  constexpr size_t kMostCompared = 256;
  constexpr double kLeastLikeness = 0.5;
  double records = 0;
  for (const LogEvent& event : events) records += static_cast<double>(event.count);
  std::vector<SparseRow> rows(events.size());
  const auto serve = [&](size_t row, size_t column, double part) {
    const double share = static_cast<double>(events[column].count) / records;
    rows[row].push_back({static_cast<uint32_t>(column), static_cast<float>(part * share)});
  };
  EventLikeness likeness(events);
  std::vector<RecordRef> candidates;
  for (size_t i = 0; i < events.size(); ++i) {
    candidates.push_back(WithoutId(events[i].example));
    serve(i, i, 1);
    for (size_t j = 0; j < i && i < kMostCompared; ++j) {
      const double cosine = likeness.Between(i, j);
      if (cosine < kLeastLikeness) continue;
      // Even its twin leaves an event half of its worth, for it has a count of its own to tell.
      serve(i, j, cosine * cosine / 2);
      serve(j, i, cosine * cosine / 2);
    }
  }
  auto columns = static_cast<uint32_t>(events.size());
  // A fifth of the places go to severe events whatever they displace. Further ones displace only
  // what is a small part of the log.
  constexpr float kSmallShare = 0.02F;
  const size_t k = spec.settings.config.k;
  const std::vector<size_t> severe = RankSevere(events, k, likeness);
  for (size_t rank = 0; rank < severe.size(); ++rank) {
    rows[severe[rank]].push_back({columns++, rank < (k + 4) / 5 ? 1 : kSmallShare});
  }
  for (size_t i = 0; i < std::min(k / 2, events.size()); ++i) {
    if (events[i].wording.severe()) rows[i].push_back({columns++, 1});
  }
  RowSelection selection(spec, columns, /*provable=*/true);
  selection.Offer(candidates, rows);
  return selection.Conclude();
}

}  // namespace subsieve::internal
