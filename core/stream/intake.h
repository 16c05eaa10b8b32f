// The front of a Summarizer: checks and numbers elements, holds the first ones
// back until the kernel is calibrated, and passes them to a tracker.

#ifndef SUBSIEVE_CORE_STREAM_INTAKE_H_
#define SUBSIEVE_CORE_STREAM_INTAKE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/settings.h"
#include "core/stream/answer.h"
#include "core/stream/digest.h"
#include "core/stream/outcome.h"
#include "subsieve/summarizer.h"

namespace subsieve::internal {

class Intake {
 public:
  static absl::StatusOr<std::unique_ptr<Intake>> Create(Config config, Environment environment);
  static absl::StatusOr<std::unique_ptr<Intake>> Restore(std::string_view serialized,
                                                         Environment environment);
  static absl::StatusOr<std::unique_ptr<Intake>> Merge(std::span<const MergeSource> sources,
                                                       const Environment& environment);

  explicit Intake(std::unique_ptr<const Settings> settings) : settings_(std::move(settings)) {}

  AddResult Add(std::span<const ElementView> batch, const AddOptions& options);
  // Computed once for each state. Valid until the next call or change.
  Answer& Conclude(int64_t now_micros) const;
  void KeepAnswer(int64_t now_micros);
  std::string Serialize() const;
  absl::StatusOr<std::string> Export() const;

  const Config& config() const { return settings_->config; }
  Statistics statistics() const;

 private:
  // A tracker with what it refers to.
  struct Running {
    std::unique_ptr<const Context> context;
    std::unique_ptr<Tracker> tracker;
  };

  absl::Status Adopt(Schema schema);
  Running Start(Calibration calibration) const;
  // Starts from the elements held back so far.
  Running StartWarm(Skipped& skipped) const;
  void Pass(std::span<const Arrival> arrivals);
  Answer MakeAnswer(int64_t now) const;

  // The part that checkpoints and exports share.
  void WriteHead(Writer& writer, const Running& running, const Skipped& skipped) const;
  static absl::StatusOr<std::unique_ptr<Intake>> ReadHead(Reader& reader, Environment environment,
                                                          std::optional<Calibration>& calibration);

  std::unique_ptr<const Settings> settings_;
  std::optional<Schema> schema_;  // Known from the first valid element on.
  std::vector<RecordRef> held_back_;
  Running running_;

  uint64_t seen_ = 0;
  uint64_t invalid_ = 0;
  Skipped skipped_;
  bool by_arrival_ = false;  // Whether the latest element had no timestamp.

  mutable std::unique_ptr<Answer> cached_;
  mutable uint64_t cached_expired_ = 0;
  bool kept_ = false;  // Whether `cached_` is part of the state.
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_STREAM_INTAKE_H_
