#include "server/sessions/session.h"

#include <algorithm>
#include <random>

#include "absl/strings/str_cat.h"
#include "server/base/log.h"
#include "server/base/status.h"
#include "server/input/utf8.h"
#include "server/sessions/envelope.h"

namespace subsieve::server {
namespace {

constexpr size_t kMostPinned = 8;
constexpr auto kPinLifetime = std::chrono::minutes(1);

absl::Status ShuttingDown() { return absl::UnavailableError("the server is shutting down"); }

// It falls when a log record that was open turns out to be late or a duplicate.
uint64_t ProcessedOf(const Statistics& all) {
  return all.seen - all.duplicates - all.invalid - all.late;
}

}  // namespace

int64_t WallClockMicros() {
  return std::chrono::duration_cast<std::chrono::microseconds>(
             std::chrono::system_clock::now().time_since_epoch())
      .count();
}

uint64_t RandomBits() {
  std::random_device device;
  return std::uniform_int_distribution<uint64_t>()(device);
}

Session::Session(Resources& resources, stored::Header header,
                 absl::StatusOr<std::unique_ptr<GuardedSummarizer>> summarizer, bool is_new,
                 Task on_gone)
    : resources_(resources),
      strand_(resources.pool),
      id_(header.id()),
      text_rules_(summarizer.ok() ? TextRules::For(*(*summarizer)->config(), header.keep_numbers())
                                  : TextRules()),
      window_micros_(summarizer.ok() ? (*summarizer)->config()->window_micros : std::nullopt),
      k_(summarizer.ok() ? (*summarizer)->config()->k : 0),
      storage_(resources.storage && !header.name().empty() ? &*resources.storage : nullptr),
      on_gone_(std::move(on_gone)),
      header_(std::move(header)),
      summarizer_(std::move(summarizer)),
      finished_(header_.finished()),
      saved_version_(is_new ? 0 : version_),
      as_open_(resources.metrics.open_sessions),
      as_finished_(resources.metrics.finished_sessions),
      as_damaged_(resources.metrics.damaged_sessions),
      in_namespace_(resources.QuotaOf(header_.space()).sessions, 1),
      guesses_(resources.metrics.live_guesses),
      elements_(resources.metrics.retained_elements) {
  producers_.Load(header_);
  header_.clear_producers();
  description_.set_name(header_.name());
  description_.set_id(id_);
  description_.set_durable(storage_ != nullptr);
  description_.set_created_micros(header_.created_micros());
  description_.set_idle_expiry_seconds(header_.idle_expiry_seconds());
  if (summarizer_.ok()) {
    GuardedSummarizer& own = **summarizer_;
    *description_.mutable_config() = SettingsToProto(*own.config(), header_.keep_numbers());
    counted_ = own.statistics();
    processed_ = ProcessedOf(counted_);
    own.InterruptOn(interruptions_);
    if (resources.settings.single_user && header_.name().empty()) own.ForgoRollback();
  }
  Publish();
}

Session::~Session() { CancelTimers(); }

void Session::CancelTimers() {
  for (const auto& timer :
       {save_timer_, idle_timer_, snapshot_timer_, window_timer_, records_timer_}) {
    resources_.pool.Cancel(timer);
  }
}

void Session::Post(Task task) { strand_.Post(Queued(std::move(task))); }
void Session::PostAhead(Task task) { strand_.PostAhead(Queued(std::move(task))); }

void Session::PostDelete(Done done) {
  ++interruptions_;
  Post([this, done = std::move(done)] {
    Delete([this, done](const absl::Status& status) {
      --interruptions_;
      done(status);
    });
  });
}

void Session::PostSuspend(Done done) {
  suspending_ = true;
  ++interruptions_;
  Post([this, done = std::move(done)] {
    suspended_ = true;
    EndAttachments(ShuttingDown());
    gone_ ? done(absl::OkStatus()) : Save(done);
  });
}

Task Session::Queued(Task task) {
  ++resources_.metrics.queue_depth;
  return [self = shared_from_this(), task = std::move(task)] {
    --self->resources_.metrics.queue_depth;
    task();
  };
}

ThreadPool::Timer Session::PostAfter(std::chrono::microseconds delay, Task task) {
  return resources_.pool.PostAfter(delay, [weak = weak_from_this(), task = std::move(task)] {
    if (const auto self = weak.lock()) self->Post(task);
  });
}

v1::SessionInfo Session::Describe() const {
  const std::lock_guard lock(description_mutex_);
  return description_;
}

absl::Status Session::CheckConfig(const Config& config, bool keep_numbers) {
  SUBSIEVE_SERVER_TRY(summarizer_.status());
  SUBSIEVE_SERVER_TRY(AfterStep(summarizer().Rebuild()));
  std::optional<std::string> difference = DescribeDifference(*summarizer().config(), config);
  if (!difference && keep_numbers != header_.keep_numbers()) {
    difference = !keep_numbers ? "keep_numbers: on against off" : "keep_numbers: off against on";
  }
  if (!difference) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("session \"", header_.name(), "\" exists with another configuration (",
                   *difference, "); match it, delete the session, or use another name"));
}

absl::Status Session::Attach(const std::shared_ptr<Attachment>& attachment,
                             const Producer* producer) {
  SUBSIEVE_SERVER_TRY(summarizer_.status());
  if (suspended_) return ShuttingDown();
  if (producer != nullptr) {
    auto acquired = producers_.Acquire(*producer, resources_.settings.limits.producers);
    SUBSIEVE_SERVER_TRY(acquired.status());
    attachment->producer = *std::move(acquired);
    const auto older = std::ranges::find_if(attachments_, [&](const auto& other) {
      return !producer->name.empty() && other->producer && other->producer->name == producer->name;
    });
    if (older != attachments_.end()) {
      const std::shared_ptr<Attachment> fenced = *older;
      Detach(*fenced);
      fenced->attached = absl::AbortedError(
          absl::StrCat("producer \"", producer->name,
                       "\" has opened a newer stream; give each running producer its own name"));
      fenced->on_end(fenced->attached);
    }
  }
  attachment->attached = absl::OkStatus();
  attachments_.push_back(attachment);
  Publish();
  return absl::OkStatus();
}

void Session::Detach(Attachment& attachment, bool closed) {
  if (!attachment.attached.ok()) return;
  attachment.attached = absl::CancelledError("the stream has ended");
  if (attachment.producer) producers_.Release(*attachment.producer, closed);
  std::erase_if(attachments_, [&](const auto& other) { return other.get() == &attachment; });
  if (header_.name().empty()) return End(attachment.attached);
  RestartIdleClock();
  Publish();
}

PushResult Session::Push(Attachment& attachment, const PushRequest& request,
                         const Requester& requester) {
  if (!attachment.attached.ok()) return {attachment.attached};
  Producer& producer = *attachment.producer;
  const uint64_t offset = request.offset.value_or(producer.applied);
  if (offset > producer.applied) {
    return {absl::OutOfRangeError(absl::StrCat("a gap: the batch starts at offset ", offset,
                                               " and the session has ", producer.applied,
                                               " of this producer's elements; resend from there"))};
  }
  const size_t repeats =
      std::min<uint64_t>(producer.applied - offset, request.elements.views.size());
  PushedElements fresh = request.elements;
  fresh.views = fresh.views.subspan(repeats);
  if (fresh.views.empty()) {
    resources_.metrics.replayed += repeats;
    return {};
  }
  if (header_.finished()) {
    return {absl::FailedPreconditionError(
        absl::StrCat("session \"", header_.name(),
                     "\" is finished and takes no more elements; delete it or use another name"))};
  }

  const int64_t now = Now();
  AddResult added = {window_micros_ ? summarizer().Expire(now) : absl::OkStatus(), {}};
  if (added.status.ok()) {
    added = summarizer().Add(fresh, {.skip_invalid = request.skip_invalid, .arrival_micros = now},
                             requester);
  }
  last_pushed_ = Clock::now();
  PushResult result = {AfterStep(added.status)};
  for (const InvalidElement& invalid : added.invalid) {
    if (result.invalid.size() == kMostSkippedListed) break;
    v1::InvalidElement& listed = result.invalid.emplace_back();
    listed.set_index(static_cast<uint32_t>(repeats + invalid.index));
    listed.set_offset(producer.applied + invalid.index);
    listed.set_cause(WireMessage(absl::InvalidArgumentError(invalid.cause)));
  }
  if (added.status.ok()) {
    result.skipped = added.invalid.size();
    resources_.metrics.replayed += repeats;
    producer.applied += fresh.views.size();
    header_.set_updated_micros(now);
    Changed(request.wire_bytes);
    NotifyWatchers();
    ExpireWindowLater();
    EndRecordsLater();
  } else if (!result.invalid.empty()) {
    // The core numbers elements without the repeats.
    const v1::InvalidElement& first = result.invalid.front();
    result.status =
        At(absl::StrCat("element ", first.offset()), absl::InvalidArgumentError(first.cause()));
  }
  return result;
}

absl::Status Session::AfterStep(const absl::Status& status) {
  if (summarizer().lost()) {
    // Only a stored session has anything left: its last checkpoint, which a restart loads.
    if (storage_ == nullptr) {
      End(status);
    } else {
      summarizer_ = absl::DataLossError(
          "the server ran out of memory and dropped this session; restart it to load the session");
      Log(Severity::kError, absl::StrCat("namespace ", header_.space(), ": session ",
                                         Quoted(header_.name()), " ran out of memory"));
      EndAttachments(summarizer_.status());
    }
  }
  Publish();
  DropSnapshotWhenIdle();
  if (!absl::IsCancelled(status) || interruptions_ == 0) return status;
  const absl::Status why =
      suspending_
          ? ShuttingDown()
          : absl::NotFoundError(absl::StrCat("session \"", header_.name(), "\" is being deleted"));
  EndAttachments(why);
  return why;
}

absl::StatusOr<Answer> Session::Summarize(const Requester& requester, Detail detail) {
  SUBSIEVE_SERVER_TRY(summarizer_.status());
  auto summary = summarizer().Summarize(AnswerTime(), detail, /*keep=*/false, requester);
  RestartIdleClock();
  SUBSIEVE_SERVER_TRY(AfterStep(summary.status()));
  return Answer{*std::move(summary), k_, finished_};
}

absl::StatusOr<std::string> Session::Export(const Requester& requester, bool assigner) {
  SUBSIEVE_SERVER_TRY(summarizer_.status());
  std::string exported;
  const absl::Status status = summarizer().Read(requester, [&](const Summarizer& source) {
    auto state = assigner ? source.ExportAssigner(AnswerTime()) : source.Export();
    if (!state.ok()) return state.status();
    stored::Header header;
    header.set_keep_numbers(text_rules_.keep_numbers);
    exported =
        Wrap(assigner ? EnvelopeKind::kAssigner : EnvelopeKind::kExport, header, *std::move(state));
    return absl::OkStatus();
  });
  RestartIdleClock();
  SUBSIEVE_SERVER_TRY(AfterStep(status));
  return exported;
}

void Session::Finish(const Requester& requester, Detail detail, Done done) {
  if (!summarizer_.ok()) return done(summarizer_.status());
  if (finished_) return done(absl::OkStatus());
  if (!header_.finished()) {
    const int64_t now = Now();
    absl::Status status =
        counted_.open_since_micros ? summarizer().EndRecords(now) : absl::Status();
    if (status.ok())
      status = summarizer().Summarize(now, detail, /*keep=*/true, requester).status();
    if (status = AfterStep(status); !status.ok()) return done(status);
    header_.set_updated_micros(now);
    header_.set_finished(true);
    finished_ = storage_ == nullptr;
    Changed(0);
    if (finished_) NotifyWatchers();
  }
  Save(std::move(done));
}

void Session::Pin(uint64_t pin, const Answer& answer) {
  if (pinned_.size() == kMostPinned) Unpin(pinned_.front().pin);
  pinned_.push_back({pin, answer, PostAfter(kPinLifetime, [this, pin] { Unpin(pin); })});
}

absl::StatusOr<Answer> Session::Pinned(uint64_t pin) const {
  const auto found = std::ranges::find(pinned_, pin, &PinnedAnswer::pin);
  if (found != pinned_.end()) return found->answer;
  return absl::AbortedError("the server no longer holds that summary; start from its first page");
}

void Session::Unpin(uint64_t pin) {
  const auto found = std::ranges::find(pinned_, pin, &PinnedAnswer::pin);
  if (found == pinned_.end()) return;
  resources_.pool.Cancel(found->release);
  pinned_.erase(found);
}

void Session::NotifyWatchers() {
  for (const auto& attachment : attachments_) {
    if (std::exchange(attachment->wants_change, false)) attachment->on_change();
  }
}

void Session::Publish() {
  Statistics now;
  if (summarizer_.ok()) {
    if (storage_ != nullptr) summarizer().SetUnsaved(saved_version_ != version_);
    now = summarizer().statistics();
    const auto gained = [&](uint64_t Statistics::* field) { return now.*field - counted_.*field; };
    Metrics& metrics = resources_.metrics;
    const uint64_t processed = std::max(processed_, ProcessedOf(now));
    metrics.processed += processed - std::exchange(processed_, processed);
    metrics.duplicates += gained(&Statistics::duplicates);
    metrics.invalid += gained(&Statistics::invalid);
    metrics.late += gained(&Statistics::late);
    metrics.gain_evaluations += gained(&Statistics::gain_evaluations);
    metrics.severe_patterns += gained(&Statistics::severe_patterns);
    counted_ = now;
  }
  as_open_.Set(summarizer_.ok() && !finished_);
  as_finished_.Set(summarizer_.ok() && finished_);
  as_damaged_.Set(!summarizer_.ok() && !gone_);
  guesses_.Set(static_cast<int64_t>(now.live_guesses));
  elements_.Set(static_cast<int64_t>(now.retained));
  in_namespace_.Set(!gone_);
  if (gone_) return;

  const std::lock_guard lock(description_mutex_);
  description_.set_state(!summarizer_.ok() ? v1::SESSION_STATE_DAMAGED
                         : finished_       ? v1::SESSION_STATE_FINISHED
                                           : v1::SESSION_STATE_OPEN);
  description_.set_seen(now.seen);
  description_.set_retained(now.retained);
  description_.set_retained_bytes(now.retained_bytes);
  description_.set_streams(static_cast<uint32_t>(attachments_.size()));
  description_.set_producers(static_cast<uint32_t>(producers_.all().size()));
  description_.set_updated_micros(header_.updated_micros());
  description_.set_problem(WireMessage(summarizer_.ok() ? storage_status_ : summarizer_.status()));
}

void Session::EndAttachments(const absl::Status& status) {
  for (const auto& attachment : std::exchange(attachments_, {})) {
    attachment->attached = status;
    attachment->on_end(status);
  }
}

void Session::End(const absl::Status& status) {
  gone_ = true;
  summarizer_ = status;
  CancelTimers();
  while (!pinned_.empty()) Unpin(pinned_.front().pin);
  resources_.ReturnFreedMemory();
  Publish();
  on_gone_();
  EndAttachments(status);
  for (const auto& [version, done] : std::exchange(savers_, {})) done(status);
  for (const Done& done : std::exchange(deleters_, {})) done(absl::OkStatus());
}

// Never behind an earlier reading, so that setting the clock back makes no element late.
int64_t Session::Now() const { return std::max(WallClockMicros(), header_.updated_micros()); }

int64_t Session::AnswerTime() const {
  if (!window_micros_) return 0;
  return header_.finished() ? header_.updated_micros() : Now();
}

}  // namespace subsieve::server
