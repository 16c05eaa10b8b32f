#include "client/cli/feed.h"

#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/cli/out.h"
#include "client/cli/usage.h"
#include "server/output/json.h"
#include "server/output/numbers.h"

namespace subsieve::cli {
namespace {

using absl::StrCat;
using output::Counted;

constexpr uint64_t kMostSkipWarnings = 10;
// How often, in records, the places of applied elements are forgotten.
constexpr uint64_t kForgetInterval = 4096;
constexpr std::chrono::milliseconds kRefreshInterval{500};
// Reading gets at least so many times as long as drawing the table takes.
constexpr int kReadingPerRefresh = 10;

}  // namespace

absl::Status Feed::Read(v1::Config* config) {
  auto reading = source_.Read([this] { return KeepReading(); });
  if (!reading.ok()) return reading.status();
  reading_ = *std::move(reading);

  const output::ElementMaker::Options options{
      // Among files that its user lists, `summarize` says where a record is by its position.
      .with_origin = source_.options().job != readers::Job::kSummarize || arguments_.with_origin ||
                     !arguments_.out.empty() || source_.HasFolder(),
      // A record's own payload gives way only where nobody could see it, or --out needs the record.
      .replace_payload =
          (arguments_.session.empty() && !arguments_.json) || !arguments_.out.empty()};
  maker_ = std::make_unique<output::ElementMaker>(options);
  second_maker_ = std::make_unique<output::ElementMaker>(options);
  second_reading_ = std::make_unique<SecondReading>(arguments_.operands, source_.options());
  return config == nullptr ? absl::OkStatus() : companions_.AddTo(*config, reading_->reader());
}

absl::Status Feed::Open(const client::Client& client, std::optional<v1::Config> config) {
  const bool joins = !config;
  client::SessionOptions options = SessionOptions();
  options.config = std::move(config);
  auto session = client.Open(std::move(options));
  if (joins && absl::IsNotFound(session.status())) {
    return absl::NotFoundError(StrCat(session.status().message(), "; pass -k N to create it"));
  }
  if (!session.ok()) return companions_.ExplainRefusal(session.status());
  session_ = std::make_unique<client::Session>(*std::move(session));
  resumed_from_ = session_->offset();
  presenter_.set_config(session_->info().config());
  return absl::OkStatus();
}

client::SessionOptions Feed::SessionOptions() {
  client::SessionOptions options{
      .name = arguments_.session,
      .producer = arguments_.producer,
      .epoch = arguments_.epoch,
      .idle_expiry = std::chrono::ceil<std::chrono::seconds>(arguments_.idle_expiry),
      .skip_invalid = arguments_.input.skip_invalid,
      .on_skipped = [this](const v1::InvalidElement& element) { WarnOfSkip(element); }};
  if (terminal_.shows_progress()) {
    options.on_progress = [this](double done) { terminal_.ShowSolving(done); };
  }
  options.batch_bytes = arguments_.batch_bytes.value_or(options.batch_bytes);
  options.buffer_bytes = arguments_.buffer_bytes.value_or(options.buffer_bytes);
  if (!options.name.empty() && SecondReading::Suits(arguments_.operands, options.buffer_bytes)) {
    options.reread = [this](uint64_t offset) { return Reread(offset); };
  }
  return options;
}

// Runs on the session's thread.
absl::StatusOr<ElementView> Feed::Reread(uint64_t offset) {
  const auto record = second_reading_->At(offset - (arguments_.append ? resumed_from_ : 0));
  if (!record.ok()) return record.status();
  return second_maker_->Make(**record);
}

absl::Status Feed::PushAll() {
  CatchInterrupts();
  const uint64_t known = arguments_.append ? 0 : resumed_from_;
  if (known > 0) {
    terminal_.Note(StrCat("the session has ", Counted(known, "record"), " from producer \"",
                          arguments_.producer, "\"; carrying on after them"));
  }
  if (presenter_.redraws() && arguments_.session.empty() && !input_is_finite() &&
      !source_.typed()) {
    refresh_at_ = std::chrono::steady_clock::now() + kRefreshInterval;
  }
  while (true) {
    const absl::StatusOr<const readers::Record*> record = reading_->Next();
    if (!record.ok()) {
      // Ctrl-C also reaches the writer of a pipe, perhaps in the middle of a record.
      if (!Interrupted()) return StopAt(record.status());
      terminal_.Warn(std::string(record.status().message()));
    }
    if (!record.ok() || *record == nullptr) break;
    presenter_.Sample((*record)->element.vector);
    if (reading_->records() <= known) continue;
    if (absl::Status pushed = Push(**record); !pushed.ok()) return pushed;
    if (arguments_.every == 0 || reading_->records() % arguments_.every != 0) continue;
    const absl::StatusOr<v1::Summary> summary = Query();
    if (!summary.ok()) return summary.status();
    if (absl::Status shown = presenter_.Show(*summary); !shown.ok()) return shown;
  }
  if (absl::Status status = session_->status(); !status.ok()) return Explain(status);
  if (Interrupted()) {
    terminal_.Warn("interrupted after " + Counted(reading_->records(), "record"));
  } else if (reading_->records() < known) {
    return absl::FailedPreconditionError(
        StrCat("the input has only ", Counted(reading_->records(), "record"),
               "; if it is new input, pass --append or another --producer"));
  }
  return absl::OkStatus();
}

absl::Status Feed::Admit(uint64_t offset, const readers::Record& record) {
  if (!checked_a_record_ && record.element.defect.empty()) {
    checked_a_record_ = true;
    if (absl::Status fits = companions_.CheckAgainstQuery(record); !fits.ok()) return fits;
    if (absl::Status fits = CheckOutHolds(arguments_.out, source_, record); !fits.ok()) return fits;
  }
  places_.Add(offset, record);
  return absl::OkStatus();
}

absl::Status Feed::Push(const readers::Record& record) {
  const uint64_t offset = session_->offset();
  if (offset % kForgetInterval == 0) places_.ForgetBelow(session_->applied_offset());
  SUBSIEVE_CLI_TRY(Admit(offset, record));
  const absl::Status pushed = session_->Push(ElementOf(record));
  return pushed.ok() ? pushed : Explain(pushed);
}

absl::Status Feed::AddHit(const readers::Record& record, v1::RerankRequest& request) {
  SUBSIEVE_CLI_TRY(Admit(request.hits_size(), record));
  v1::Element& hit = *request.add_hits();
  if (record.element.defect.empty()) hit = client::ToMessage(ElementOf(record));
  presenter_.Sample(record.element.vector);
  return absl::OkStatus();
}

absl::StatusOr<v1::Summary> Feed::Rerank(const client::Client& client, v1::RerankRequest request) {
  request.set_skip_invalid(arguments_.input.skip_invalid);
  *request.mutable_options() = presenter_.options();
  presenter_.set_config(request.config());
  absl::StatusOr<v1::RerankResponse> response = client.Rerank(std::move(request));
  if (!response.ok()) {
    const std::string element = client::DetailsOf(response.status()).element;
    absl::string_view number = element;
    uint64_t index = 0;
    if (!absl::ConsumePrefix(&number, "hits/") || !absl::SimpleAtoi(number, &index)) {
      return companions_.ExplainRefusal(response.status());
    }
    const std::string cause(
        absl::StripPrefix(response.status().message(), StrCat("hit ", index, ": ")));
    return absl::InvalidArgumentError(DescribeRefused(index, cause));
  }
  if (!response->unscored().empty()) {
    terminal_.Warn(places_.Find(response->unscored(0)).text +
                   ": hits without a score, such as this, count as the worst");
  }
  for (const v1::InvalidElement& element : response->skipped()) WarnOfSkip(element);
  return Received(std::move(*response->mutable_summary()));
}

bool Feed::KeepReading() {
  if (refresh_at_ && std::chrono::steady_clock::now() >= *refresh_at_) Refresh();
  return !session_ || session_->status().ok();
}

void Feed::Refresh() {
  const auto start = std::chrono::steady_clock::now();
  // Events leave a window of time even while nothing arrives.
  if (std::exchange(refreshed_offset_, session_->offset()) != session_->offset() ||
      arguments_.config.has_window_micros()) {
    // An error that lasts ends the reading, and is explained then.
    const absl::StatusOr<v1::Summary> summary = session_->Query(presenter_.options());
    if (summary.ok()) presenter_.Redraw(*summary);
  }
  const auto end = std::chrono::steady_clock::now();
  refresh_at_ = end + std::max<std::chrono::nanoseconds>(kRefreshInterval,
                                                         kReadingPerRefresh * (end - start));
}

absl::StatusOr<v1::Summary> Feed::Query() {
  return Received(session_->Query(presenter_.options()));
}

absl::StatusOr<v1::Summary> Feed::Finish() {
  return Received(session_->Finish(presenter_.options()));
}

absl::StatusOr<v1::Summary> Feed::Received(absl::StatusOr<v1::Summary> summary) {
  if (!summary.ok()) return Explain(summary.status());
  presenter_.set_header(reading_->reader().header());
  return summary;
}

absl::Status Feed::Close() {
  if (absl::Status closed = session_->Close(); !closed.ok()) return Explain(closed);
  const v1::SessionInfo& info = session_->info();
  const uint64_t pushed = session_->offset() - resumed_from_;
  if (arguments_.json) return terminal_.Print(output::PushJson(info, pushed, session_->offset()));
  terminal_.Figures(StrCat("pushed ", Counted(pushed, "record"), " to \"", info.name(), "\""));
  return absl::OkStatus();
}

void Feed::WarnOfSkip(const v1::InvalidElement& element) {
  const Places::Place place = places_.Find(element.offset());
  if (place.defective) return;
  if (++skip_warnings_ <= kMostSkipWarnings) {
    terminal_.Warn(StrCat(place.text, ": ", element.cause(), "; skipped"));
  } else if (skip_warnings_ == kMostSkipWarnings + 1) {
    terminal_.Warn("further invalid records are only counted");
  }
}

// Delivers the records before a bad one. The server may refuse one of those, which comes first.
absl::Status Feed::StopAt(const absl::Status& bad_record) {
  const absl::Status closed = session_->Close();
  return Explain(closed.ok() ? bad_record : closed);
}

std::string Feed::DescribeRefused(uint64_t offset, std::string_view cause) const {
  return StrCat(places_.Find(offset).text, ": ", std::string(cause),
                "; fix the record or pass --skip-invalid");
}

// Names the record at fault, and says how far a named session got.
absl::Status Feed::Explain(const absl::Status& status) const {
  std::string message(status.message());
  if (const auto element = session_->refused_element()) {
    message = DescribeRefused(element->offset(), element->cause());
  }
  if (!arguments_.session.empty() && session_->offset() > resumed_from_) {
    const uint64_t earlier = arguments_.append ? resumed_from_ : 0;
    terminal_.Warn(StrCat(
        "the server confirmed the first ", Counted(session_->applied_offset() - earlier, "record"),
        arguments_.producer.empty() || arguments_.append ? " of this input"
                                                         : "; run the command again to carry on"));
  }
  return {status.code(), message};
}

}  // namespace subsieve::cli
