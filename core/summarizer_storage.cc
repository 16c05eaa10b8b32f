// Checkpoints, exports, merges and assigners.

#include "absl/strings/str_cat.h"
#include "core/base/key_map.h"
#include "core/model/value_archive.h"
#include "core/problem/calibration.h"
#include "core/problem/config_fields.h"
#include "core/problem/validation.h"
#include "core/problem/words.h"
#include "core/summarizer_state.h"
#include "subsieve/assigner.h"
#include "subsieve/summarizer.h"

namespace subsieve::internal {
namespace {

constexpr std::string_view kCheckpointTag = "SSVSTATE";
constexpr std::string_view kExportTag = "SSVSHARE";
constexpr std::string_view kAssignerTag = "SSVMATCH";
constexpr uint64_t kMostSeen = kLatestTime / 2;

absl::Status Malformed() { return absl::DataLossError("the stored state is malformed"); }

absl::Status About(const MergeSource& source, const absl::Status& status) {
  const absl::StatusCode code = status.code();
  return {code == absl::StatusCode::kDataLoss ? absl::StatusCode::kInvalidArgument : code,
          absl::StrCat("source \"", source.name, "\": ", status.message())};
}

// What two sources must agree on. Each leaves open what it has yet to learn.
struct Agreement {
  std::optional<std::string> DifferenceFrom(const Agreement& other) const {
    Config own = config;
    own.seed = other.config.seed;
    if (own.objectives.empty() || other.config.objectives.empty())
      own.objectives = other.config.objectives;
    if (!own.gamma || !other.config.gamma) own.gamma = other.config.gamma;
    std::optional<std::string> difference = DescribeDifference(own, other.config);
    if (difference && difference->starts_with("gamma")) {
      *difference += "; give every source the same gamma, or each estimates its own";
    }
    if (!difference && dimension && other.dimension && dimension != other.dimension) {
      difference = absl::StrCat("dimension: ", *dimension, " against ", *other.dimension);
    }
    return difference;
  }

  Config config;
  std::optional<size_t> dimension;
};

class StoredAssigner final : public Assigner {
 public:
  StoredAssigner(std::unique_ptr<SummarizerState> head, std::unique_ptr<Matcher> matcher)
      : head_(std::move(head)), matcher_(std::move(matcher)) {}

  std::vector<Assignment> Assign(std::span<const ElementView> batch) const override {
    std::vector<Assignment> assignments(batch.size());
    if (!matcher_) return assignments;
    WordFinder words;
    std::vector<Arrival> valid;
    for (size_t i = 0; i < batch.size(); ++i) {
      const ElementView& element = *words.Complete(*head_->schema, batch[i]);
      if (IsComparable(*head_->settings, *head_->schema, element)) valid.push_back({&element, i});
    }
    const std::vector<Assignment> matches = matcher_->Match(valid);
    for (size_t i = 0; i < valid.size(); ++i) assignments[valid[i].serial] = matches[i];
    return assignments;
  }

  const Config& config() const override { return head_->settings->config; }

 private:
  std::unique_ptr<SummarizerState> head_;
  std::unique_ptr<Matcher> matcher_;  // Null if the stream was empty.
};

// One source of a merge, read up to its tracker's part.
struct OpenedSource {
  static absl::StatusOr<std::unique_ptr<OpenedSource>> Open(std::string_view exported,
                                                            const Environment& environment) {
    const absl::StatusOr<Body> body = Unseal(exported, kExportTag);
    if (!body.ok()) return body.status();
    auto source = std::make_unique<OpenedSource>(OpenedSource{Reader(*body)});
    auto head = SummarizerState::ReadHead(source->reader, environment);
    if (!head.ok()) return head.status();
    source->head = std::move(*head);
    if (source->head->settings->windowed()) return Malformed();
    return source;
  }

  const ProblemSpec* spec() const { return head->running.spec.get(); }

  Agreement agreement() const {
    Agreement agreement{head->settings->config, {}};
    if (spec() == nullptr) return agreement;
    agreement.config.objectives = spec()->schema.terms;
    agreement.dimension = spec()->schema.dimension;
    if (WarmUpLength(head->settings->config, spec()->schema) > 0) {
      agreement.config.gamma = spec()->calibration.gamma;
    }
    return agreement;
  }

  RecordRef Renumber(const RecordRef& record, const std::string& name, uint64_t& next_serial) {
    RecordRef& copy = renumbered[record->serial];
    if (!copy) {
      copy = std::make_shared<const Record>(Record{record->element, next_serial++, record->position,
                                                   record->source.empty() ? name : record->source});
    }
    return copy;
  }

  Reader reader;
  std::unique_ptr<SummarizerState> head = nullptr;
  FlatMap<uint64_t, RecordRef> renumbered = {};
};

absl::StatusOr<std::unique_ptr<SummarizerState>> MergeStates(std::span<const MergeSource> sources,
                                                             const Environment& environment) {
  if (sources.empty()) return absl::InvalidArgumentError("a merge needs at least one source");
  std::vector<std::unique_ptr<OpenedSource>> opened;
  size_t lead = 0;  // The first source that has seen an element, if any has.
  for (const MergeSource& source : sources) {
    auto next = OpenedSource::Open(source.exported, environment);
    if (!next.ok()) return About(source, next.status());
    opened.push_back(std::move(*next));
    if (opened[lead]->spec() == nullptr && opened.back()->spec() != nullptr)
      lead = opened.size() - 1;
  }

  SummarizerState& merged = *opened[lead]->head;
  const Agreement agreement = opened[lead]->agreement();
  std::vector<Shard> shards;
  uint64_t next_serial = 0;
  for (size_t i = 0; i < sources.size(); ++i) {
    OpenedSource& source = *opened[i];
    if (auto difference = agreement.DifferenceFrom(source.agreement())) {
      return absl::FailedPreconditionError(absl::StrCat(
          "\"", sources[lead].name, "\" and \"", sources[i].name, "\" differ in ", *difference));
    }
    if (i != lead) {
      merged.seen += source.head->seen;
      merged.invalid += source.head->invalid;
      merged.skipped.duplicates += source.head->skipped.duplicates;
      if (merged.seen > kMostSeen) return About(sources[i], Malformed());
    }
    if (source.spec() == nullptr) continue;
    shards.push_back(
        {source.reader, [&source, &name = sources[i].name, &next_serial](auto& record) {
           return source.Renumber(record, name, next_serial);
         }});
  }
  if (const ProblemSpec* spec = opened[lead]->spec()) {
    if (absl::Status status = merged.Adopt(spec->schema); !status.ok()) return status;
    merged.running.tracker = TrackerKindFor(*spec).merge(*spec, shards);
  }
  for (size_t i = 0; i < sources.size(); ++i) {
    if (!opened[i]->reader.finished()) return About(sources[i], Malformed());
  }
  return std::move(opened[lead]->head);
}

}  // namespace

void SummarizerState::WriteHead(Writer& writer, const ProblemSpec* spec,
                                const Skipped& tally) const {
  WriteConfig(writer, settings->config);
  writer.Flag(settings->environment.objective.has_value());
  writer.Unsigned(settings->environment.matroids.size());
  for (const uint64_t count : {seen, invalid, tally.duplicates, tally.late}) writer.Unsigned(count);
  writer.Flag(schema.has_value());
  if (!schema) return;
  Write(writer, schema->terms);
  writer.Unsigned(schema->dimension);
  writer.Flag(spec != nullptr);
  if (spec == nullptr) return;
  writer.Real(spec->calibration.gamma);
  writer.Floats(spec->calibration.centre);
}

absl::StatusOr<std::unique_ptr<SummarizerState>> SummarizerState::ReadHead(
    Reader& reader, Environment environment) {
  Config config = ReadConfig(reader);
  const bool had_objective = reader.Flag();
  const uint64_t had_matroids = reader.Unsigned();
  if (!reader.ok()) return Malformed();
  if (had_objective != environment.objective.has_value() ||
      had_matroids != environment.matroids.size()) {
    return absl::FailedPreconditionError("the state was stored with other oracles than these");
  }
  // Not Summarizer::Create: a memory limit that has since been lowered must not lock data away.
  auto settings = Settings::Create(std::move(config), std::move(environment));
  if (!settings.ok()) return Malformed();

  auto state = std::make_unique<SummarizerState>(std::move(*settings));
  state->seen = reader.Unsigned(kMostSeen);
  state->invalid = reader.Unsigned(state->seen);
  state->skipped = {reader.Unsigned(state->seen), reader.Unsigned(state->seen)};
  const Config& own = state->settings->config;
  if (!reader.Flag()) {
    if (!reader.Require(own.reference.empty() && own.focus.empty() && own.given.empty()))
      return Malformed();
    return state;
  }

  std::vector<ObjectiveTerm> terms;
  Read(reader, terms);
  const size_t dimension = reader.Unsigned(kMostDimensions);
  if (!reader.ok() || !CheckTerms(terms, had_objective).ok() || (terms.empty() && !had_objective))
    return Malformed();
  const Schema& schema = state->schema.emplace(*state->settings, std::move(terms), dimension);
  if (!CheckElementSets(*state->settings, schema).ok()) return Malformed();
  if (reader.Flag()) {
    state->running.spec = state->MakeSpec({reader.Real(), reader.Floats()});
    if (!reader.Require(state->running.spec->calibration.gamma > 0)) return Malformed();
  }

  reader.AcceptRecordsIf([stored = state.get()](const Record& record) {
    stored->settings->Heartbeat();
    ViewArena arena;
    return record.serial < stored->seen && record.time <= kLatestTime &&
           record.time >= -kLatestTime &&
           !FindFault(*stored->settings, *stored->schema, record.element.View(arena));
  });
  return state;
}

}  // namespace subsieve::internal

namespace subsieve {

using internal::Reader;
using internal::Running;
using internal::SummarizerState;
using internal::Writer;

std::string Summarizer::Serialize() const {
  const SummarizerState& state = *state_;
  Writer writer(internal::kCheckpointTag,
                state.footprint().bytes + (state.kept ? state.cached->bytes() : 0));
  state.WriteHead(writer, state.running.spec.get(), state.skipped);
  writer.Flag(state.by_arrival);
  if (state.running.tracker) {
    state.running.tracker->Save(writer);
    state.open_records.Save(writer);
  } else {
    writer.WriteRecords(state.held_back);
  }
  if (state.kept) state.cached->Save(writer);
  return std::move(writer).Seal();
}

absl::StatusOr<Summarizer> Summarizer::Restore(std::string_view serialized,
                                               Environment environment) {
  const auto body = internal::Unseal(serialized, internal::kCheckpointTag);
  if (!body.ok()) return body.status();
  Reader reader(*body);
  auto read = SummarizerState::ReadHead(reader, std::move(environment));
  if (!read.ok()) return read.status();
  SummarizerState& state = **read;
  const Config& config = state.settings->config;
  state.by_arrival = reader.Flag();
  if (const internal::ProblemSpec* spec = state.running.spec.get()) {
    state.running.tracker = TrackerKindFor(*spec).create(*spec);
    state.running.tracker->Load(reader);
    if (reader.version() >= 3) state.open_records.Load(reader);
    reader.Require(state.open_records.empty() || spec->schema.options.joins_lines);
  } else {
    state.held_back = reader.ReadRecords();
    reader.Require(state.held_back.empty() ||
                   state.held_back.size() < WarmUpLength(config, *state.schema));
  }
  if (!reader.finished()) {
    state.cached =
        std::make_unique<internal::Answer>(internal::Answer::Load(*state.settings, reader));
    const Summary& summary = state.cached->figures();
    reader.Require(summary.seen == state.seen && summary.elements.size() <= config.k);
    state.kept = true;
  }
  if (!reader.finished()) return internal::Malformed();
  return Summarizer(std::move(*read));
}

absl::StatusOr<std::string> Summarizer::Export() const {
  const SummarizerState& state = *state_;
  if (state.settings->windowed()) {
    return absl::FailedPreconditionError("a session with a window cannot be exported or merged");
  }
  internal::Skipped skipped = state.skipped;
  Running scratch;
  const bool empty = !state.running.tracker && state.held_back.empty();
  const Running& running = empty ? scratch : state.WithEverything(scratch, skipped);
  Writer writer(internal::kExportTag, state.footprint().bytes);
  state.WriteHead(writer, running.spec.get(), skipped);
  if (running.tracker) running.tracker->Export(writer);
  return std::move(writer).Seal();
}

absl::StatusOr<Summarizer> Summarizer::Merge(std::span<const MergeSource> sources,
                                             const Environment& environment) {
  auto state = internal::MergeStates(sources, environment);
  if (!state.ok()) return state.status();
  return Summarizer(std::move(*state));
}

absl::StatusOr<std::string> Summarizer::ExportAssigner(int64_t now_micros) const {
  const SummarizerState& state = *state_;
  if (!internal::Schema::For(*state.settings, {}).options.counts_records) {
    return absl::FailedPreconditionError(
        "only the objectives representatives and patterns can assign records");
  }
  Writer writer(internal::kAssignerTag);
  state.WriteHead(writer, state.running.spec.get(), state.skipped);
  if (state.running.tracker) {
    Running scratch;
    internal::Skipped skipped;
    state.WithEverything(scratch, skipped)
        .tracker->SaveMatcher(writer, state.Conclude(now_micros).Unpack(Detail::kWhole),
                              state.WindowTime(now_micros));
  }
  return std::move(writer).Seal();
}

absl::StatusOr<std::unique_ptr<Assigner>> Assigner::Create(std::string_view exported,
                                                           Environment environment) {
  absl::Status malformed = absl::InvalidArgumentError("the data is not a whole assigner");
  const auto body = internal::Unseal(exported, internal::kAssignerTag);
  if (!body.ok()) return absl::IsDataLoss(body.status()) ? malformed : body.status();
  Reader reader(*body);
  auto head = SummarizerState::ReadHead(reader, std::move(environment));
  if (!head.ok()) return absl::IsDataLoss(head.status()) ? malformed : head.status();
  std::unique_ptr<internal::Matcher> matcher;
  if (const internal::ProblemSpec* spec = (*head)->running.spec.get()) {
    if (!spec->schema.options.counts_records) return malformed;
    matcher = TrackerKindFor(*spec).load_matcher(*spec, reader);
  }
  if (!reader.finished()) return malformed;
  return std::make_unique<internal::StoredAssigner>(std::move(*head), std::move(matcher));
}

}  // namespace subsieve
