// A session's Summarizer, within the server's memory limits, and with batches that apply whole or
// not at all even if they are stopped half way.
//
// A Summarizer that was stopped is lost. So before a batch this takes a snapshot, and it keeps a
// journal of the batches since then. Both are dropped, and the snapshot taken anew, once the
// journal is large or would be slow to replay. After a failure, the next use rebuilds the
// Summarizer from them.

#ifndef SUBSIEVE_SERVER_SESSIONS_GUARDED_SUMMARIZER_H_
#define SUBSIEVE_SERVER_SESSIONS_GUARDED_SUMMARIZER_H_

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/base/work.h"
#include "server/sessions/resources.h"
#include "server/sessions/stored.pb.h"
#include "subsieve/summarizer.h"

namespace subsieve::server {

struct PushedElements {
  std::span<const ElementView> views = {};
  // Keeps the views valid, and holds about `bytes`.
  std::shared_ptr<const void> owner = {};
  size_t bytes = 0;
};

// Not thread-safe. Any step may fail with Cancelled or
// ResourceExhausted, and has then changed nothing, unless lost() is true.
class GuardedSummarizer {
 public:
  using Maker = absl::FunctionRef<absl::StatusOr<Summarizer>(const Environment&)>;
  // Runs `make` as work of the namespace `space`. Unless it is `limited`, the memory that it takes
  // is only counted: a limit that was lowered must not lock stored data away.
  static absl::StatusOr<std::unique_ptr<GuardedSummarizer>> Make(Resources& resources,
                                                                 const std::string& space,
                                                                 const Requester& requester,
                                                                 bool limited, Maker make);

  // With no snapshots, a batch costs less, and one that fails loses the session.
  void ForgoRollback() { rolls_back_ = false; }
  bool lost() const { return !summarizer_ && snapshot_ == nullptr; }

  // For a session that is stored. While it is `unsaved`, results leave room for its checkpoint.
  void SetUnsaved(bool unsaved);

  // Long steps are cancelled while `count` is above zero. It must outlive this.
  void InterruptOn(const std::atomic<int>& count) { interruptions_ = &count; }

  AddResult Add(const PushedElements& elements, const AddOptions& options,
                const Requester& requester);
  absl::Status Expire(int64_t now_micros);
  absl::Status EndRecords(int64_t arrival_micros);
  // With `keep`, the summary becomes part of the state.
  absl::StatusOr<std::shared_ptr<const Summary>> Summarize(int64_t now_micros, Detail detail,
                                                           bool keep, const Requester& requester);
  // Runs `read`, whose result is no part of what the session holds.
  absl::Status Read(const Requester& requester,
                    absl::FunctionRef<absl::Status(const Summarizer&)> read);
  // No limit refuses it, since the quotas leave room for it, and nothing interrupts it.
  absl::StatusOr<std::shared_ptr<const std::string>> MakeCheckpoint(const stored::Header& header);

  // How long the snapshot is worth keeping while no batch comes. Nothing: there is none to drop.
  std::optional<Clock::duration> SnapshotLifetime() const;
  void DropSnapshot();

  // Null from a failure until the next step, or Rebuild.
  const Config* config() const { return summarizer_ ? &summarizer_->config() : nullptr; }
  absl::Status Rebuild(bool interruptible = true);
  // As of the last step that went well. `retained_bytes` is what counts against the limits.
  const Statistics& statistics() const { return statistics_; }

 private:
  using Change = std::function<absl::Status(Summarizer&)>;

  GuardedSummarizer(Resources& resources, Quota& quota);

  // For a short step that frees memory or takes a bounded amount, so that no limit applies.
  absl::Status PassTime(void (Summarizer::*step)(int64_t), int64_t micros);
  absl::Status TakeSnapshot(const Requester& requester);
  void Record(Change change, size_t bytes, Clock::duration time);
  uint64_t Measure() const;
  HeldBytes Held() const;
  void ReleaseSummary();
  absl::Status CheckResult(uint64_t bytes, uint64_t checkpoint_bytes = 0);
  void Refresh();
  void RefreshStatistics();

  Resources& resources_;
  Quota& quota_;
  const std::shared_ptr<MemoryAccount> memory_;
  Holding holding_;
  bool rolls_back_ = true;
  bool stored_ = false;
  const std::atomic<int>* interruptions_ = nullptr;

  std::optional<Summarizer> summarizer_;  // Empty from a failure until the next use.
  uint64_t state_bytes_ = 0;              // What a checkpoint may take: no cached summary.
  Statistics statistics_;
  Statistics counted_;  // The summarizer's own figures, when they were last read.

  std::shared_ptr<const std::string> snapshot_;
  size_t snapshot_size_ = 0;  // A checkpoint serves as one too, and has more behind it.
  Clock::duration snapshot_time_ = {};
  std::vector<Change> journal_;
  size_t journal_bytes_ = 0;
  Clock::duration journal_time_ = {};
};

}  // namespace subsieve::server

#endif  // SUBSIEVE_SERVER_SESSIONS_GUARDED_SUMMARIZER_H_
