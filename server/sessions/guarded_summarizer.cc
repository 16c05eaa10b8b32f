#include "server/sessions/guarded_summarizer.h"

#include <algorithm>
#include <utility>

#include "server/base/status.h"
#include "server/sessions/envelope.h"

namespace subsieve::server {
namespace {

// Snapshots then take a twentieth of a slow session's time, and a replay is as short.
constexpr int kWorkPerSnapshot = 20;
constexpr size_t kJournalPerSnapshot = 4;
constexpr Clock::duration kShortestSnapshotLife = std::chrono::milliseconds(100);

bool IsLight(uint64_t bytes) { return std::cmp_less(bytes, MemoryScope::kLightBytes); }

}  // namespace

GuardedSummarizer::GuardedSummarizer(Resources& resources, Quota& quota)
    : resources_(resources), quota_(quota), memory_(quota.NewSessionAccount()), holding_(quota) {}

absl::StatusOr<std::unique_ptr<GuardedSummarizer>> GuardedSummarizer::Make(
    Resources& resources, const std::string& space, const Requester& requester, bool limited,
    Maker make) {
  std::unique_ptr<GuardedSummarizer> self(
      new GuardedSummarizer(resources, resources.QuotaOf(space)));
  SUBSIEVE_SERVER_TRY(resources.Run({self->memory_.get(), limited, requester}, [&] {
    absl::StatusOr<Summarizer> made = make(resources.MakeEnvironment());
    if (!made.ok()) return NameSessionLimit(made.status());
    self->summarizer_ = *std::move(made);
    return absl::OkStatus();
  }));
  self->state_bytes_ = self->Measure();
  if (limited) {
    SUBSIEVE_SERVER_TRY(self->holding_.TrySet(self->Held()));
  }
  self->Refresh();
  return self;
}

void GuardedSummarizer::SetUnsaved(bool unsaved) {
  stored_ = true;
  holding_.Set({holding_.bytes().all, holding_.bytes().copy, unsaved});
}

AddResult GuardedSummarizer::Add(const PushedElements& elements, const AddOptions& options,
                                 const Requester& requester) {
  absl::Status status = Rebuild();
  if (status.ok() && rolls_back_ && snapshot_ == nullptr) status = TakeSnapshot(requester);
  if (!status.ok()) return {status, {}};

  const auto start = Clock::now();
  AddResult result;
  status = resources_.Run({memory_.get(), true, requester, interruptions_}, [&] {
    result = summarizer_->Add(elements.views, options);
    return absl::OkStatus();
  });
  if (status.ok() && !result.status.ok()) {
    result.status = NameSessionLimit(result.status);
    return result;
  }
  // A batch that frees as much as it takes is always welcome, or a full window could not move on.
  if (status.ok() && rolls_back_ && Measure() > state_bytes_) {
    status = holding_.TrySet({Measure(), Measure(), stored_});
  }
  if (!status.ok()) {
    summarizer_.reset();
    resources_.ReturnFreedMemory();
    return {status, {}};
  }
  state_bytes_ = Measure();
  Refresh();
  Record([elements, options](Summarizer& to) { return to.Add(elements.views, options).status; },
         elements.bytes, Clock::now() - start);
  return result;
}

absl::Status GuardedSummarizer::Expire(int64_t now_micros) {
  return PassTime(&Summarizer::Expire, now_micros);
}

absl::Status GuardedSummarizer::EndRecords(int64_t arrival_micros) {
  SUBSIEVE_SERVER_TRY(PassTime(&Summarizer::EndRecords, arrival_micros));
  state_bytes_ = Measure();
  Refresh();
  return absl::OkStatus();
}

absl::Status GuardedSummarizer::PassTime(void (Summarizer::*step)(int64_t), int64_t micros) {
  SUBSIEVE_SERVER_TRY(Rebuild());
  const Change change = [step, micros](Summarizer& summarizer) {
    (summarizer.*step)(micros);
    return absl::OkStatus();
  };
  const auto start = Clock::now();
  absl::Status status =
      resources_.Run({memory_.get(), false}, [&] { return change(*summarizer_); });
  if (!status.ok()) {
    summarizer_.reset();
    return status;
  }
  state_bytes_ = std::min(state_bytes_, Measure());
  Refresh();
  Record(change, sizeof(change), Clock::now() - start);
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const Summary>> GuardedSummarizer::Summarize(
    int64_t now_micros, Detail detail, bool keep, const Requester& requester) {
  SUBSIEVE_SERVER_TRY(Rebuild());
  if (quota_.Tight()) DropSnapshot();
  const uint64_t before = memory_->used();
  std::shared_ptr<const Summary> summary;
  absl::Status status = resources_.Run({memory_.get(), true, requester, interruptions_}, [&] {
    summary = summarizer_->Summarize(now_micros, detail);
    return absl::OkStatus();
  });
  const uint64_t taken = std::max(memory_->used(), before) - before;
  const uint64_t kept_bytes = keep ? state_bytes_ + summarizer_->statistics().summary_bytes : 0;
  if (status.ok()) status = CheckResult(taken, stored_ ? kept_bytes : 0);
  if (!status.ok()) {
    summary = nullptr;
    if (absl::IsResourceExhausted(status) || !IsLight(taken)) ReleaseSummary();
    return status;
  }
  if (keep) {
    summarizer_->KeepAnswer(now_micros);  // The summary is cached, so this computes nothing.
    state_bytes_ = kept_bytes;
    DropSnapshot();
  }
  if (keep || IsLight(taken) || (!quota_.Tight() && holding_.TrySet(Held()).ok())) {
    Refresh();
  } else {
    ReleaseSummary();
    RefreshStatistics();
  }
  return summary;
}

absl::Status GuardedSummarizer::Read(const Requester& requester,
                                     absl::FunctionRef<absl::Status(const Summarizer&)> read) {
  SUBSIEVE_SERVER_TRY(Rebuild());
  if (quota_.Tight()) DropSnapshot();
  const std::shared_ptr<MemoryAccount> memory = quota_.NewSessionAccount();
  absl::Status status = resources_.Run({memory.get(), true, requester, interruptions_},
                                       [&] { return read(*summarizer_); });
  if (status.ok()) status = CheckResult(memory->used());
  if (absl::IsResourceExhausted(status)) ReleaseSummary();
  return status;
}

absl::StatusOr<std::shared_ptr<const std::string>> GuardedSummarizer::MakeCheckpoint(
    const stored::Header& header) {
  if (!journal_.empty() || snapshot_ == nullptr) {
    SUBSIEVE_SERVER_TRY(Rebuild(/*interruptible=*/false));
  }
  DropSnapshot();
  SUBSIEVE_SERVER_TRY(resources_.Run({quota_.memory().get(), false}, [&] {
    const auto start = Clock::now();
    std::string state =
        summarizer_ ? summarizer_->Serialize() : snapshot_->substr(0, snapshot_size_);
    const size_t size = state.size();
    snapshot_ = std::make_shared<const std::string>(
        Wrap(EnvelopeKind::kCheckpoint, header, std::move(state)));
    snapshot_size_ = size;
    snapshot_time_ = Clock::now() - start;
    return absl::OkStatus();
  }));
  return snapshot_;
}

std::optional<Clock::duration> GuardedSummarizer::SnapshotLifetime() const {
  if (snapshot_ == nullptr || !summarizer_) return std::nullopt;
  return std::max(kShortestSnapshotLife, kWorkPerSnapshot * snapshot_time_);
}

void GuardedSummarizer::DropSnapshot() {
  if (!summarizer_) return;
  snapshot_ = nullptr;
  journal_ = std::vector<Change>();
  journal_bytes_ = 0;
  journal_time_ = {};
}

// No client's deadline stops it, or a series of short ones could keep the session out of use. No
// limit does either: the session's holding has kept its place.
absl::Status GuardedSummarizer::Rebuild(bool interruptible) {
  if (summarizer_) return absl::OkStatus();
  if (lost()) return OutOfMemoryError();
  const WorkOptions options = {memory_.get(), false, {}, interruptible ? interruptions_ : nullptr};
  const auto replay = [this]() -> absl::Status {
    Environment environment = resources_.MakeEnvironment();
    environment.memory_limit.reset();
    auto restored = Summarizer::Restore(std::string_view(*snapshot_).substr(0, snapshot_size_),
                                        std::move(environment));
    SUBSIEVE_SERVER_TRY(restored.status());
    for (const Change& change : journal_) SUBSIEVE_SERVER_TRY(change(*restored));
    summarizer_ = *std::move(restored);
    return absl::OkStatus();
  };
  SUBSIEVE_SERVER_TRY(resources_.Run(options, replay));
  counted_ = summarizer_->statistics();
  state_bytes_ = Measure();
  Refresh();
  return absl::OkStatus();
}

absl::Status GuardedSummarizer::TakeSnapshot(const Requester& requester) {
  return resources_.Run({quota_.memory().get(), true, requester, interruptions_}, [this] {
    const auto start = Clock::now();
    snapshot_ = std::make_shared<const std::string>(summarizer_->Serialize());
    snapshot_size_ = snapshot_->size();
    snapshot_time_ = Clock::now() - start;
    return absl::OkStatus();
  });
}

void GuardedSummarizer::Record(Change change, size_t bytes, Clock::duration time) {
  if (snapshot_ == nullptr) return;
  journal_.push_back(std::move(change));
  journal_bytes_ += bytes;
  journal_time_ += time;
  if (journal_bytes_ > kJournalPerSnapshot * snapshot_size_ ||
      journal_time_ > kWorkPerSnapshot * snapshot_time_ || quota_.Tight()) {
    DropSnapshot();
  }
}

// The core's estimate stands in where allocations are not counted.
uint64_t GuardedSummarizer::Measure() const {
  return std::max(memory_->used(), summarizer_->statistics().retained_bytes);
}

// A result stays until its client has read it, and no checkpoint can wait for that. It takes
// `bytes`, and may itself make a checkpoint due. A saved session needs no room: a batch changes it
// only once a snapshot has fitted.
absl::Status GuardedSummarizer::CheckResult(uint64_t bytes, uint64_t checkpoint_bytes) {
  if (IsLight(bytes + checkpoint_bytes)) return absl::OkStatus();
  if (quota_.Tight()) DropSnapshot();
  return quota_.CheckRoomForCheckpoint(checkpoint_bytes);
}

// A reply that is being sent still has it, which is no part of what the session holds.
void GuardedSummarizer::ReleaseSummary() {
  summarizer_->ReleaseSummary();
  resources_.ReturnFreedMemory();
  holding_.Set({std::min(state_bytes_, Measure()), state_bytes_, holding_.bytes().unsaved});
  statistics_.retained_bytes = holding_.bytes().all;
}

HeldBytes GuardedSummarizer::Held() const {
  return {Measure(), state_bytes_, holding_.bytes().unsaved};
}

void GuardedSummarizer::Refresh() {
  holding_.Set(Held());
  RefreshStatistics();
}

void GuardedSummarizer::RefreshStatistics() {
  Statistics now = summarizer_->statistics();
  const Statistics before = std::exchange(counted_, now);
  // These two may start afresh in a summarizer that was rebuilt.
  for (const auto counter : {&Statistics::gain_evaluations, &Statistics::severe_patterns}) {
    now.*counter += statistics_.*counter - before.*counter;
  }
  now.retained_bytes = holding_.bytes().all;
  statistics_ = now;
}

}  // namespace subsieve::server
