#include "core/representatives/representatives.h"

#include <algorithm>

#include "core/base/hash.h"
#include "core/base/key_map.h"
#include "core/problem/config_fields.h"
#include "core/problem/pick_constants.h"
#include "core/representatives/matcher.h"
#include "core/representatives/measure.h"
#include "core/representatives/selection.h"
#include "core/stream/engine_segment.h"
#include "core/stream/window.h"

namespace subsieve::internal {
namespace {

// Keeps records and nothing else: a sample, a shortlist, and the records that have missed or left
// the sample since the shortlist was made. When those fill their buffer, they are screened.
// Indexes and rows last for one solve.
class SampleSegment final : public Segment {
 public:
  SampleSegment(const ProblemSpec& spec, size_t sample_size) : spec_(spec), sample_(sample_size) {
    for (const Element& given : spec.settings.config.given) {
      if (!given.id.empty()) given_ids_.insert(Hash(given.id));
    }
  }

  SampleSegment(const ProblemSpec& spec, Coreset coreset)
      : SampleSegment(spec, coreset.sample.capacity()) {
    Resume(std::move(coreset));
  }

  void Add(std::span<const Arrival> arrivals, Skipped& skipped) override {
    for (const Arrival& arrival : arrivals) {
      if (IsDuplicate(arrival.view->id)) {
        ++skipped.duplicates;
        continue;
      }
      ++population_;
      RecordRef left = sample_.Exchange(arrival, spec_.settings.config.seed);
      if (!left) continue;
      other_bytes_ += BytesOf(*left);
      pending_.push_back(std::move(left));
      if (pending_.size() >= PendingRoom()) Settle();
    }
  }

  void Settle() override {
    if (pending_.empty()) return;
    shortlist_ = Screen();
    pending_ = {};
    Recount();
  }

  std::vector<RecordRef> Conclude(int64_t /*now*/, Summary& summary) const override {
    const Settings& settings = spec_.settings;
    const TrackingOptions& options = spec_.schema.options;
    if (SolvesExactly()) {
      return ReportOutcome(settings, SolveExactly(spec_, sample_.Records()), summary);
    }
    Work work(settings, true);
    const PointTable table = WholeTable(work);
    Outcome outcome = Select(table, work);
    const std::vector<uint64_t> counts = Measure(table, outcome, work);
    outcome.upper_bound = spec_.schema.max_value;
    outcome.guarantee = Guarantee::None(
        options.has_dense_form ? kMovingSample
                               : "each record is compared only with its near neighbours");
    if (options.refits_gamma) summary.gamma = population_ > 0 ? table.space->gamma() : std::nullopt;
    if (!options.counts_records) return ReportOutcome(settings, std::move(outcome), summary);
    std::vector<RecordRef> chosen =
        ReportOutcome(settings, std::move(outcome), summary,
                      {.lack = "differs from these", .may_blame_sample = false});
    ReportCounts(counts, sample_.complete(), summary);
    summary.random_value = RandomValue(table, chosen.size(), work);
    return chosen;
  }

  // The sampled records are candidates too, since a merged sample has no room for them all.
  Coreset MakeCoreset() const override { return CoresetWith(Others()); }
  void Export(Writer& writer) const override { CoresetWith(Screen()).Save(writer); }

  void SaveMatcher(Writer& writer, const Summary& answer, int64_t /*now*/) const override {
    Work work(spec_.settings);
    SavePickMatcher(WholeTable(work), answer, writer);
  }

  Footprint footprint() const override {
    return {.retained = shortlist_.size() + pending_.size(),
            .sampled = sample_.size(),
            .bytes = sample_.bytes() + other_bytes_};
  }

  void Save(Writer& writer) const override {
    sample_.Save(writer);
    writer.Unsigned(population_);
    writer.WriteRecords(shortlist_);
    writer.WriteRecords(pending_);
  }

  void Load(Reader& reader) override {
    if (reader.version() == 1) {
      // That format kept an engine on dense rows. Its sample and its candidates carry over.
      if (!reader.Require(spec_.schema.options.has_dense_form)) return;
      EngineSegment stored(spec_, sample_.capacity());
      stored.Load(reader);
      if (reader.ok()) Resume(stored.MakeCoreset());
      return;
    }
    sample_.Load(reader);
    population_ = reader.Unsigned(kLatestTime);
    shortlist_ = reader.ReadRecords();
    pending_ = reader.ReadRecords();
    std::vector<RecordRef> all = MakeCoreset().candidates;
    reader.Require(all.size() == sample_.size() + shortlist_.size() + pending_.size());
    Recount();
  }

 private:
  size_t PendingRoom() const {
    return std::max(
        sample_.capacity() / picking::kSampledPerPending,
        std::clamp(sample_.capacity(), picking::kFewestPending, picking::kPendingOfSmallSample));
  }

  // Dense rows, with all their proofs, are affordable only for a short stream.
  bool SolvesExactly() const {
    return spec_.schema.options.has_dense_form && sample_.complete() &&
           sample_.size() <= std::min(*spec_.settings.config.sample_size, kDefaultSampleSize);
  }

  // An exact solve passes over the given ids itself.
  bool IsDuplicate(std::string_view id) {
    if (id.empty()) return false;
    const uint64_t key = Hash(id);
    return (given_ids_.contains(key) && !SolvesExactly()) || !ids_.insert(key).second;
  }

  std::vector<RecordRef> Others() const {
    std::vector<RecordRef> others = shortlist_;
    others.insert(others.end(), pending_.begin(), pending_.end());
    return others;
  }

  std::vector<RecordRef> OutsideSample(std::vector<RecordRef> records) const {
    FlatSet<uint64_t> sampled(sample_.size());
    for (const RecordRef& record : sample_.InRandomOrder()) sampled.insert(record->serial);
    std::erase_if(records,
                  [&](const RecordRef& record) { return sampled.contains(record->serial); });
    return records;
  }

  PointTable WholeTable(Work& work) const {
    const std::vector<RecordRef> sample = sample_.InRandomOrder();
    // A merge of a sample that is thin with one that is short may leave nothing sampled.
    if (sample.empty()) return {spec_, Others(), {}, population_, work};
    return {spec_, sample, Others(), population_, work};
  }

  // The shortlist, with the pending records taken into account.
  std::vector<RecordRef> Screen() const {
    const Config& config = spec_.settings.config;
    Work work(spec_.settings);
    std::vector<RecordRef> kept = shortlist_;
    // Under a focus most of the sample may count for nothing.
    const std::vector<RecordRef> sample =
        sample_.InRandomOrder(config.focus.empty() ? ScreeningColumns(config.k) : sample_.size());
    // A merge leaves more than the room, and they are screened a part at a time.
    for (std::span<const RecordRef> rest = pending_; !rest.empty();) {
      const std::span<const RecordRef> part = rest.first(std::min(rest.size(), PendingRoom()));
      rest = rest.subspan(part.size());
      kept.insert(kept.end(), part.begin(), part.end());
      kept = OutsideSample(Shortlist(PointTable(spec_, sample, kept, population_, work), work));
    }
    return kept;
  }

  Coreset CoresetWith(std::vector<RecordRef> others) const {
    Coreset coreset(spec_);
    coreset.sample = sample_;
    coreset.population = population_;
    coreset.candidates = std::move(others);
    for (RecordRef& record : sample_.InRandomOrder())
      coreset.candidates.push_back(std::move(record));
    SortUnique(coreset.candidates);
    return coreset;
  }

  void Resume(Coreset coreset) {
    sample_ = std::move(coreset.sample);
    SortUnique(coreset.candidates);
    pending_ = OutsideSample(std::move(coreset.candidates));
    population_ = std::max<uint64_t>(coreset.population, sample_.size() + pending_.size());
    Recount();
  }

  void Recount() {
    ids_.clear();
    std::vector<RecordRef> others = Others();
    other_bytes_ = BytesOf(others);
    for (const auto& records : {std::move(others), sample_.InRandomOrder()}) {
      for (const RecordRef& record : records) {
        if (const std::string_view id = record->element.id(); !id.empty()) ids_.insert(Hash(id));
      }
    }
  }

  const ProblemSpec& spec_;
  KeySet given_ids_;
  uint64_t population_ = 0;  // How many records it has taken.
  Sample sample_;
  std::vector<RecordRef> shortlist_;
  std::vector<RecordRef> pending_;
  KeySet ids_;  // Of all three.
  size_t other_bytes_ = 0;
};

}  // namespace

const TrackerKind kRepresentativesTracker = {.create = NewSegmentTracker<SampleSegment>,
                                             .merge = MergeSegments<SampleSegment>,
                                             .load_matcher = LoadPickMatcher};

}  // namespace subsieve::internal
