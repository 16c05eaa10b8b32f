// The routes that make, delete and read sessions.

#include <utility>
#include <vector>

#include "server/http/json.h"
#include "server/http/routes.h"
#include "server/output/json.h"
#include "server/web/page.h"
#include "subsieve/v1/messages.pb.h"

namespace subsieve::server::http {
namespace {

constexpr char kHtmlType[] = "text/html; charset=utf-8";

// Calls `method` once for each page, and hands `done` all of them merged.
template <typename Page, typename Ask>
void FetchPages(const SharedRequest& request, Method method, Ask ask,
                std::function<Response(Page&)> done,
                const std::shared_ptr<Page>& whole = std::make_shared<Page>()) {
  Exchange::Run<Page>(
      request->MakeCall(method), request->stop, {ask.SerializeAsString()},
      [whole, request](const Page& page, Exchange& exchange) {
        if (const absl::Status room = request->body->Charge(page.ByteSizeLong()); !room.ok()) {
          return exchange.Abandon(room);
        }
        whole->clear_next_page_token();
        whole->MergeFrom(page);
      },
      request->Then([=]() mutable {
        if (whole->next_page_token().empty()) return request->respond(done(*whole));
        ask.set_page_token(whole->next_page_token());
        FetchPages(request, method, ask, done, whole);
      }));
}

void FetchSummary(const SharedRequest& request, bool with_features,
                  const std::function<Response(const v1::Summary&)>& write) {
  v1::GetSummaryRequest ask;
  ask.set_session(request->session);
  ask.mutable_options()->set_omit_features(!with_features);
  FetchPages<v1::GetSummaryResponse>(request, Method::kGetSummary, ask,
                                     [write](const auto& whole) { return write(whole.summary()); });
}

}  // namespace

void ListSessions(const SharedRequest& request) {
  FetchPages<v1::ListSessionsResponse>(
      request, Method::kListSessions, v1::ListSessionsRequest(), [](const auto& whole) {
        const auto& sessions = whole.sessions();
        return Response{.body = output::SessionsJson({sessions.begin(), sessions.end()})};
      });
}

void CreateSession(const SharedRequest& request) {
  const absl::StatusOr<std::string> open = OpenStepFromJson(request->session, request->body->bytes);
  if (!open.ok()) return request->Fail(open.status());
  const auto opened = std::make_shared<v1::Opened>();
  Exchange::Run<v1::SummarizeResponse>(
      request->MakeCall(Method::kSummarize), request->stop, {*open, CloseStep()},
      [opened](const auto& response, Exchange& /*exchange*/) {
        if (response.has_opened()) *opened = response.opened();
      },
      request->Then([request, opened] {
        v1::SessionInfo& session = *opened->mutable_session();
        session.set_streams(session.streams() - 1);  // This request's own has ended.
        request->respond(
            {.status = opened->created() ? 201 : 200, .body = output::SessionJson(session)});
      }));
}

void DeleteSession(const SharedRequest& request) {
  v1::DeleteSessionRequest ask;
  ask.set_session(request->session);
  Exchange::Run<v1::DeleteSessionResponse>(
      request->MakeCall(Method::kDeleteSession), request->stop, {ask.SerializeAsString()},
      [](const auto& /*response*/, Exchange& /*exchange*/) {},
      request->Then([request] { request->respond({.status = 204}); }));
}

void GetSummary(const SharedRequest& request) {
  const bool with_features = request->query.Switch("with_features", false);
  FetchSummary(request, with_features, [with_features](const v1::Summary& summary) {
    return Response{.body = output::SummaryJson(summary, with_features)};
  });
}

void GetView(const SharedRequest& request) {
  FetchSummary(request, true, [filter = request->query.Text("filter")](const v1::Summary& summary) {
    return Response{.content_type = kHtmlType, .body = web::RenderView(summary, filter)};
  });
}

void GetReport(const SharedRequest& request) {
  FetchSummary(request, true, [name = request->session](const v1::Summary& summary) {
    // Its styles are inline, which the policy of this server's pages forbids.
    return Response{.content_type = kHtmlType,
                    .body = web::RenderReport(summary, name),
                    .headers = {{"Content-Disposition", "attachment; filename=report.html"}}};
  });
}

}  // namespace subsieve::server::http
