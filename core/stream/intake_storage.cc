// Checkpoints, exports and merges. Both formats begin with the same head: the
// configuration, the counters, the schema and the calibration.

#include "absl/strings/str_cat.h"
#include "core/model/calibration.h"
#include "core/model/config_fields.h"
#include "core/model/validation.h"
#include "core/model/value_archive.h"
#include "core/stream/intake.h"
#include "core/stream/segment.h"

namespace subsieve::internal {
namespace {

constexpr std::string_view kCheckpointTag = "SSVSTATE";
constexpr std::string_view kExportTag = "SSVSHARE";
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

}  // namespace

void Intake::WriteHead(Writer& writer, const Running& running, const Skipped& skipped) const {
  WriteConfig(writer, config());
  writer.Flag(settings_->environment.objective.has_value());
  writer.Unsigned(settings_->environment.matroids.size());
  for (const uint64_t count : {seen_, invalid_, skipped.duplicates, skipped.late})
    writer.Unsigned(count);
  writer.Flag(schema_.has_value());
  if (!schema_) return;
  Write(writer, schema_->terms);
  writer.Unsigned(schema_->dimension);
  writer.Flag(running.context != nullptr);
  if (!running.context) return;
  writer.Real(running.context->calibration.gamma);
  writer.Floats(running.context->calibration.centre);
}

absl::StatusOr<std::unique_ptr<Intake>> Intake::ReadHead(Reader& reader, Environment environment,
                                                         std::optional<Calibration>& calibration) {
  Config config = ReadConfig(reader);
  const bool had_objective = reader.Flag();
  const uint64_t had_matroids = reader.Unsigned();
  if (!reader.ok()) return Malformed();
  if (had_objective != environment.objective.has_value() ||
      had_matroids != environment.matroids.size()) {
    return absl::FailedPreconditionError("the state was stored with other oracles than these");
  }
  // Not Create: a memory limit that has since been lowered must not lock data away.
  auto settings = Settings::Create(std::move(config), std::move(environment));
  if (!settings.ok()) return Malformed();

  auto intake = std::make_unique<Intake>(std::move(*settings));
  intake->seen_ = reader.Unsigned(kMostSeen);
  intake->invalid_ = reader.Unsigned(intake->seen_);
  intake->skipped_ = {reader.Unsigned(intake->seen_), reader.Unsigned(intake->seen_)};
  const Config& own = intake->config();
  if (!reader.Flag()) {
    if (!reader.Require(own.reference.empty() && own.focus.empty() && own.given.empty()))
      return Malformed();
    return intake;
  }

  std::vector<ObjectiveTerm> terms;
  Read(reader, terms);
  const size_t dimension = reader.Unsigned(kMostDimensions);
  if (!reader.ok() || !CheckTerms(terms).ok() || (terms.empty() && !had_objective))
    return Malformed();
  const Schema& schema = intake->schema_.emplace(*intake->settings_, std::move(terms), dimension);
  if (!CheckElementSets(*intake->settings_, schema).ok()) return Malformed();
  if (reader.Flag()) calibration = {reader.Real(), reader.Floats()};
  if (!reader.Require(!calibration || calibration->gamma > 0)) return Malformed();

  reader.AcceptRecordsIf([stored = intake.get()](const Record& record) {
    ViewArena arena;
    return record.serial < stored->seen_ && record.time <= kLatestTime &&
           record.time >= -kLatestTime &&
           !FindFault(*stored->settings_, *stored->schema_, record.element.View(arena));
  });
  return intake;
}

std::string Intake::Serialize() const {
  Writer writer(kCheckpointTag);
  WriteHead(writer, running_, skipped_);
  writer.Flag(by_arrival_);
  if (running_.tracker) {
    running_.tracker->Save(writer);
  } else {
    writer.WriteRecords(held_back_);
  }
  if (kept_) Write(writer, cached_->Unpack(Detail::kWhole));
  return std::move(writer).Seal();
}

absl::StatusOr<std::unique_ptr<Intake>> Intake::Restore(std::string_view serialized,
                                                        Environment environment) {
  const absl::StatusOr<std::string_view> body = Unseal(serialized, kCheckpointTag);
  if (!body.ok()) return body.status();
  Reader reader(*body);
  std::optional<Calibration> calibration;
  auto read = ReadHead(reader, std::move(environment), calibration);
  if (!read.ok()) return read;
  Intake& intake = **read;
  intake.by_arrival_ = reader.Flag();
  if (calibration) {
    intake.running_ = intake.Start(std::move(*calibration));
    intake.running_.tracker->Load(reader);
  } else {
    intake.held_back_ = reader.ReadRecords();
    reader.Require(intake.held_back_.empty() ||
                   intake.held_back_.size() < WarmUpLength(intake.config(), *intake.schema_));
  }
  if (!reader.finished()) {
    Summary summary;
    Read(reader, summary);
    reader.Require(summary.seen == intake.seen_ && summary.elements.size() <= intake.config().k);
    intake.cached_ = std::make_unique<Answer>(std::move(summary));
    intake.kept_ = true;
  }
  if (!reader.finished()) return Malformed();
  return read;
}

absl::StatusOr<std::string> Intake::Export() const {
  if (settings_->windowed()) {
    return absl::FailedPreconditionError("a session with a window cannot be exported or merged");
  }
  Skipped skipped = skipped_;
  const Running early = held_back_.empty() ? Running() : StartWarm(skipped);
  const Running& running = running_.tracker ? running_ : early;
  Writer writer(kExportTag);
  WriteHead(writer, running, skipped);
  if (running.tracker) {
    const auto& segment = dynamic_cast<const Segment&>(*running.tracker);
    // A sampled reference leaves no proof to carry along.
    const auto outcome =
        schema_->samples(config()) ? std::nullopt : std::optional(segment.Conclude(0));
    segment.MakeDigest(outcome ? &*outcome : nullptr).Save(writer);
  }
  return std::move(writer).Seal();
}

absl::StatusOr<std::unique_ptr<Intake>> Intake::Merge(std::span<const MergeSource> sources,
                                                      const Environment& environment) {
  struct Shard {
    std::unique_ptr<Intake> head;
    std::optional<Calibration> calibration;
    std::optional<Digest> digest;
    Agreement agreement;
  };
  if (sources.empty()) return absl::InvalidArgumentError("a merge needs at least one source");
  std::vector<Shard> shards(sources.size());
  size_t lead = 0;  // The first source that has seen an element, if any has.
  for (size_t i = 0; i < sources.size(); ++i) {
    Shard& shard = shards[i];
    const absl::StatusOr<std::string_view> body = Unseal(sources[i].exported, kExportTag);
    if (!body.ok()) return About(sources[i], body.status());
    Reader reader(*body);
    auto head = ReadHead(reader, environment, shard.calibration);
    if (!head.ok()) return About(sources[i], head.status());
    shard.head = std::move(*head);
    shard.agreement.config = shard.head->config();
    if (shard.calibration) {
      const Schema& schema = *shard.head->schema_;
      shard.digest.emplace(*shard.head->settings_).Load(reader);
      shard.agreement.config.objectives = schema.terms;
      shard.agreement.dimension = schema.dimension;
      if (WarmUpLength(shard.head->config(), schema) > 0)
        shard.agreement.config.gamma = shard.calibration->gamma;
      if (!shards[lead].calibration) lead = i;
    }
    if (!reader.finished() || shard.head->settings_->windowed())
      return About(sources[i], Malformed());
  }
  for (size_t i = 0; i < sources.size(); ++i) {
    if (auto difference = shards[lead].agreement.DifferenceFrom(shards[i].agreement)) {
      return absl::FailedPreconditionError(absl::StrCat(
          "\"", sources[lead].name, "\" and \"", sources[i].name, "\" differ in ", *difference));
    }
  }

  std::unique_ptr<Intake> merged = std::move(shards[lead].head);
  Digest all(*merged->settings_);
  uint64_t next_serial = 0;
  for (size_t i = 0; i < shards.size(); ++i) {
    if (const Intake* head = shards[i].head.get()) {
      merged->seen_ += head->seen_;
      merged->invalid_ += head->invalid_;
      merged->skipped_.duplicates += head->skipped_.duplicates;
      if (merged->seen_ > kMostSeen) return About(sources[i], Malformed());
    }
    if (!shards[i].digest) continue;
    absl::flat_hash_map<uint64_t, RecordRef> renumbered;
    all.Absorb(*shards[i].digest, [&](const RecordRef& record) {
      RecordRef& copy = renumbered[record->serial];
      if (!copy) {
        copy = std::make_shared<const Record>(
            Record{record->element, next_serial++, record->position,
                   record->source.empty() ? sources[i].name : record->source});
      }
      return copy;
    });
    shards[i].digest.reset();
  }
  if (!shards[lead].calibration) return merged;
  if (absl::Status status = merged->Adopt(*merged->schema_); !status.ok()) return status;
  merged->running_.context = std::make_unique<const Context>(
      Context{*merged->settings_, *merged->schema_, std::move(*shards[lead].calibration)});
  auto segment = std::make_unique<Segment>(*merged->running_.context, std::move(all));
  segment->Settle();
  merged->running_.tracker = std::move(segment);
  return merged;
}

}  // namespace subsieve::internal
