#include "server/calls/opening.h"

#include <optional>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/sessions/merge.h"

namespace subsieve::server {
namespace {

// Less than any element of a sample takes.
constexpr uint64_t kLeastSampledBytes = 64;

absl::Status CheckSampleSize(const Config& config, const Limits& limits) {
  const uint64_t most = limits.session_bytes / kLeastSampledBytes;
  if (config.sample_size.value_or(0) <= most) return absl::OkStatus();
  return LimitError(LimitOn::kSession, "--max-session-bytes",
                    absl::StrCat("a sample_size of ", *config.sample_size,
                                 " cannot fit the server's --max-session-bytes of ",
                                 limits.session_bytes, "; use a smaller one, or raise the limit"));
}

using Found = absl::StatusOr<std::shared_ptr<Session>>;

class Opening : public std::enable_shared_from_this<Opening> {
 public:
  Opening(Registry& registry, const std::string& space, v1::Open request,
          std::shared_ptr<Attachment> attachment, Requester requester,
          std::function<void(absl::StatusOr<OpenedSession>)> done)
      : registry_(registry),
        request_(std::move(request)),
        wanted_{{space, request_.session()},
                request_.config().keep_numbers(),
                request_.idle_expiry_seconds()},
        attachment_(std::move(attachment)),
        requester_(std::move(requester)),
        done_(std::move(done)) {}

  void Start() {
    if (const absl::Status status = ReadRequest(); !status.ok()) return done_(status);
    if (request_.sources().empty()) return Join(FindOrCreate());
    created_ = true;
    MergeInto(registry_, wanted_.key, wanted_.idle_expiry_seconds,
              std::move(*request_.mutable_sources()), requester_,
              [self = shared_from_this()](const Found& merged) { self->Join(merged); });
  }

 private:
  absl::Status ReadRequest() {
    SUBSIEVE_SERVER_TRY(CheckName("session", request_.session()));
    SUBSIEVE_SERVER_TRY(CheckName("producer", request_.producer()));
    const bool merges = !request_.sources().empty();
    if (merges && (request_.has_config() || !request_.session_id().empty())) {
      return absl::InvalidArgumentError("an Open with `sources` takes no `config` or `session_id`");
    }
    if (request_.session().empty()) {
      if (!request_.session_id().empty()) {
        return absl::NotFoundError("an anonymous session ends with its stream");
      }
      if (!merges && !request_.has_config()) {
        return absl::InvalidArgumentError("an Open needs a `config`, a `session` or `sources`");
      }
    }
    if (!request_.has_config()) return absl::OkStatus();
    Resources& resources = registry_.resources();
    const auto memory = resources.QuotaOf(wanted_.key.space).NewSessionAccount();
    return resources.Run({memory.get(), true, requester_}, [&] {
      absl::StatusOr<Config> config = FromProto(request_.config(), resources.settings.limits);
      request_.clear_config();
      if (!config.ok()) return config.status();
      config_ = *std::move(config);
      return absl::OkStatus();
    });
  }

  bool MayCreate() const { return config_ && request_.session_id().empty(); }

  Found FindOrCreate() {
    const bool named = !wanted_.key.name.empty();
    while (true) {
      if (named) {
        Found found = registry_.Find(wanted_.key);
        if (found.ok() || !MayCreate()) return found;
      }
      Found made = Create();
      created_ = made.ok();
      // Another stream can take the name in between.
      if (!absl::IsAlreadyExists(made.status())) return made;
    }
  }

  Found Create() {
    Resources& resources = registry_.resources();
    SUBSIEVE_SERVER_TRY(registry_.CheckRoom(wanted_.key));
    SUBSIEVE_SERVER_TRY(CheckSampleSize(*config_, resources.settings.limits));
    // The configuration is copied, so that its sets count as the session's memory.
    auto summarizer =
        GuardedSummarizer::Make(resources, wanted_.key.space, requester_, /*limited=*/true,
                                [this](const Environment& environment) {
                                  return Summarizer::Create(*config_, environment);
                                });
    SUBSIEVE_SERVER_TRY(summarizer.status());
    return registry_.Add(wanted_, *std::move(summarizer));
  }

  void Join(const Found& found) {
    if (!found.ok()) return done_(found.status());
    (*found)->Post([self = shared_from_this(), session = *found] {
      session->AwaitCreation([self, session](absl::Status status) {
        if (absl::IsNotFound(status) && self->MayCreate()) {
          // It was deleted on the way, and its name is free again.
          return self->Join(self->FindOrCreate());
        }
        if (status.ok()) status = self->Attach(*session);
        status.ok() ? self->Respond(session) : self->done_(status);
      });
    });
  }

  absl::Status Attach(Session& session) {
    const bool damaged = session.Describe().state() == v1::SESSION_STATE_DAMAGED;
    if (!damaged && !request_.session_id().empty() && request_.session_id() != session.id()) {
      return absl::NotFoundError(absl::StrCat("the session that this stream fed is gone; \"",
                                              request_.session(), "\" is now another one"));
    }
    if (config_ && !created_) {
      SUBSIEVE_SERVER_TRY(session.CheckConfig(*config_, wanted_.keep_numbers));
    }
    const Producer producer = {.name = request_.producer(),
                               .epoch = request_.epoch(),
                               .temporary = request_.temporary_producer()};
    return session.Attach(attachment_, &producer);
  }

  // A producer that starts afresh skips to the applied offset, and could not resend what lies below
  // it after a crash. So that offset is made durable first, if the disk allows.
  void Respond(const std::shared_ptr<Session>& session) {
    const auto respond = [this, self = shared_from_this(), session](const absl::Status&) {
      if (!attachment_->attached.ok()) return done_(attachment_->attached);
      const Limits& limits = registry_.resources().settings.limits;
      v1::Opened response;
      *response.mutable_session() = session->Describe();
      response.set_created(created_);
      response.set_applied_offset(attachment_->producer->applied);
      response.set_durable_offset(attachment_->producer->durable);
      response.set_max_message_bytes(limits.message_bytes);
      response.set_max_batch_elements(limits.batch_elements);
      response.set_reads_tables(true);
      done_(OpenedSession{session, std::move(response)});
    };
    const Producer& producer = *attachment_->producer;
    producer.durable < producer.applied ? session->Save(respond) : respond(absl::OkStatus());
  }

  Registry& registry_;
  v1::Open request_;
  const NewSession wanted_;
  std::optional<Config> config_;
  const std::shared_ptr<Attachment> attachment_;
  const Requester requester_;
  const std::function<void(absl::StatusOr<OpenedSession>)> done_;
  bool created_ = false;
};

}  // namespace

void OpenSession(Registry& registry, const std::string& space, v1::Open request,
                 std::shared_ptr<Attachment> attachment, Requester requester,
                 std::function<void(absl::StatusOr<OpenedSession>)> done) {
  std::make_shared<Opening>(registry, space, std::move(request), std::move(attachment),
                            std::move(requester), std::move(done))
      ->Start();
}

}  // namespace subsieve::server
