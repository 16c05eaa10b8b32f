// A client of subsieve-server. Link subsieve::client.
//
//   auto client = subsieve::client::Client::Connect({.address = "localhost:7470"});
//   if (!client.ok()) return client.status();
//   auto summary = client->GetSummary("errors");
//
// A Client is cheap to copy and safe to share between threads. Errors carry the
// gRPC status code of the call that failed.

#ifndef SUBSIEVE_CLIENT_H_
#define SUBSIEVE_CLIENT_H_

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "subsieve/client_session.h"
#include "subsieve/v1/interpretation.pb.h"
#include "subsieve/v1/messages.pb.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace subsieve::client {

class Endpoint;

// Certificates and keys are PEM text, and not paths.
struct TlsOptions {
  // Whom to trust. Empty: the system's authorities.
  std::string authorities = {};
  // For mutual TLS, both of these.
  std::string certificate = {};
  std::string key = {};
  // The name that the server's certificate must have. Empty: the address's host.
  std::string server_name = {};
};

struct ConnectOptions {
  // HOST:PORT, or any other gRPC target.
  std::string address = {};
  // Unset: no encryption.
  std::optional<TlsOptions> tls = {};
  // A bearer token, sent with every call.
  std::string token = {};
  // How long a call keeps trying to reach the server at its start.
  std::chrono::milliseconds wait = {};
  // How long a session or a watch keeps trying to reconnect after it lost the server.
  std::chrono::milliseconds retry_for = std::chrono::minutes(5);
  // Hears of lost connections and failing storage, one line at a time. It runs on
  // any thread, and must not call the Session that it is about.
  std::function<void(std::string_view)> on_notice = {};
};

// The cause of an error, for programs. A field is empty where it does not apply.
struct ErrorDetails {
  // Who has used up a limit: "request", "session", or "server" where others do too.
  std::string limit = {};
  // The server's flag that sets that limit, such as "--max-total-bytes".
  std::string flag = {};
  // The element of a configuration that is at fault, by its list and its index: "given/3".
  std::string element = {};
};

ErrorDetails DetailsOf(const absl::Status& status);

class Client {
 public:
  // Checks the options. The connection itself is made by the first call.
  static absl::StatusOr<Client> Connect(ConnectOptions options);

  // Uses a channel of the caller's making, in place of `address` and `tls`.
  static absl::StatusOr<Client> Over(std::shared_ptr<grpc::Channel> channel,
                                     ConnectOptions options = {});

  // Creates a session or attaches to one. It may outlive this Client.
  absl::StatusOr<Session> Open(SessionOptions options) const;

  absl::StatusOr<v1::Summary> GetSummary(const std::string& session,
                                         const v1::SummaryOptions& options = {}) const;

  // Hands over the summary now and after each change, until the session is
  // finished or `on_summary` returns false. It carries on across restarts.
  absl::Status WatchSummary(const v1::WatchSummaryRequest& request,
                            const std::function<bool(const v1::Summary&)>& on_summary) const;

  // Ordered by name.
  absl::StatusOr<std::vector<v1::SessionInfo>> ListSessions() const;

  absl::Status DeleteSession(const std::string& session) const;

  // For MergeSource.exported in SessionOptions::sources, on any server.
  absl::StatusOr<std::string> ExportSession(const std::string& session) const;

  // Chooses search hits that score well and differ from one another. The hits need not fit in one
  // message. If one is invalid, ErrorDetails::element names it, as in "hits/3".
  absl::StatusOr<v1::RerankResponse> Rerank(v1::RerankRequest request) const;

  // OK if the standard health service says, within `timeout`, that the server serves.
  absl::Status CheckHealth(std::chrono::milliseconds timeout) const;

 private:
  explicit Client(std::shared_ptr<Endpoint> endpoint) : endpoint_(std::move(endpoint)) {}

  std::shared_ptr<Endpoint> endpoint_;
};

}  // namespace subsieve::client

#endif  // SUBSIEVE_CLIENT_H_
