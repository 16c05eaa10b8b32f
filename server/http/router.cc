#include "server/http/router.h"

#include <algorithm>
#include <new>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "server/base/status.h"
#include "server/http/otlp/receiver.h"
#include "server/http/routes.h"
#include "server/http/site_guard.h"
#include "server/sessions/registry.h"
#include "server/web/page.h"

namespace subsieve::server::http {
namespace {

constexpr std::string_view kOpenApi =
#include "server/http/openapi.yaml.inc"
    ;

struct RouteRow {
  std::string method;
  std::string_view path;  // A star stands for a session's name.
  void (*serve)(const SharedRequest&);
  Query::Known parameters = {};
  // Empty: any. A browser sends no POST of these types, and no PUT, for another site's page.
  std::vector<std::string> content_types = {};
  bool writes = method != "GET";
};

const std::vector<RouteRow>& RouteRows() {
  static const auto* const rows = new std::vector<RouteRow>{
      {"GET", "/v1/sessions", ListSessions},
      {"PUT", "/v1/sessions/*", CreateSession},
      {"DELETE", "/v1/sessions/*", DeleteSession},
      {"POST",
       "/v1/sessions/*/elements",
       PushElements,
       {.texts = {"producer", "id", "text", "vector", "score", "cost", "timestamp"},
        .numbers = {"offset", "epoch"},
        .switches = {"flush", "skip_invalid"}},
       {"application/x-ndjson", "application/jsonl"}},
      {"GET", "/v1/sessions/*/summary", GetSummary, {.switches = {"with_features"}}},
      {"POST",
       "/v1/rerank",
       RerankHits,
       {.texts = {"id", "text", "vector", "score", "cost"},
        .switches = {"skip_invalid", "with_features"}},
       {kJsonType},
       /*writes=*/false},
      {"POST", kOtlpPath, ReceiveLogs, {}, {kProtobufType, kJsonType}},
      {"GET", "/page/view", GetView, {.texts = {"session", "filter"}}},
      {"GET", "/page/report", GetReport, {.texts = {"session"}}}};
  return *rows;
}

// What the star stands for, or empty if there is none. Nothing: `path` does not match.
std::optional<std::string_view> MatchPath(std::string_view pattern, std::string_view path) {
  const size_t star = pattern.find('*');
  if (star == pattern.npos)
    return pattern == path ? std::optional(path.substr(0, 0)) : std::nullopt;
  if (!path.starts_with(pattern.substr(0, star))) return std::nullopt;
  const std::string_view name = path.substr(star, path.find('/', star) - star);
  if (name.empty() || path.substr(star + name.size()) != pattern.substr(star + 1)) {
    return std::nullopt;
  }
  return name;
}

absl::Status CheckBodyType(const Head& head, const RouteRow& row) {
  const auto& types = row.content_types;
  if (!types.empty() && std::ranges::count(types, head.content_type) == 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("this route takes the Content-Type ", absl::StrJoin(types, " or ")));
  }
  const std::string& encoding = head.content_encoding;
  if (encoding.empty() || encoding == "identity" || encoding == "gzip") return absl::OkStatus();
  return absl::InvalidArgumentError("the only Content-Encoding is gzip");
}

absl::Status ReadTarget(const RouteRow& row, Request& request) {
  absl::StatusOr<Query> query = Query::Parse(request.head, row.parameters);
  SUBSIEVE_SERVER_TRY(query.status());
  const absl::StatusOr<std::string> name = PercentDecode(*MatchPath(row.path, request.head.path()));
  SUBSIEVE_SERVER_TRY(name.status());
  request.query = *std::move(query);
  request.session = name->empty() ? request.query.Text("session") : *name;
  return absl::OkStatus();
}

Router::Action ActionOf(const RouteRow& row, const SharedRequest& request) {
  return [&row, request](std::shared_ptr<Body> body, std::stop_token stop, Respond respond) {
    request->body = std::move(body);
    request->stop = std::move(stop);
    request->respond = std::move(respond);
    request->registry.resources().pool.Post([&row, request] {
      request->Then([&] {
        const bool gzip = request->head.content_encoding == "gzip";
        const absl::Status status = gzip ? request->body->Inflate() : absl::OkStatus();
        status.ok() ? row.serve(request) : request->Fail(status);
      })(absl::OkStatus());
    });
  };
}

}  // namespace

Exchange::OnEnd Request::Then(Task next) {
  return [self = shared_from_this(), next = std::move(next)](const absl::Status& status) {
    try {
      status.ok() ? next() : self->Fail(status);
    } catch (const std::bad_alloc&) {
      self->Fail(NoMemory());
    }
  };
}

Router::Router(Registry& registry, const Options& options, Authenticator authenticator)
    : registry_(registry),
      authenticator_(std::move(authenticator)),
      hosts_(SplitList(absl::AsciiStrToLower(options.hosts))),
      budget_(std::make_shared<BodyBudget>(registry.resources().settings.limits.message_bytes)),
      receiver_(options.otlp.enabled ? std::make_shared<otlp::Receiver>(registry, options.otlp)
                                     : nullptr) {}

std::vector<OtherMethod> Router::GrpcMethods() const {
  if (receiver_ == nullptr) return {};
  return {{otlp::kGrpcPath, std::bind_front(&otlp::Receiver::MakeCall, receiver_)}};
}

std::variant<Response, Router::Action> Router::Route(const Head& head) const {
  if (const absl::Status host = CheckHost(head, hosts_); !host.ok()) return Refuse(head, host);
  const std::string method = head.method == "HEAD" ? "GET" : head.method;
  std::vector<std::string> allowed;

  // These hold no data, so they need no token, and another site may link to them.
  const std::optional<web::File> file = head.path() == "/openapi.yaml"
                                            ? web::File{"application/yaml", kOpenApi}
                                            : web::FindFile(head.path());
  if (file && method == "GET") {
    return Response{.content_type = std::string(file->content_type),
                    .body = std::string(file->body)};
  }
  if (file) allowed.emplace_back("GET");

  if (const absl::Status origin = CheckOrigin(head); !origin.ok()) return Refuse(head, origin);
  const absl::StatusOr<Caller> caller =
      authenticator_ ? authenticator_(head.authorization) : Caller();
  if (!caller.ok()) return Refuse(head, caller.status());
  if (head.path() == kOtlpPath && receiver_ == nullptr) {
    return Refuse(head, absl::NotFoundError("the server takes no OTLP; start it with --otlp"));
  }

  for (const RouteRow& row : RouteRows()) {
    if (!MatchPath(row.path, head.path())) continue;
    allowed.push_back(row.method);
    if (row.method != method) continue;
    if (row.writes && !caller->may_write) {
      return Refuse(head, absl::PermissionDeniedError("this token is read-only"));
    }
    if (const absl::Status type = CheckBodyType(head, row); !type.ok()) {
      return Refuse(head, type, 415);
    }
    const auto request = std::make_shared<Request>(registry_, head);
    request->caller = *caller;
    request->receiver = receiver_;
    if (const absl::Status read = ReadTarget(row, *request); !read.ok()) return Refuse(head, read);
    return ActionOf(row, request);
  }
  if (allowed.empty()) {
    return Refuse(head, absl::NotFoundError("there is no such route; /openapi.yaml lists them"));
  }
  const std::string methods = absl::StrJoin(allowed, ", ");
  Response refusal = Refuse(head, absl::UnimplementedError("this route takes " + methods), 405);
  refusal.headers.emplace_back("Allow", methods);
  return refusal;
}

Response Router::Refuse(const Head& head, const absl::Status& error, int http_status) const {
  registry_.resources().metrics.CountError(error);
  return ErrorResponse(head, error, http_status);
}

}  // namespace subsieve::server::http
