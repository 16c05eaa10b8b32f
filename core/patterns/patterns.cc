#include "core/patterns/patterns.h"

#include <algorithm>

#include "core/patterns/event_matcher.h"
#include "core/patterns/events.h"
#include "core/patterns/known_wordings.h"
#include "core/patterns/log_clock.h"
#include "core/patterns/log_parser.h"
#include "core/patterns/parse_each.h"

namespace subsieve::internal {
namespace {

constexpr int64_t kNoHorizon = -2 * kLatestTime;
// Doubling it leads to whole seconds.
constexpr int64_t kShortestTimeSlice = kMicrosPerSecond / 64;
// A log has times of its own if one of so many first records has.
constexpr uint64_t kRecordsToShowTime = 1000;

class PatternTracker final : public Tracker {
 public:
  explicit PatternTracker(const ProblemSpec& spec)
      : spec_(spec), config_(spec.settings.config), known_(spec.settings), table_(spec.settings) {}

  void Add(std::span<const Arrival> arrivals, Skipped& skipped) override {
    ParseEach(
        spec_.settings, arrivals,
        [&](const Arrival& arrival, const Wording& wording, const std::optional<Stamp>& stamp) {
          const Slice when = Place(arrival, stamp);
          if (spec_.settings.windowed()) {
            const int64_t horizon = Horizon(-kLatestTime);
            table_.Forget(horizon);
            if (when.to <= horizon) {
              ++skipped.late;
              return;
            }
          }
          if (table_.Add(wording, when, arrival) && wording.severe() && !known_.Has(wording)) {
            ++severe_patterns_;
          }
        });
  }

  std::vector<RecordRef> Conclude(int64_t now, Summary& summary) const override {
    const std::vector<LogEvent> events = Events(now);
    Outcome outcome = ChooseEvents(events, spec_);
    FlatMap<uint64_t, const LogEvent*> by_serial;
    Slice extent;
    for (const LogEvent& event : events) {
      by_serial[event.example->serial] = &event;
      extent.Include(event.tally.Sum());
    }
    if (!events.empty()) {
      summary.timeline = {.by_position = !clock_.by_own_time && !config_.window_micros,
                          .start = FloorDivide(extent.from, table_.step()) * table_.step(),
                          .step = table_.step()};
    }
    for (RecordRef& record : outcome.chosen) record = by_serial[record->serial]->example;
    if (!table_.lossless()) {
      outcome.upper_bound = kInfinity;
      outcome.guarantee = Guarantee::None("rare events were evicted to bound the memory");
    }
    std::vector<RecordRef> chosen = ReportOutcome(spec_.settings, std::move(outcome), summary,
                                                  {.noun = "event", .lack = "differs from these"});
    LogParser parser(config_);
    std::vector<uint64_t> counts;
    uint64_t error = 0;
    for (size_t i = 0; i < chosen.size(); ++i) {
      const LogEvent& event = *by_serial[chosen[i]->serial];
      summary.elements[i].event = Describe(event, *summary.timeline, extent.to, parser);
      counts.push_back(event.count);
      error = std::max(error, event.error);
    }
    ReportCounts(counts, error == 0, summary);
    summary.count_error = error;
    summary.events = events.size();
    return chosen;
  }

  uint64_t CountExpired(int64_t now) const override {
    const int64_t horizon = Horizon(now);
    uint64_t expired = 0;
    for (const WordingGroup* group : table_.Groups()) {
      for (const Slice& slice : group->tally.slices()) {
        expired += slice.count - slice.After(horizon).count;
      }
    }
    return expired;
  }

  void Expire(int64_t now) override { table_.Forget(Horizon(now)); }

  Footprint footprint() const override {
    return {.retained = table_.size(),
            .bytes = table_.bytes() + known_.bytes(),
            .severe_patterns = severe_patterns_};
  }

  void Save(Writer& writer) const override {
    clock_.Save(writer);
    writer.Unsigned(severe_patterns_);
    table_.Save(writer);
  }

  void Load(Reader& reader) override {
    clock_.Load(reader);
    severe_patterns_ = reader.Unsigned(kLatestTime);
    table_.Load(reader);
    reader.Require(!clock_.by_own_time || !config_.window_elements);
    for (const WordingGroup* group : table_.Groups()) {
      reader.Require(group->tally.Sum().to <= clock_.latest);
    }
  }

  void Export(Writer& writer) const override { Save(writer); }

  void SaveMatcher(Writer& writer, const Summary& answer, int64_t now) const override {
    SaveEventMatcher(writer, table_, Events(now), answer,
                     clock_.by_own_time ? Horizon(now) : kNoHorizon);
  }

  // Shards without times follow one another. Beside one with times, they lie at its end.
  void Merge(const Shard& shard) {
    PatternTracker other(spec_);
    other.Load(shard.reader);
    if (!shard.reader.Require(other.table_.extent().count <=
                              (kLatestTime / 2) - table_.extent().count)) {
      return;
    }
    if (other.clock_.by_own_time && !clock_.by_own_time) AdoptOwnTime(other.clock_.latest);
    if (clock_.by_own_time && !other.clock_.by_own_time) other.AdoptOwnTime(clock_.latest);
    if (!clock_.by_own_time && clock_.latest >= 0) {
      const auto shift = [&](int64_t& at) { at = std::min(at + clock_.latest + 1, kLatestTime); };
      other.table_.Relocate(other.table_.step(), [&](Slice& slice) {
        shift(slice.from);
        shift(slice.to);
      });
      shift(other.clock_.latest);
    }
    table_.Merge(other.table_, shard.renumber);
    clock_.latest = std::max(clock_.latest, other.clock_.latest);
    clock_.previous = std::max(clock_.previous, other.clock_.previous);
    severe_patterns_ = std::min<uint64_t>(severe_patterns_ + other.severe_patterns_, kLatestTime);
  }

 private:
  // Records at or before it have left the window.
  int64_t Horizon(int64_t now) const {
    if (config_.window_elements) {
      return std::max(clock_.latest, now) - static_cast<int64_t>(*config_.window_elements);
    }
    if (!config_.window_micros) return kNoHorizon;
    return std::max(clock_.latest, clock_.by_own_time ? clock_.latest : now) -
           *config_.window_micros;
  }

  // The records so far are taken to be of that time.
  void AdoptOwnTime(int64_t time) {
    table_.Relocate(kShortestTimeSlice, [&](Slice& slice) { slice.from = slice.to = time; });
    clock_ = {.by_own_time = true, .latest = time, .previous = time};
  }

  // Moves the clock on to a record.
  Slice Place(const Arrival& arrival, const std::optional<Stamp>& stamp) {
    Slice when{.count = 1};
    if (const std::optional<int64_t> own = clock_.TimeOf(arrival, stamp)) {
      when.first_seen = when.last_seen = *own;
      clock_.previous = own;
      if (!clock_.by_own_time && !config_.window_elements &&
          (arrival.serial < kRecordsToShowTime || arrival.view->timestamp_micros)) {
        if (config_.window_micros && !arrival.view->timestamp_micros) Expire(arrival.time);
        AdoptOwnTime(*own);
      }
    }
    when.from = when.to = clock_.by_own_time ? *clock_.previous : arrival.time;
    clock_.latest = std::max(clock_.latest, when.to);
    return when;
  }

  std::vector<LogEvent> Events(int64_t now) const {
    return CollectEvents(table_, known_.clusters(), Horizon(now), spec_.settings);
  }

  static Event Describe(const LogEvent& event, const Timeline& timeline, int64_t end,
                        LogParser& parser) {
    ViewArena arena;
    Event described{parser.Pattern(event.example->element.View(arena), event.wording),
                    std::string(LevelName(event.wording.level))};
    if (const Slice sum = event.tally.Sum(); sum.dated()) {
      described.first_seen_micros = sum.first_seen;
      described.last_seen_micros = sum.last_seen;
    }
    const auto place = [&](int64_t at) { return (at - timeline.start) / timeline.step; };
    described.occurrences.resize(place(end) + 1);
    for (const Slice& slice : event.tally.slices()) {
      described.occurrences[place(slice.from)] += slice.count;
    }
    return described;
  }

  const ProblemSpec& spec_;
  const Config& config_;
  KnownWordings known_;
  WordingTable table_;
  LogClock clock_;
  uint64_t severe_patterns_ = 0;
};

std::unique_ptr<Tracker> NewPatternTracker(const ProblemSpec& spec) {
  return std::make_unique<PatternTracker>(spec);
}

std::unique_ptr<Tracker> MergePatternTrackers(const ProblemSpec& spec,
                                              std::span<const Shard> shards) {
  auto merged = std::make_unique<PatternTracker>(spec);
  for (const Shard& shard : shards) merged->Merge(shard);
  return merged;
}

}  // namespace

const TrackerKind kPatternTracker = {
    .create = NewPatternTracker, .merge = MergePatternTrackers, .load_matcher = LoadEventMatcher};

}  // namespace subsieve::internal
