// The part of Session that saves, deletes and tidies it. It has at most one change under way in the
// store, so no checkpoint can overtake another or bring a deleted session back.

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "server/base/log.h"
#include "server/sessions/session.h"

namespace subsieve::server {
namespace {

constexpr std::chrono::microseconds kRetryDelay = std::chrono::seconds(5);
constexpr int64_t kShortestExpiryMicros = 100'000;
constexpr int64_t kLongestExpiryMicros = 60'000'000;
// A collector sends a batch every second or so, and a trace may be cut between two.
constexpr int64_t kQuietMicros = 3'000'000;
// After a restart, producers need this long to come back with the rest of a trace.
constexpr std::chrono::microseconds kResumingDelay = std::chrono::minutes(1);
// A century, which the steady clock can still add to the present.
constexpr uint64_t kLongestIdleSeconds = uint64_t{100} * 365 * 24 * 3600;

void Ignore(const absl::Status& /*status*/) {}

}  // namespace

// What becomes durable when a checkpoint is written.
struct Session::Checkpoint {
  uint64_t version = 0;
  bool finished = false;
  std::vector<std::pair<std::shared_ptr<Producer>, uint64_t>> offsets;
};

void Session::Start() {
  RestartIdleClock();
  ExpireWindowLater();
  EndRecordsLater(kResumingDelay);
  Save(Ignore);
}

void Session::Changed(size_t input_bytes) {
  ++version_;
  Publish();
  if (storage_ == nullptr) return;
  unsaved_bytes_ += input_bytes;
  if (unsaved_bytes_ >= resources_.settings.checkpoint_bytes) {
    unsaved_bytes_ = 0;
    Save(Ignore);
  } else {
    SaveAfter(resources_.settings.checkpoint_interval);
  }
}

void Session::SaveAfter(std::chrono::microseconds delay) {
  if (save_timer_ != ThreadPool::Timer{}) return;
  save_timer_ = PostAfter(delay, [this] {
    resources_.pool.Cancel(std::exchange(save_timer_, {}));
    Save(Ignore);
  });
}

void Session::Save(Done done) {
  if (gone_) return done(summarizer_.status());
  if (storage_ == nullptr || saved_version_ == version_) return done(absl::OkStatus());
  savers_.emplace_back(version_, std::move(done));
  StartStorageWork();
}

void Session::AwaitCreation(Done done) {
  if (saved_version_ > 0 && !gone_) return done(absl::OkStatus());
  Save(std::move(done));
}

void Session::Delete(Done done) {
  if (gone_) return done(summarizer_.status());
  deleters_.push_back(std::move(done));
  if (storage_ == nullptr) return Removed(absl::OkStatus());
  StartStorageWork();
}

void Session::StartStorageWork() {
  if (storage_busy_ || (deleters_.empty() && savers_.empty())) return;
  storage_busy_ = true;
  const auto self = shared_from_this();
  if (deleters_.empty()) {
    const uint64_t bytes = counted_.retained_bytes;
    storage_->Admit(bytes,
                    [self, bytes] { self->Post([self, bytes] { self->WriteCheckpoint(bytes); }); });
  } else {
    storage_->Remove({header_.space(), header_.name()}, [self](const absl::Status& status) {
      self->Post([self, status] { self->Removed(status); });
    });
  }
}

void Session::WriteCheckpoint(uint64_t admitted_bytes) {
  resources_.pool.Cancel(std::exchange(save_timer_, {}));
  unsaved_bytes_ = 0;
  const auto checkpoint = std::make_shared<Checkpoint>();
  checkpoint->version = version_;
  checkpoint->finished = header_.finished();
  for (const auto& [name, producer] : producers_.all()) {
    checkpoint->offsets.emplace_back(producer, producer->applied);
  }
  for (const auto& attachment : attachments_) {
    const auto& producer = attachment->producer;
    if (producer && producer->name.empty()) {
      checkpoint->offsets.emplace_back(producer, producer->applied);
    }
  }
  stored::Header header = header_;
  producers_.Save(header);
  const Done written = [self = shared_from_this(), checkpoint,
                        admitted_bytes](const absl::Status& status) {
    self->storage_->Release(admitted_bytes);
    self->Post([self, checkpoint, status] { self->CheckpointWritten(*checkpoint, status); });
  };
  if (!summarizer_.ok()) return written(summarizer_.status());
  auto bytes = summarizer().MakeCheckpoint(header);
  if (!bytes.ok()) return written(bytes.status());
  storage_->Write({header_.space(), header_.name()}, *std::move(bytes), written);
  DropSnapshotWhenIdle();
}

void Session::CheckpointWritten(const Checkpoint& checkpoint, const absl::Status& status) {
  storage_busy_ = false;
  storage_status_ = status;
  if (status.ok()) {
    saved_version_ = checkpoint.version;
    for (const auto& [producer, offset] : checkpoint.offsets) producer->durable = offset;
    if (checkpoint.finished && !std::exchange(finished_, true)) NotifyWatchers();
  } else if (saved_version_ == 0) {
    return End(status);
  } else {
    SaveAfter(std::min(kRetryDelay, resources_.settings.checkpoint_interval));
  }
  Publish();
  for (const auto& attachment : attachments_) {
    if (attachment->producer) attachment->on_checkpoint(attachment->producer->durable, status);
  }
  while (!savers_.empty() && savers_.front().first <= checkpoint.version) {
    const Done done = std::move(savers_.front().second);
    savers_.pop_front();
    done(status);
  }
  StartStorageWork();
}

void Session::Removed(const absl::Status& status) {
  storage_busy_ = false;
  if (status.ok()) {
    const std::string what = absl::StrCat("session ", Quoted(header_.name()), " was deleted");
    Log(Severity::kInfo, absl::StrCat("namespace ", header_.space(), ": ", what));
    return End(absl::NotFoundError(what));
  }
  for (const Done& done : std::exchange(deleters_, {})) done(status);
  RestartIdleClock();
  StartStorageWork();
}

void Session::DropSnapshotWhenIdle() {
  if (!summarizer_.ok() || snapshot_timer_ != ThreadPool::Timer{}) return;
  const std::optional<Clock::duration> lifetime = summarizer().SnapshotLifetime();
  if (!lifetime) return;
  snapshot_timer_ = PostAfter(std::chrono::ceil<std::chrono::microseconds>(*lifetime),
                              [this, pushed = last_pushed_] {
                                snapshot_timer_ = {};
                                if (!summarizer_.ok()) return;
                                if (last_pushed_ == pushed) summarizer().DropSnapshot();
                                resources_.ReturnFreedMemory();
                                DropSnapshotWhenIdle();
                              });
}

// A window that runs by the clock loses elements while nobody uses it.
void Session::ExpireWindowLater() {
  if (!window_micros_ || window_timer_ != ThreadPool::Timer{}) return;
  const std::chrono::microseconds delay(
      std::clamp(*window_micros_ / 4, kShortestExpiryMicros, kLongestExpiryMicros));
  window_timer_ = PostAfter(delay, [this] {
    window_timer_ = {};
    if (!summarizer_.ok() || header_.finished() || suspended_) return;
    const int64_t now = Now();
    const bool expired = AfterStep(summarizer().Expire(now)).ok();
    if (!expired || now - header_.updated_micros() <= *window_micros_) ExpireWindowLater();
  });
}

void Session::EndRecordsLater(std::chrono::microseconds least_delay) {
  if (!counted_.open_since_micros || records_timer_ != ThreadPool::Timer{}) return;
  // A record must end while its window still holds it, or it would count as late.
  const int64_t longest = window_micros_ ? std::max(*window_micros_ / 4, kShortestExpiryMicros)
                                         : kResumingDelay.count();
  const int64_t quiet = std::min(kQuietMicros, longest);
  const int64_t due = *counted_.open_since_micros + quiet - Now();
  const int64_t delay = std::max({due, least_delay.count(), kShortestExpiryMicros});
  records_timer_ = PostAfter(std::chrono::microseconds(std::min(delay, longest)), [this, quiet] {
    records_timer_ = {};
    if (!summarizer_.ok() || header_.finished() || suspended_) return;
    const int64_t until = Now() - quiet;
    if (counted_.open_since_micros.value_or(INT64_MAX) <= until &&
        AfterStep(summarizer().EndRecords(until)).ok()) {
      Changed(0);
      NotifyWatchers();
    }
    EndRecordsLater();
  });
}

void Session::RestartIdleClock() {
  if (header_.idle_expiry_seconds() == 0 || gone_) return;
  const std::chrono::seconds expiry(std::min(header_.idle_expiry_seconds(), kLongestIdleSeconds));
  last_used_ = Clock::now();
  resources_.pool.Cancel(idle_timer_);
  idle_timer_ = PostAfter(expiry, [this, expiry] {
    // A timer can fire just before it is cancelled.
    if (attachments_.empty() && !suspended_ && Clock::now() - last_used_ >= expiry) Delete(Ignore);
  });
}

}  // namespace subsieve::server
