// One Summarizer, with its producers, its attached streams and its checkpoints.

#ifndef SUBSIEVE_SERVER_SESSIONS_SESSION_H_
#define SUBSIEVE_SERVER_SESSIONS_SESSION_H_

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "server/input/convert.h"
#include "server/input/text_rules.h"
#include "server/sessions/guarded_summarizer.h"
#include "server/sessions/producers.h"
#include "server/sessions/resources.h"
#include "server/sessions/stored.pb.h"
#include "subsieve/summarizer.h"
#include "subsieve/v1/messages.pb.h"

namespace subsieve::server {

// A stream's or a watch's link to a session. The callbacks run on the session's strand.
struct Attachment {
  // The session let go of it: it was fenced, or the session was deleted or is shutting down.
  Done on_end = {};
  // The summary may have changed. Called at most once after each Summarize for this attachment.
  Task on_change = {};
  // A checkpoint was tried: the producer's durable offset, and why it failed if it did.
  std::function<void(uint64_t durable, const absl::Status& status)> on_checkpoint = {};

  // The rest belongs to the session's strand.
  std::shared_ptr<Producer> producer = {};
  absl::Status attached = absl::CancelledError("the stream is not attached");
  bool wants_change = false;
};

struct PushRequest {
  std::optional<uint64_t> offset = {};
  PushedElements elements = {};
  size_t wire_bytes = 0;
  bool skip_invalid = false;
};

struct PushResult {
  absl::Status status;
  // The element that stopped the batch, or the first of those skipped.
  std::vector<v1::InvalidElement> invalid = {};
  uint64_t skipped = 0;
};

inline constexpr int kMostSkippedListed = 100;

// Only the Posts, Describe and the constant accessors are thread-safe. Call the other methods
// from a posted task, which is also where their callbacks run.
class Session : public std::enable_shared_from_this<Session> {
 public:
  // A damaged session has an error in place of its summarizer. `is_new` says that the store does
  // not have it yet. `on_gone` runs when the session gives up its name.
  Session(Resources& resources, stored::Header header,
          absl::StatusOr<std::unique_ptr<GuardedSummarizer>> summarizer, bool is_new, Task on_gone);
  ~Session();

  // Runs `task` after those posted before. The session lives at least until then.
  void Post(Task task);
  // For reads: as Post, but it may pass waiting steps, none of which is acknowledged yet.
  void PostAhead(Task task);
  // Both cancel the long steps that are under way or waiting, and then run on the strand.
  void PostDelete(Done done);
  // Ends the streams, takes no more, and saves.
  void PostSuspend(Done done);
  v1::SessionInfo Describe() const;
  const std::string& id() const { return id_; }
  TextRules text_rules() const { return text_rules_; }
  bool has_time_window() const { return window_micros_.has_value(); }

  // Takes the first checkpoint and starts the timers.
  void Start();

  // FailedPrecondition names the first setting that differs.
  absl::Status CheckConfig(const Config& config, bool keep_numbers);
  // With a producer, `attachment` is a stream, and fences that producer's older one.
  absl::Status Attach(const std::shared_ptr<Attachment>& attachment, const Producer* producer);
  void Detach(Attachment& attachment, bool closed = false);

  // A step that fails with ResourceExhausted has changed nothing. One that is cancelled has not
  // either, and its error says why: the requester has gone, or the session is going.
  PushResult Push(Attachment& attachment, const PushRequest& request, const Requester& requester);
  absl::StatusOr<Answer> Summarize(const Requester& requester, Detail detail = Detail::kWhole);
  absl::StatusOr<std::string> Export(const Requester& requester, bool assigner = false);
  // Refuses further elements. `done` runs once that is durable.
  void Finish(const Requester& requester, Detail detail, Done done);

  // Holds an answer for a while, so that its pages show one moment.
  void Pin(uint64_t pin, const Answer& answer);
  absl::StatusOr<Answer> Pinned(uint64_t pin) const;
  void Unpin(uint64_t pin);

  // `done` runs once the present state is durable, or a checkpoint of it has failed.
  void Save(Done done);
  // Like Save, but at once if the store has any checkpoint of the session. A session whose first
  // checkpoint fails is gone.
  void AwaitCreation(Done done);

 private:
  struct Checkpoint;

  // Makes `task` keep the session alive, and count as waiting until it runs.
  Task Queued(Task task);
  GuardedSummarizer& summarizer() const { return **summarizer_; }
  // Call after each step of the summarizer. Returns `status` as the step's requester should get it.
  absl::Status AfterStep(const absl::Status& status);
  // Counts a change to what a checkpoint holds.
  void Changed(size_t input_bytes);
  void NotifyWatchers();
  // Brings the gauges and the description up to date.
  void Publish();
  void EndAttachments(const absl::Status& status);
  void End(const absl::Status& status);
  void CancelTimers();
  int64_t Now() const;
  // The time as of which a summary is computed.
  int64_t AnswerTime() const;
  ThreadPool::Timer PostAfter(std::chrono::microseconds delay, Task task);

  // In session_upkeep.cc.
  void Delete(Done done);
  void DropSnapshotWhenIdle();
  void ExpireWindowLater();
  // Ends the log records that have been quiet for long enough, but not before `least_delay`.
  void EndRecordsLater(std::chrono::microseconds least_delay = {});
  void RestartIdleClock();
  void SaveAfter(std::chrono::microseconds delay);
  void StartStorageWork();
  void WriteCheckpoint(uint64_t admitted_bytes);
  void CheckpointWritten(const Checkpoint& checkpoint, const absl::Status& status);
  void Removed(const absl::Status& status);

  Resources& resources_;
  Strand strand_;
  const std::string id_;
  const TextRules text_rules_;
  const std::optional<int64_t> window_micros_;
  const uint32_t k_;
  Storage* const storage_;  // Null unless the session is stored.
  const Task on_gone_;

  stored::Header header_;  // Without the producers.
  std::atomic<int> interruptions_ = 0;
  std::atomic<bool> suspending_ = false;
  absl::StatusOr<std::unique_ptr<GuardedSummarizer>> summarizer_;
  ProducerTable producers_;
  std::vector<std::shared_ptr<Attachment>> attachments_;
  bool finished_;  // Follows header_.finished() once that is durable.
  bool suspended_ = false;
  bool gone_ = false;
  Statistics counted_;
  uint64_t processed_ = 0;  // The most that ProcessedOf(counted_) has been.

  struct PinnedAnswer {
    uint64_t pin;
    Answer answer;
    ThreadPool::Timer release;
  };
  std::deque<PinnedAnswer> pinned_;

  // Version 0 is the time before the first checkpoint.
  uint64_t version_ = 1;
  uint64_t saved_version_;
  uint64_t unsaved_bytes_ = 0;
  bool storage_busy_ = false;
  absl::Status storage_status_;
  std::deque<std::pair<uint64_t, Done>> savers_;  // Each with the version that it waits for.
  std::vector<Done> deleters_;
  ThreadPool::Timer save_timer_, idle_timer_, snapshot_timer_, window_timer_, records_timer_;
  Clock::time_point last_used_, last_pushed_;

  GaugeShare as_open_, as_finished_, as_damaged_, in_namespace_, guesses_, elements_;
  mutable std::mutex description_mutex_;
  v1::SessionInfo description_;
};

int64_t WallClockMicros();
uint64_t RandomBits();

}  // namespace subsieve::server

#endif  // SUBSIEVE_SERVER_SESSIONS_SESSION_H_
