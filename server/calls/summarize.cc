// The Summarize stream. A request is parsed and turned into views on the call's strand while the
// session works on the one before it, on its own strand.

#include <functional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/base/work.h"
#include "server/calls/methods.h"
#include "server/calls/opening.h"
#include "server/calls/outbox.h"
#include "server/input/batch.h"
#include "server/input/utf8.h"

namespace subsieve::server {
namespace {

using Reply = Outbox::Reply;

// One at work and two ready, so that the session does not wait for the network.
constexpr int kMostStepsInFlight = 3;

// Detaches when the last holder lets go, even if the call ended while its Open was under way.
struct Link {
  Link(std::shared_ptr<Session> joined, std::shared_ptr<Attachment> own)
      : session(std::move(joined)), attachment(std::move(own)) {}
  Link(const Link&) = delete;
  ~Link() {
    session->Post([from = session.get(), own = attachment] { from->Detach(*own); });
  }

  const std::shared_ptr<Session> session;
  const std::shared_ptr<Attachment> attachment;
};

struct DecodedPush {
  DecodedPush(v1::Push&& parsed, const Limits& limits, TextRules text_rules)
      : message(std::move(parsed)), batch(limits, text_rules) {}

  const v1::Push message;
  Batch batch;
};

v1::SummarizeResponse Acknowledge(const Attachment& attachment) {
  v1::SummarizeResponse response;
  response.mutable_ack()->set_applied_offset(attachment.producer->applied);
  return response;
}

v1::SummarizeResponse Refuse(v1::Refusal::Step step, const absl::Status& status,
                             const Attachment& attachment) {
  v1::SummarizeResponse response;
  v1::Refusal& refusal = *response.mutable_refusal();
  refusal.set_step(step);
  refusal.set_code(static_cast<int>(status.code()));
  refusal.set_message(WireMessage(status));
  refusal.set_applied_offset(attachment.producer->applied);
  refusal.set_limit(LimitScope(status));
  refusal.set_flag(Payload(status, kFlagKey));
  return response;
}

// The stream goes on, unless its session has gone or is going.
Reply Fail(v1::Refusal::Step step, const absl::Status& status, const Attachment& attachment) {
  if (!attachment.attached.ok()) return attachment.attached;
  return Refuse(step, status, attachment);
}

Reply Report(const PushResult& result, const Batch& batch, const Attachment& attachment) {
  if (result.status.ok()) {
    v1::SummarizeResponse response = Acknowledge(attachment);
    response.mutable_ack()->set_skipped_count(result.skipped);
    response.mutable_ack()->mutable_skipped()->Add(result.invalid.begin(), result.invalid.end());
    batch.AddFilledCells(*response.mutable_ack()->mutable_filled_cells());
    return response;
  }
  if (result.invalid.empty()) return Fail(v1::Refusal::STEP_PUSH, result.status, attachment);
  v1::SummarizeResponse response = Refuse(v1::Refusal::STEP_PUSH, result.status, attachment);
  *response.mutable_refusal()->mutable_element() = result.invalid.front();
  return response;
}

Detail DetailFor(const v1::SummaryOptions& options) {
  return options.omit_features() ? Detail::kWithoutFeatures : Detail::kWhole;
}

// What a step of the stream has at hand, on the session's strand.
struct Step {
  Session& session;
  std::shared_ptr<Attachment> attachment;
  Requester requester;
  std::function<void(Reply)> respond;
};

class SummarizeCall final : public Call {
 public:
  using Call::Call;

 private:
  enum class Stage : uint8_t { kBeforeOpen, kOpening, kOpen, kFinishing, kEnding };

  void OnRequest(Incoming incoming) override {
    const auto arrival = Clock::now();
    v1::SummarizeRequest request;
    if (absl::Status status = Parse(incoming, request); !status.ok()) return EndInTurn(status);
    incoming.open = nullptr;
    if (request.has_open() != (stage_ == Stage::kBeforeOpen)) {
      return EndInTurn(absl::InvalidArgumentError("a stream has one Open, before any other step"));
    }
    switch (request.step_case()) {
      case v1::SummarizeRequest::kOpen:
        return Open(*request.mutable_open());
      case v1::SummarizeRequest::kPush:
        return Push(std::move(*request.mutable_push()), incoming.size, arrival);
      case v1::SummarizeRequest::kQuery:
        return Query(request.query().options(), arrival);
      case v1::SummarizeRequest::kFlush:
        return Flush();
      case v1::SummarizeRequest::kExportState:
        return Export(request.export_state().assigner());
      case v1::SummarizeRequest::kFinish:
        return Finish(request.finish(), arrival);
      case v1::SummarizeRequest::kClose:
        return Close();
      case v1::SummarizeRequest::STEP_NOT_SET:
        return EndInTurn(
            absl::InvalidArgumentError("the request has no step that the server knows"));
    }
  }

  void OnUnreadable(const absl::Status& status) override { EndInTurn(status); }

  void OnReadsEnded() override {
    EndInTurn(absl::CancelledError("the stream ended without Finish or Close"));
  }

  void Advance() override {
    if (!writing()) {
      if (const absl::Status* ending = outbox_.Ending()) return End(*ending);
      if (const auto response = outbox_.Take()) Write(*response);
    }
    ReadIfRoom();
  }

  void OnEnd() override {
    link_.reset();
    open_parts_.reset();
  }

  void ReadIfRoom() {
    const bool expects_more = stage_ == Stage::kBeforeOpen || stage_ == Stage::kOpen;
    if (expects_more && !reading() && in_flight_ < MostInFlight() && !outbox_.Full()) Read();
  }

  int MostInFlight() const { return quota().Tight() ? 1 : kMostStepsInFlight; }

  // Ends the stream once the steps before are answered.
  void EndInTurn(const absl::Status& status) {
    stage_ = Stage::kEnding;
    outbox_.Fill(outbox_.Reserve(), status);
  }

  void Open(v1::Open& part) {
    const bool more = part.more();
    if (more) {
      if (!open_parts_) open_parts_.emplace(quota());
      const absl::Status room = open_parts_->TryAdd(part.SpaceUsedLong());
      if (!room.ok()) return EndInTurn(room);
    }
    open_.MergeFrom(part);
    if (more) return;

    stage_ = Stage::kOpening;
    skip_invalid_ = open_.skip_invalid();
    report_progress_ = open_.report_progress();
    open_parts_.reset();
    const auto attachment = std::make_shared<Attachment>();
    attachment->on_end = OnStrand([this](const absl::Status& status) { End(status); });
    attachment->on_checkpoint = OnStrand([this](uint64_t durable, const absl::Status& status) {
      outbox_.NoteCheckpoint(durable, status);
    });
    const auto joined = OnStrand([this](std::shared_ptr<Link> link, v1::Opened opened) {
      link_ = std::move(link);
      stage_ = Stage::kOpen;
      v1::SummarizeResponse response;
      *response.mutable_opened() = std::move(opened);
      outbox_.Fill(outbox_.Reserve(), std::move(response));
    });
    OpenSession(registry(), space(), std::exchange(open_, {}), attachment, requester(),
                [attachment, joined](absl::StatusOr<OpenedSession> opened) {
                  if (!opened.ok()) return attachment->on_end(opened.status());
                  joined(std::make_shared<Link>(opened->session, attachment),
                         std::move(opened->response));
                });
  }

  // Runs `step` on the session's strand, and gives its reply the next place in the outbox. The step
  // stops counting as in flight when it returns, which may be before it replies.
  void Dispatch(std::function<void(const Step&)> run,
                void (Session::*post)(Task) = &Session::Post) {
    ++in_flight_;
    const auto place = outbox_.Reserve();
    Step step = {*link_->session, link_->attachment, requester(),
                 OnStrand([this, place](Reply reply) { Replied(place, std::move(reply)); })};
    if (report_progress_) {
      step.requester.on_progress =
          OnStrand([place](double done) { Outbox::NoteProgress(place, done); });
    }
    std::invoke(post, link_->session,
                [step = std::move(step), run = std::move(run),
                 landed = OnStrand([this] { --in_flight_; })] {
                  if (step.requester.gone()) return;
                  step.attachment->attached.ok() ? run(step)
                                                 : step.respond(step.attachment->attached);
                  landed();
                });
  }

  void Replied(Outbox::Place place, Reply reply) {
    if (const auto* response = std::get_if<v1::SummarizeResponse>(&reply);
        response != nullptr && response->has_refusal()) {
      const v1::Refusal& refusal = response->refusal();
      metrics().CountError(absl::Status(static_cast<absl::StatusCode>(refusal.code()), ""));
      if (refusal.step() == v1::Refusal::STEP_FINISH) stage_ = Stage::kOpen;
    }
    outbox_.Fill(place, std::move(reply));
  }

  void Push(v1::Push message, size_t wire_bytes, Clock::time_point arrival) {
    if (in_flight_ + 1 < MostInFlight()) ReadIfRoom();
    const Limits& limits = registry().resources().settings.limits;
    const auto push =
        std::make_shared<DecodedPush>(std::move(message), limits, link_->session->text_rules());
    const uint64_t count = CountElements(push->message);
    const absl::Status status =
        registry().resources().Run({quota().memory().get(), true, requester()},
                                   [&] { return push->batch.Read(push->message); });
    PushRequest request = {
        .elements = {push->batch.elements(), push, wire_bytes + push->batch.bytes()},
        .wire_bytes = wire_bytes,
        .skip_invalid = skip_invalid_};
    if (push->message.has_offset()) request.offset = push->message.offset();
    Dispatch([request, push, status, count, arrival, &counts = metrics()](const Step& step) {
      const PushResult result = status.ok()
                                    ? step.session.Push(*step.attachment, request, step.requester)
                                    : PushResult{status};
      if (!result.status.ok()) counts.refused += count;
      counts.push_duration.ObserveSince(arrival);
      step.respond(Report(result, push->batch, *step.attachment));
    });
  }

  void Query(const v1::SummaryOptions& options, Clock::time_point arrival) {
    // It may pass the pushes of other streams, but never a step of its own.
    const auto post = in_flight_ == 0 ? &Session::PostAhead : &Session::Post;
    Dispatch(
        [options, arrival, &counts = metrics()](const Step& step) {
          absl::StatusOr<Answer> answer =
              step.session.Summarize(step.requester, DetailFor(options));
          counts.query_duration.ObserveSince(arrival);
          step.respond(answer.ok()
                           ? SummaryParts{*std::move(answer), options}
                           : Fail(v1::Refusal::STEP_QUERY, answer.status(), *step.attachment));
        },
        post);
  }

  // Later pushes go on while the checkpoint is written; their acks wait behind this one.
  void Flush() {
    Dispatch([](const Step& step) {
      v1::SummarizeResponse flushed = Acknowledge(*step.attachment);
      flushed.mutable_ack()->set_flushed(true);
      step.session.Save([step, flushed](const absl::Status& status) {
        if (status.ok()) return step.respond(flushed);
        v1::SummarizeResponse refused = Refuse(v1::Refusal::STEP_FLUSH, status, *step.attachment);
        refused.mutable_refusal()->set_applied_offset(flushed.ack().applied_offset());
        step.respond(std::move(refused));
      });
    });
  }

  void Export(bool assigner) {
    Dispatch([assigner](const Step& step) {
      absl::StatusOr<std::string> exported = step.session.Export(step.requester, assigner);
      step.respond(exported.ok()
                       ? ExportParts{*std::move(exported)}
                       : Fail(v1::Refusal::STEP_EXPORT, exported.status(), *step.attachment));
    });
  }

  void Finish(const v1::Finish& finish, Clock::time_point arrival) {
    stage_ = Stage::kFinishing;
    const auto end = OnStrand([this] { EndInTurn(absl::OkStatus()); });
    Dispatch([finish, arrival, end, &counts = metrics()](const Step& step) {
      const auto fail = [step](const absl::Status& status) {
        step.respond(Fail(v1::Refusal::STEP_FINISH, status, *step.attachment));
      };
      if (const uint64_t applied = step.attachment->producer->applied; finish.offset() > applied) {
        return fail(absl::OutOfRangeError(
            absl::StrCat("Finish expects offset ", finish.offset(), " and the session has ",
                         applied, " of this producer's elements; resend from there")));
      }
      const Detail detail = DetailFor(finish.options());
      step.session.Finish(step.requester, detail, [=, &counts](const absl::Status& status) {
        if (!status.ok()) return fail(status);
        absl::StatusOr<Answer> answer = step.session.Summarize(step.requester, detail);
        if (!answer.ok()) return fail(answer.status());
        counts.query_duration.ObserveSince(arrival);
        step.session.Detach(*step.attachment);
        step.respond(SummaryParts{*std::move(answer), finish.options()});
        end();
      });
    });
  }

  void Close() {
    stage_ = Stage::kEnding;
    Dispatch([](const Step& step) {
      step.session.Detach(*step.attachment, /*closed=*/true);
      step.respond(absl::OkStatus());
    });
  }

  Stage stage_ = Stage::kBeforeOpen;
  v1::Open open_;
  std::optional<Holding> open_parts_;
  bool skip_invalid_ = false;
  bool report_progress_ = false;
  std::shared_ptr<Link> link_;
  Outbox outbox_;
  int in_flight_ = 0;
};

}  // namespace

std::shared_ptr<Call> MakeSummarizeCall(Registry& registry) {
  return std::make_shared<SummarizeCall>(registry);
}

}  // namespace subsieve::server
