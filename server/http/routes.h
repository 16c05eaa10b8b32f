// What each route does. Each runs on a worker, and answers exactly once, perhaps later.

#ifndef SUBSIEVE_SERVER_HTTP_ROUTES_H_
#define SUBSIEVE_SERVER_HTTP_ROUTES_H_

#include <memory>
#include <stop_token>
#include <string>

#include "server/http/body.h"
#include "server/http/exchange.h"
#include "server/http/message.h"

namespace subsieve::server::http {

namespace otlp {
class Receiver;
}  // namespace otlp

// A whole request, whose sender may use its route.
struct Request : std::enable_shared_from_this<Request> {
  Request(Registry& sessions, Head first_lines)
      : registry(sessions), head(std::move(first_lines)) {}

  std::shared_ptr<Call> MakeCall(Method method) const {
    return Call::Make(method, registry, caller);
  }
  void Fail(const absl::Status& error) const { respond(ErrorResponse(head, error)); }
  // Gives a function that runs `next` after a success, and answers with the error otherwise.
  Exchange::OnEnd Then(Task next);

  Registry& registry;
  const Head head;
  Caller caller;
  std::string session;
  Query query;
  std::shared_ptr<otlp::Receiver> receiver;
  std::shared_ptr<Body> body;
  std::stop_token stop;
  Respond respond;
};

using SharedRequest = std::shared_ptr<Request>;

void ListSessions(const SharedRequest& request);
void CreateSession(const SharedRequest& request);
void DeleteSession(const SharedRequest& request);
void PushElements(const SharedRequest& request);
void GetSummary(const SharedRequest& request);
void GetView(const SharedRequest& request);
void GetReport(const SharedRequest& request);
void RerankHits(const SharedRequest& request);
void ReceiveLogs(const SharedRequest& request);

// The type and the body of an error of ReceiveLogs, which OTLP prescribes.
Response OtlpFailure(const Head& head, const absl::Status& error);

}  // namespace subsieve::server::http

#endif  // SUBSIEVE_SERVER_HTTP_ROUTES_H_
