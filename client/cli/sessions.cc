// The commands that work on a server's named sessions, and read no input.

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "client/cli/commands.h"
#include "client/cli/connector.h"
#include "client/cli/files.h"
#include "client/cli/presenter.h"
#include "client/cli/usage.h"
#include "server/output/escape.h"
#include "server/output/json.h"
#include "server/output/numbers.h"
#include "server/output/text.h"
#include "subsieve/client.h"

namespace subsieve::cli {
namespace {

// Connects, for a command that shows summaries.
absl::StatusOr<client::Client> Prepare(const Arguments& arguments, Connector& connector,
                                       Presenter& presenter) {
  if (absl::Status writable = CheckOutputPaths(arguments); !writable.ok()) return writable;
  absl::StatusOr<client::Client> client = connector.Connect();
  if (!client.ok() || arguments.report.empty()) return client;
  // A summary does not repeat the quotas that the report shows.
  const auto sessions = client->ListSessions();
  if (!sessions.ok()) return sessions.status();
  for (const v1::SessionInfo& session : *sessions) {
    if (session.name() == arguments.session) presenter.set_config(session.config());
  }
  return client;
}

absl::Status FinishAndShow(client::Session& session, Presenter& presenter) {
  presenter.set_config(session.info().config());
  const absl::StatusOr<v1::Summary> summary = session.Finish(presenter.options());
  return summary.ok() ? presenter.Show(*summary) : summary.status();
}

// The ADDRESS of NAME@ADDRESS, or nothing: a name may hold an '@' of its own.
std::string AddressOf(const std::string& source) {
  const size_t at = source.rfind('@');
  if (at == std::string::npos) return "";
  std::string address = source.substr(at + 1);
  const size_t colon = address.rfind(':');
  const bool has_port =
      colon != std::string::npos && colon + 1 < address.size() &&
      std::all_of(address.begin() + colon + 1, address.end(), absl::ascii_isdigit);
  return has_port || address.starts_with("unix:") ? address : "";
}

absl::StatusOr<v1::MergeSource> FetchSource(Connector& connector, const std::string& operand) {
  if (!output::IsUtf8(operand)) return BadUsage("\"", operand, "\": expected UTF-8 text");
  v1::MergeSource source;
  source.set_name(operand);
  const std::string address = AddressOf(operand);
  if (address.empty()) {
    source.set_session(operand);
    return source;
  }
  const absl::StatusOr<client::Client> client = connector.Connect(address);
  if (!client.ok()) return client.status();
  auto exported = client->ExportSession(operand.substr(0, operand.rfind('@')));
  if (!exported.ok()) {
    return absl::Status(exported.status().code(),
                        absl::StrCat(operand, ": ", exported.status().message()));
  }
  source.set_exported(*std::move(exported));
  return source;
}

}  // namespace

absl::Status RunGet(const Arguments& arguments, Terminal& terminal, Connector& connector) {
  const std::string& name = arguments.session;
  Presenter presenter(arguments, terminal);
  const absl::StatusOr<client::Client> client = Prepare(arguments, connector, presenter);
  if (!client.ok()) return client.status();
  const absl::StatusOr<v1::Summary> summary = client->GetSummary(name, presenter.options());
  return summary.ok() ? presenter.Show(*summary) : summary.status();
}

absl::Status RunWatch(const Arguments& arguments, Terminal& terminal, Connector& connector) {
  Presenter presenter(arguments, terminal);
  const absl::StatusOr<client::Client> client = Prepare(arguments, connector, presenter);
  if (!client.ok()) return client.status();
  v1::WatchSummaryRequest request;
  request.set_session(arguments.session);
  *request.mutable_options() = presenter.options();
  if (arguments.interval) request.set_min_interval_micros(arguments.interval->count());
  absl::Status shown;
  const absl::Status watched = client->WatchSummary(request, [&](const v1::Summary& summary) {
    shown = presenter.ShowForNow(summary);
    return shown.ok();
  });
  return shown.ok() ? watched : shown;
}

absl::Status RunFinish(const Arguments& arguments, Terminal& terminal, Connector& connector) {
  const std::string& name = arguments.session;
  Presenter presenter(arguments, terminal);
  if (absl::Status writable = CheckOutputPaths(arguments); !writable.ok()) return writable;
  const absl::StatusOr<client::Client> client = connector.Connect();
  if (!client.ok()) return client.status();
  absl::StatusOr<client::Session> session = client->Open({.name = name});
  return session.ok() ? FinishAndShow(*session, presenter) : session.status();
}

absl::Status RunDelete(const Arguments& arguments, Terminal& /*terminal*/, Connector& connector) {
  const absl::StatusOr<client::Client> client = connector.Connect();
  return client.ok() ? client->DeleteSession(arguments.session) : client.status();
}

absl::Status RunSessions(const Arguments& arguments, Terminal& terminal, Connector& connector) {
  const absl::StatusOr<client::Client> client = connector.Connect();
  if (!client.ok()) return client.status();
  const auto sessions = client->ListSessions();
  if (!sessions.ok()) return sessions.status();
  return terminal.Print(arguments.json ? output::SessionsJson(*sessions)
                                       : output::SessionsTable(*sessions));
}

absl::Status RunMerge(const Arguments& arguments, Terminal& terminal, Connector& connector) {
  if (!arguments.report.empty() && !arguments.finish) {
    return BadUsage("--report needs a summary: add --finish, or use subsieve get");
  }
  Presenter presenter(arguments, terminal);
  if (absl::Status writable = CheckOutputPaths(arguments); !writable.ok()) return writable;
  const absl::StatusOr<client::Client> client = connector.Connect();
  if (!client.ok()) return client.status();

  client::SessionOptions options{
      .name = arguments.session,
      .idle_expiry = std::chrono::ceil<std::chrono::seconds>(arguments.idle_expiry)};
  std::set<std::string> named;
  for (const std::string& operand : arguments.operands) {
    if (!named.insert(operand).second) {
      return BadUsage("\"", operand, "\" is named twice, and would be counted twice");
    }
    absl::StatusOr<v1::MergeSource> source = FetchSource(connector, operand);
    if (!source.ok()) return source.status();
    options.sources.push_back(*std::move(source));
  }
  absl::StatusOr<client::Session> session = client->Open(std::move(options));
  if (!session.ok()) return session.status();
  if (arguments.finish) return FinishAndShow(*session, presenter);
  if (absl::Status closed = session->Close(); !closed.ok()) return closed;
  if (arguments.json) return terminal.Print(output::SessionJson(session->info()));
  terminal.Figures(absl::StrCat("merged ", output::Counted(named.size(), "session"), " with ",
                                output::Counted(session->info().seen(), "record"), " into \"",
                                arguments.session, "\""));
  return absl::OkStatus();
}

absl::Status RunHealth(const Arguments& arguments, Terminal& terminal, Connector& connector) {
  connector.WaitOnlyIfAsked();
  const absl::StatusOr<client::Client> client = connector.Connect();
  if (!client.ok()) return client.status();
  const auto timeout = std::chrono::ceil<std::chrono::milliseconds>(arguments.timeout);
  if (absl::Status health = client->CheckHealth(timeout); !health.ok()) return health;
  return terminal.Print("serving\n");
}

}  // namespace subsieve::cli
