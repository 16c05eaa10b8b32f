// POST /v1/sessions/NAME/elements: one body is one batch, read as `subsieve push` reads JSON Lines.

#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/http/reading.h"
#include "server/http/routes.h"
#include "server/input/convert.h"
#include "server/output/escape.h"
#include "server/output/sending.h"
#include "server/readers/log_records.h"
#include "subsieve/v1/messages.pb.h"

namespace subsieve::server::http {
namespace {

class Pushing {
 public:
  Pushing(SharedRequest request, std::optional<uint64_t> offset)
      : request_(std::move(request)), offset_(offset) {}

  void OnResponse(const v1::SummarizeResponse& response, Exchange& exchange) {
    if (response.has_opened()) OnOpened(response.opened(), exchange);
    if (response.has_ack()) OnAck(response.ack());
    if (response.has_refusal() && failure_.ok()) OnRefusal(response.refusal());
  }

  void Answer() const {
    if (!failure_.ok()) return request_->Fail(failure_);
    request_->respond(
        {.body = absl::StrCat(R"({"session": )", output::JsonString(request_->session),
                              R"(, "pushed": )", applied_ - applied_before_, R"(, "offset": )",
                              applied_, R"(, "durable": )", durable_ ? "true" : "false",
                              R"(, "invalid": )", skipped_, R"(, "warnings": )", warnings_.Json(),
                              "}\n")});
  }

 private:
  void OnOpened(const v1::Opened& opened, Exchange& exchange) {
    applied_before_ = applied_ = opened.applied_offset();
    v1::SummarizeRequest step;
    failure_ = ReadBody(opened, *step.mutable_push());
    if (failure_.ok()) {
      exchange.Send(step.SerializeAsString());
      if (opened.session().durable() && request_->query.Switch("flush", true)) {
        exchange.Send(FlushStep());
      }
    }
    exchange.Send(CloseStep());
  }

  absl::Status ReadBody(const v1::Opened& opened, v1::Push& push) {
    if (offset_) push.set_offset(*offset_);
    const std::string body = std::move(request_->body->bytes);
    readers::Options options =
        output::ReaderOptionsFor(opened.session().config(), ReadingOptions(request_->query));
    // Scales estimated from one body would not be those of the next.
    options.scale = "none";
    // A named producer's next body may go on with this one's last record.
    const std::string source = readers::JoinsLines(options) ? request_->query.Text("producer") : "";
    const auto reader = readers::Reader::OpenBytes("body", body, options, warnings_.Hooks());
    if (!reader.ok()) return Unreadable(reader.status());
    output::ElementMaker maker({});
    for (uint64_t bytes = 0; bytes <= opened.max_message_bytes();) {
      const absl::StatusOr<const readers::Record*> record = (*reader)->Next();
      if (!record.ok()) return Unreadable(record.status());
      if (*record == nullptr) return absl::OkStatus();
      if (lines_.size() == opened.max_batch_elements()) {
        return LimitError(LimitOn::kRequest, "--max-batch-elements",
                          absl::StrCat("the body has more lines than the server's "
                                       "--max-batch-elements of ",
                                       lines_.size(), "; send smaller ones"));
      }
      lines_.push_back({(*record)->line, !(*record)->element.defect.empty()});
      v1::Element& element = *push.add_elements();
      if (lines_.back().unreadable) continue;
      ToProto(ToElement(maker.Make(**record)), element);
      element.set_line_source(source);
      bytes += element.ByteSizeLong();
    }
    return LimitError(LimitOn::kRequest, "--max-message-bytes",
                      absl::StrCat("the elements, with their lines as payloads, are above the "
                                   "server's --max-message-bytes of ",
                                   opened.max_message_bytes(), "; send fewer at a time"));
  }

  void OnAck(const v1::Ack& ack) {
    applied_ = ack.applied_offset();
    durable_ = durable_ || ack.flushed();
    skipped_ += ack.skipped_count();
    for (const v1::InvalidElement& element : ack.skipped()) {
      // The reader has warned of the others.
      if (!lines_[element.index()].unreadable) warnings_.Add(Describe(element) + "; skipped");
    }
  }

  void OnRefusal(const v1::Refusal& refusal) {
    failure_ = StatusOf(refusal);
    if (refusal.has_element() && absl::IsInvalidArgument(failure_)) {
      failure_ = absl::InvalidArgumentError(Describe(refusal.element()) +
                                            "; fix the line or pass skip_invalid=true");
    } else if (refusal.step() == v1::Refusal::STEP_FLUSH) {
      failure_ = At("the elements were added, but are not stored", failure_);
    }
  }

  std::string Describe(const v1::InvalidElement& element) const {
    return absl::StrCat("line ", lines_[element.index()].number, ": ", element.cause());
  }

  struct Line {
    uint64_t number;
    bool unreadable;
  };

  const SharedRequest request_;
  const std::optional<uint64_t> offset_;
  std::vector<Line> lines_;  // One for each element.
  absl::Status failure_;
  uint64_t applied_before_ = 0;
  uint64_t applied_ = 0;
  uint64_t skipped_ = 0;
  bool durable_ = false;
  Warnings warnings_;
};

}  // namespace

void PushElements(const SharedRequest& request) {
  const Query& query = request->query;
  const std::optional<uint64_t> offset = query.Number("offset");
  if (query.Text("producer").empty() && (offset || query.Number("epoch"))) {
    return request->Fail(absl::InvalidArgumentError(
        "an offset or an epoch belongs to a producer; add producer=NAME"));
  }
  // A session of patterns would take any bytes for lines.
  if (request->body->bytes.starts_with("\x1f\x8b")) {
    return request->Fail(
        absl::InvalidArgumentError("the body is compressed; add Content-Encoding: gzip"));
  }
  v1::SummarizeRequest step;
  v1::Open& open = *step.mutable_open();
  open.set_session(request->session);
  open.set_producer(query.Text("producer"));
  open.set_epoch(query.Number("epoch").value_or(0));
  open.set_skip_invalid(query.Switch("skip_invalid", false));
  const auto pushing = std::make_shared<Pushing>(request, offset);
  Exchange::Run<v1::SummarizeResponse>(
      request->MakeCall(Method::kSummarize), request->stop, {step.SerializeAsString()},
      [pushing](const auto& response, Exchange& exchange) {
        pushing->OnResponse(response, exchange);
      },
      request->Then([pushing] { pushing->Answer(); }));
}

}  // namespace subsieve::server::http
