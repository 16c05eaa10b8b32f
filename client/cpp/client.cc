#include "subsieve/client.h"

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <deque>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cpp/endpoint.h"
#include "subsieve/v1/service.grpc.pb.h"

namespace subsieve::client {
namespace {

using Channel = std::shared_ptr<grpc::Channel>;
using Stub = v1::SubsieveService::Stub;
using Attempt = std::function<grpc::Status(const Channel&, grpc::ClientContext&)>;

// How often to start a paged summary again after the server dropped it.
constexpr int kPagingAttempts = 5;

absl::Status CallOnce(Endpoint& endpoint, const Attempt& attempt) {
  const Channel channel = endpoint.channel();
  grpc::ClientContext context;
  endpoint.Authorize(context);
  const grpc::Status status = attempt(channel, context);
  return endpoint.Conclude(status, context, channel);
}

absl::Status Call(Endpoint& endpoint, const Attempt& attempt) {
  for (Backoff backoff;;) {
    absl::Status status = CallOnce(endpoint, attempt);
    if (!absl::IsUnavailable(status)) return status;
    const auto pause = backoff.Next(endpoint.options().wait);
    if (!pause) return status;
    std::this_thread::sleep_for(*pause);
  }
}

absl::StatusOr<v1::Summary> GetPages(Endpoint& endpoint, v1::GetSummaryRequest request) {
  v1::Summary summary;
  do {
    v1::GetSummaryResponse page;
    absl::Status status = Call(endpoint, [&](const Channel& channel, auto& context) {
      return Stub(channel).GetSummary(&context, request, &page);
    });
    if (!status.ok()) return status;
    summary.MergeFrom(page.summary());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return summary;
}

// Moves the items of one list of `request` into further parts. `list` finds it in any request.
template <typename List>
void MoveToParts(v1::RerankRequest& request, List list,
                 std::deque<v1::RerankInPartsRequest>& parts) {
  // Far below any sensible --max-message-bytes, and enough to make a message's own cost vanish.
  constexpr size_t kPartBytes = size_t{32} << 10;
  size_t bytes = kPartBytes;
  for (auto& item : *list(request)) {
    const size_t size = item.ByteSizeLong() + 1;
    if ((bytes += size) > kPartBytes) {
      parts.emplace_back();
      bytes = size;
    }
    list(*parts.back().mutable_part())->Add(std::move(item));
  }
  list(request)->Clear();
}

// The health service's two messages are too small to be worth generated code:
// the request is empty, and the response is one enum.
grpc::Status AskHealth(const Channel& channel, grpc::ClientContext& context, std::string& answer) {
  const grpc::Slice nothing;
  grpc::CompletionQueue queue;
  grpc::ByteBuffer response;
  grpc::Status status;
  const auto call = grpc::GenericStub(channel).PrepareUnaryCall(
      &context, "/grpc.health.v1.Health/Check", grpc::ByteBuffer(&nothing, 1), &queue);
  call->StartCall();
  call->Finish(&response, &status, &status);
  void* tag = nullptr;
  bool ok = false;
  queue.Next(&tag, &ok);
  if (grpc::Slice bytes; status.ok() && response.DumpToSingleSlice(&bytes).ok()) {
    answer.assign(bytes.begin(), bytes.end());
  }
  return status;
}

// gRPC aborts the process on metadata that it cannot send, and on half an identity.
absl::Status CheckCredentials(const ConnectOptions& options) {
  if (!std::ranges::all_of(options.token, [](char c) { return absl::ascii_isgraph(c); })) {
    return absl::InvalidArgumentError("the token must be one word of printable ASCII");
  }
  if (!options.tls) return absl::OkStatus();
  const TlsOptions& tls = *options.tls;
  if (tls.certificate.empty() != tls.key.empty()) {
    return absl::InvalidArgumentError("mutual TLS needs both a certificate and its key");
  }
  for (const auto& [name, text] : {std::pair{"authority", &tls.authorities},
                                   {"certificate", &tls.certificate},
                                   {"key", &tls.key}}) {
    if (!text->empty() && !absl::StrContains(*text, "-----BEGIN ")) {
      return absl::InvalidArgumentError(absl::StrCat("the TLS ", name, " is not in PEM format"));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Client> Client::Connect(ConnectOptions options) {
  if (options.address.empty()) return absl::InvalidArgumentError("the server's address is empty");
  return Over(nullptr, std::move(options));
}

absl::StatusOr<Client> Client::Over(std::shared_ptr<grpc::Channel> channel,
                                    ConnectOptions options) {
  if (absl::Status status = CheckCredentials(options); !status.ok()) return status;
  return Client(std::make_shared<Endpoint>(std::move(options), std::move(channel)));
}

absl::StatusOr<Session> Client::Open(SessionOptions options) const {
  return Session::Open(endpoint_, std::move(options));
}

absl::StatusOr<v1::Summary> Client::GetSummary(const std::string& session,
                                               const v1::SummaryOptions& options) const {
  v1::GetSummaryRequest request;
  request.set_session(session);
  *request.mutable_options() = options;
  for (int attempt = 1;; ++attempt) {
    absl::StatusOr<v1::Summary> summary = GetPages(*endpoint_, request);
    if (!absl::IsAborted(summary.status()) || attempt == kPagingAttempts) return summary;
  }
}

absl::Status Client::WatchSummary(const v1::WatchSummaryRequest& request,
                                  const std::function<bool(const v1::Summary&)>& on_summary) const {
  Backoff backoff;
  bool heard = false;
  const Attempt watch = [&](const Channel& channel, grpc::ClientContext& context) {
    Stub stub(channel);
    const auto stream = stub.WatchSummary(&context, request);
    v1::Summary summary;
    for (v1::WatchSummaryResponse response; stream->Read(&response);) {
      heard = true;
      backoff.Reset();
      summary.MergeFrom(response.summary().summary());
      if (response.summary().more()) continue;
      if (!on_summary(summary)) {
        context.TryCancel();
        stream->Finish();
        return grpc::Status();
      }
      summary.Clear();
    }
    return stream->Finish();
  };
  const ConnectOptions& options = endpoint_->options();
  while (true) {
    absl::Status status = CallOnce(*endpoint_, watch);
    if (!absl::IsUnavailable(status)) return status;
    const bool news = heard && !backoff.failing();
    const auto pause = backoff.Next(heard ? options.retry_for : options.wait);
    if (!pause) return status;
    if (news) endpoint_->Notify(absl::StrCat(status.message(), "; reconnecting"));
    std::this_thread::sleep_for(*pause);
  }
}

absl::StatusOr<std::vector<v1::SessionInfo>> Client::ListSessions() const {
  std::vector<v1::SessionInfo> sessions;
  v1::ListSessionsRequest request;
  do {
    v1::ListSessionsResponse page;
    absl::Status status = Call(*endpoint_, [&](const Channel& channel, auto& context) {
      return Stub(channel).ListSessions(&context, request, &page);
    });
    if (!status.ok()) return status;
    sessions.insert(sessions.end(), page.sessions().begin(), page.sessions().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return sessions;
}

absl::Status Client::DeleteSession(const std::string& session) const {
  v1::DeleteSessionRequest request;
  request.set_session(session);
  return Call(*endpoint_, [&](const Channel& channel, auto& context) {
    v1::DeleteSessionResponse response;
    return Stub(channel).DeleteSession(&context, request, &response);
  });
}

absl::StatusOr<std::string> Client::ExportSession(const std::string& session) const {
  v1::ExportSessionRequest request;
  request.set_session(session);
  std::string exported;
  absl::Status status = Call(*endpoint_, [&](const Channel& channel, auto& context) {
    exported.clear();
    Stub stub(channel);
    const auto stream = stub.ExportSession(&context, request);
    for (v1::ExportSessionResponse response; stream->Read(&response);) {
      exported += response.part().data();
    }
    return stream->Finish();
  });
  if (!status.ok()) return status;
  return exported;
}

absl::StatusOr<v1::RerankResponse> Client::Rerank(v1::RerankRequest request) const {
  std::deque<v1::RerankInPartsRequest> parts;
  MoveToParts(request, [](auto& any) { return any.mutable_config()->mutable_given(); }, parts);
  MoveToParts(request, [](auto& any) { return any.mutable_hits(); }, parts);
  MoveToParts(request, [](auto& any) { return any.mutable_batches(); }, parts);
  *parts.emplace_front().mutable_part() = std::move(request);
  v1::RerankInPartsResponse response;
  absl::Status status = Call(*endpoint_, [&](const Channel& channel, auto& context) {
    Stub stub(channel);
    const auto stream = stub.RerankInParts(&context, &response);
    if (std::ranges::all_of(parts, [&](const auto& part) { return stream->Write(part); })) {
      stream->WritesDone();
    }
    return stream->Finish();
  });
  if (absl::IsUnimplemented(status)) {
    return absl::UnimplementedError("the server is too old to rerank; upgrade it");
  }
  if (!status.ok()) return status;
  return std::move(*response.mutable_answer());
}

absl::Status Client::CheckHealth(std::chrono::milliseconds timeout) const {
  constexpr std::string_view kServing = "\x08\x01";
  return Call(*endpoint_, [&](const Channel& channel, grpc::ClientContext& context) {
    context.set_deadline(std::chrono::system_clock::now() + timeout);
    std::string answer;
    grpc::Status status = AskHealth(channel, context, answer);
    if (status.error_code() == grpc::DEADLINE_EXCEEDED) {
      return grpc::Status(grpc::UNAVAILABLE, "it did not answer in time");
    }
    if (status.ok() && !answer.starts_with(kServing)) {
      return grpc::Status(grpc::UNAVAILABLE, "it says that it is not serving");
    }
    return status;
  });
}

}  // namespace subsieve::client
