#include "core/stream/engine_segment.h"

#include <algorithm>

#include "core/stream/window.h"

namespace subsieve::internal {

const TrackerKind kEngineTracker = {.create = NewSegmentTracker<EngineSegment>,
                                    .merge = MergeSegments<EngineSegment>};

Outcome SolveExactly(const ProblemSpec& spec, const std::vector<RecordRef>& stream) {
  Engine exact(spec, true, stream);
  exact.Preload({}, stream, nullptr);
  return exact.Conclude();
}

EngineSegment::EngineSegment(const ProblemSpec& spec, size_t sample_size)
    : spec_(spec), sampled_(spec.schema.samples(spec.settings.config)), sample_(sample_size) {
  if (!sampled_) engine_ = std::make_unique<Engine>(spec, provable());
}

EngineSegment::EngineSegment(const ProblemSpec& spec, Coreset coreset)
    : spec_(spec),
      sampled_(spec.schema.samples(spec.settings.config)),
      sample_(std::move(coreset.sample)) {
  if (sampled_ && sample_.complete()) {
    IndexSample();
    return;
  }
  std::vector<RecordRef> reference = sampled_ ? sample_.Records() : std::vector<RecordRef>();
  coreset.candidates.insert(coreset.candidates.end(), reference.begin(), reference.end());
  if (!reference.empty()) first_fresh_ = reference.back()->serial + 1;
  engine_ = std::make_unique<Engine>(spec, provable(), std::move(reference));
  engine_->Preload(coreset.answer, std::move(coreset.candidates), nullptr);
  if (!sampled_) inherited_ = std::move(coreset.evidence);
}

void EngineSegment::IndexSample() {
  for (const RecordRef& record : sample_.Records()) sampled_ids_.insert(Hash(record->element.id()));
}

void EngineSegment::Add(std::span<const Arrival> arrivals, Skipped& skipped) {
  grew_ = grew_ || !arrivals.empty();
  const uint64_t seed = spec_.settings.config.seed;
  size_t done = 0;
  for (size_t i = 0; sampled_ && i < arrivals.size(); ++i) {
    const Arrival& arrival = arrivals[i];
    if (!engine_ && sample_.size() >= sample_.capacity()) Refresh(arrival.serial);
    if (!engine_) {
      const std::string_view id = arrival.view->id;
      if (id.empty() || sampled_ids_.insert(Hash(id)).second) {
        sample_.Offer(arrival, seed);
      } else {
        ++skipped.duplicates;
      }
      done = i + 1;
    } else if (sample_.Offer(arrival, seed) && ++fresh_ > sample_.capacity() / 16) {
      skipped.duplicates += engine_->Add(arrivals.subspan(done, i + 1 - done));
      done = i + 1;
      Refresh(arrival.serial + 1);
    }
  }
  if (engine_) skipped.duplicates += engine_->Add(arrivals.subspan(done));
}

// The sample's new members are candidates again: the old reference knew too
// little of their kind to judge them.
std::unique_ptr<Engine> EngineSegment::EngineForSample() const {
  std::vector<RecordRef> reference = sample_.Records();
  std::vector<RecordRef> candidates = engine_ ? engine_->Retained() : std::vector<RecordRef>();
  for (const RecordRef& record : reference) {
    if (record->serial >= first_fresh_) candidates.push_back(record);
  }
  auto engine = std::make_unique<Engine>(spec_, false, std::move(reference), engine_.get());
  engine->Preload({}, std::move(candidates), engine_.get());
  return engine;
}

void EngineSegment::Refresh(uint64_t next_serial) {
  engine_ = EngineForSample();
  engine_->Settle();
  first_fresh_ = next_serial;
  fresh_ = 0;
  sampled_ids_ = {};
}

void EngineSegment::Settle() {
  if (engine_) engine_->Settle();
}

Outcome EngineSegment::Solve() const {
  if (!engine_) return SolveExactly(spec_, sample_.Records());
  Outcome outcome = fresh_ > 0 ? EngineForSample()->Conclude() : engine_->Conclude();
  if (sampled_) {
    outcome.upper_bound = spec_.schema.max_value;
    outcome.guarantee = Guarantee::None(kMovingSample);
  } else if (inherited_) {
    Evidence evidence = *inherited_;
    if (grew_) evidence.Absorb(outcome, engine_->singletons());
    evidence.ApplyTo(outcome);
    outcome.upper_bound = std::min(outcome.upper_bound, spec_.schema.max_value);
    if (!spec_.settings.config.minimums.empty()) {
      outcome.guarantee = Guarantee::None("minimums leave no proof after a merge");
    }
    if (spec_.settings.windowed()) {
      outcome.guarantee =
          Guarantee::None("an element that expires may have displaced one that lives");
    }
  }
  return outcome;
}

Coreset EngineSegment::CoresetWith(const Outcome* outcome) const {
  Coreset coreset(spec_);
  coreset.candidates = engine_ ? engine_->Retained() : sample_.Records();
  coreset.sample = sample_;
  coreset.population = sample_.EstimatePopulation();
  if (sampled_) return coreset;
  GainBound singletons = inherited_ ? inherited_->singletons : GainBound(spec_.settings.matchoid);
  if (grew_) singletons.Absorb(engine_->singletons());
  coreset.evidence.Absorb(outcome != nullptr ? *outcome : Outcome(), singletons);
  if (outcome != nullptr) {
    coreset.answer = outcome->chosen;
    coreset.answer_value = outcome->value;
  }
  return coreset;
}

Footprint EngineSegment::footprint() const {
  Footprint footprint = engine_ ? engine_->footprint() : Footprint{.bytes = sample_.bytes()};
  footprint.sampled = sample_.size();
  return footprint;
}

void EngineSegment::Save(Writer& writer) const {
  sample_.Save(writer);
  writer.Unsigned(first_fresh_);
  writer.Unsigned(fresh_);
  writer.Flag(grew_);
  writer.Flag(inherited_.has_value());
  if (inherited_) inherited_->Save(writer);
  writer.Flag(engine_ != nullptr);
  if (engine_) engine_->Save(writer);
}

void EngineSegment::Export(Writer& writer) const {
  // A sampled reference leaves no proof to carry along.
  const auto outcome = sampled_ ? std::nullopt : std::optional(Solve());
  CoresetWith(outcome ? &*outcome : nullptr).Save(writer);
}

void EngineSegment::Load(Reader& reader) {
  sample_.Load(reader);
  first_fresh_ = reader.Unsigned();
  fresh_ = reader.Unsigned(sampled_ ? sample_.capacity() : 0);
  grew_ = reader.Flag();
  if (reader.Flag()) inherited_.emplace(spec_.settings.matchoid).Load(reader);
  if (reader.Flag()) {
    engine_ = Engine::Load(spec_, provable(), reader);
  } else if (reader.Require(sampled_)) {
    IndexSample();
  }
}

}  // namespace subsieve::internal
