#include "server/daemon/flags.h"

#include <arpa/inet.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <initializer_list>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace subsieve::server {
namespace {

struct Unit {
  const char* name;
  uint64_t size;
};
using Units = std::initializer_list<Unit>;

constexpr uint64_t kSecond = 1'000'000;
constexpr uint64_t kCentury = kSecond * 3600 * 24 * 365 * 100;
// Largest first.
constexpr Units kCountUnits = {{"", 1}};
constexpr Units kSizeUnits = {{"GiB", kGiB}, {"MiB", kMiB}, {"KiB", 1024}, {"", 1}};
constexpr Units kTimeUnits = {{"d", 86400 * kSecond},
                              {"h", 3600 * kSecond},
                              {"m", 60 * kSecond},
                              {"s", kSecond},
                              {"ms", 1000}};

std::string Format(uint64_t value, Units units) {
  for (const Unit& unit : units) {
    if (value >= unit.size && value % unit.size == 0)
      return absl::StrCat(value / unit.size, unit.name);
  }
  return absl::StrCat(value);
}

struct Quantity {
  const char* type;
  const char* example;
  Units units;
  uint64_t least;
  uint64_t most;

  uint64_t Parse(const std::string& flag, const std::string& text) const {
    double number = 0;
    const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    const auto* unit = std::ranges::find(units, std::string_view(rest), &Unit::name);
    if (error != std::errc() || unit == units.end()) {
      throw CLI::ValidationError(flag, absl::StrCat("\"", text, "\" is not ", example));
    }
    const double value = number * static_cast<double>(unit->size);
    if (!(value >= static_cast<double>(least) && value <= static_cast<double>(most))) {
      throw CLI::ValidationError(
          flag, absl::StrCat("must be from ", Format(least, units), " to ", Format(most, units)));
    }
    return static_cast<uint64_t>(value);
  }
};

constexpr Quantity Count(uint64_t most = std::numeric_limits<int32_t>::max()) {
  return {"N", "a number", kCountUnits, 1, most};
}
constexpr Quantity Size(uint64_t most = kGiB << 20) {
  return {"SIZE", "a size such as 64MiB", kSizeUnits, 1, most};
}
constexpr Quantity Duration(uint64_t least) {
  return {"TIME", "a duration such as 500ms, 30s, 5m, 2h or 7d", kTimeUnits, least, kCentury};
}

// Returns the host of HOST:PORT. A bare port would mean every interface.
std::string HostOf(const char* flag, const std::string& address) {
  const size_t colon = address.rfind(':');
  uint16_t port = 0;
  const char* end = address.data() + address.size();
  if (colon != address.npos && colon != 0) {
    const auto [rest, error] = std::from_chars(address.data() + colon + 1, end, port);
    if (error == std::errc() && rest == end) return address.substr(0, colon);
  }
  throw CLI::ValidationError(
      flag, absl::StrCat("\"", address, "\" is not HOST:PORT, such as 127.0.0.1:7470"));
}

bool IsLocal(const char* flag, const std::string& address) {
  if (address.starts_with("unix:")) return true;
  const std::string host = HostOf(flag, address);
  in_addr ip = {};
  return host == "localhost" || host == "[::1]" ||
         (inet_pton(AF_INET, host.c_str(), &ip) == 1 && ntohl(ip.s_addr) >> 24 == 127);
}

void CheckTogether(const Flags& flags) {
  if (!flags.backup.empty()) {
    if (flags.data_dir.empty()) throw CLI::ValidationError("--backup needs --data-dir");
    return;
  }
  if (!flags.metrics_listen.empty()) HostOf("--metrics-listen", flags.metrics_listen);
  if (!flags.health_listen.empty()) HostOf("--health-listen", flags.health_listen);
  if (!flags.http.listen.empty()) HostOf("--http-listen", flags.http.listen);
  if (!flags.listen.starts_with("unix:")) HostOf("--listen", flags.listen);
  const bool tls = !flags.tls_cert.empty();
  if (tls == flags.tls_key.empty())
    throw CLI::ValidationError("--tls-cert and --tls-key go together");
  if (!tls && !flags.tls_client_ca.empty()) {
    throw CLI::ValidationError("--tls-client-ca needs --tls-cert and --tls-key");
  }
  const bool secure = tls && (!flags.token_file.empty() || !flags.tls_client_ca.empty());
  for (const auto& [flag, address] :
       {std::pair("--listen", flags.listen), std::pair("--http-listen", flags.http.listen)}) {
    if (address.empty() || IsLocal(flag, address) || secure || flags.allow_insecure) continue;
    throw CLI::ValidationError(
        flag, absl::StrCat(address,
                           " is reachable from other machines; pass --tls-cert and --tls-key "
                           "with --token-file or --tls-client-ca, or else --allow-insecure"));
  }
  const http::OtlpOptions& otlp = flags.http.otlp;
  if (otlp.flush && flags.data_dir.empty())
    throw CLI::ValidationError("--otlp-flush needs --data-dir");
  if (otlp.enabled && otlp.k > flags.settings.limits.k) {
    throw CLI::ValidationError("--otlp-k", "must not be above --max-k");
  }
}

class Parser {
 public:
  CLI::App& app() { return app_; }
  void Group(const char* name) { app_.option_defaults()->group(name); }

  void Text(const std::string& flag, std::string& target, const char* type, const char* help) {
    Name(flag, app_.add_option(flag, target, help))->type_name(type)->default_str(target);
  }

  void Switch(const std::string& flag, bool& target, const char* help) {
    Name(flag, app_.add_flag(flag, target, help));
  }

  CLI::Option* Function(const std::string& flag, const char* help,
                        const std::function<void(const std::string&)>& set) {
    return Name(flag, app_.add_option_function<std::string>(flag, set, help));
  }

  template <typename T>
  void Number(const std::string& flag, T& target, Quantity quantity, const char* help) {
    CLI::Option* option = Function(flag, help, [=, &target](const std::string& text) {
                            target = static_cast<T>(quantity.Parse(flag, text));
                          })->type_name(quantity.type);
    uint64_t initial = 0;
    if constexpr (std::is_integral_v<T>) {
      initial = target;
    } else {
      initial = target.count();
    }
    if (initial != 0) option->default_str(Format(initial, quantity.units));
  }

 private:
  static CLI::Option* Name(const std::string& flag, CLI::Option* option) {
    std::string variable = "SUBSIEVE_" + absl::AsciiStrToUpper(flag.substr(2));
    std::ranges::replace(variable, '-', '_');
    return option->envname(variable)->take_last();
  }

  CLI::App app_{"Serves subsieve sessions over gRPC.", "subsieve-server"};
};

void AddHttp(Parser& parser, http::Options& http) {
  parser.Group("HTTP");
  parser.Text("--http-listen", http.listen, "ADDRESS",
              "HOST:PORT for the live page and the HTTP routes, or off");
  parser.Text(
      "--http-hosts", http.hosts, "NAME,...",
      "Host names by which that port is reached, besides localhost and those of --tls-cert");
  parser.Number("--http-max-connections", http.connections, Count(), "Open HTTP connections");
  parser.Number("--http-timeout", http.timeout, Duration(1000),
                "The time to send a request's headers, to send its body, and to read its answer");
  parser.Group("OpenTelemetry");
  parser.Switch("--otlp", http.otlp.enabled, "Receive OTLP logs on the gRPC and HTTP ports");
  parser.Number("--otlp-k", http.otlp.k, Count(), "The k of the sessions that it makes");
  parser.Number("--otlp-window", http.otlp.window, Duration(kSecond), "Their time window");
  parser.Text("--otlp-labels", http.otlp.labels, "ATTRIBUTE,...", "Attributes that become labels");
  parser.Number("--otlp-max-sessions", http.otlp.sessions, Count(),
                "Make no session once a namespace has this many of the objective patterns");
  parser.Switch("--otlp-flush", http.otlp.flush, "Acknowledge records only once they are stored");
}

void AddLimits(Parser& parser, Limits& limits) {
  parser.Group("Limits");
  parser.Number("--max-k", limits.k, Count(), "The largest k");
  parser.Number("--max-dimension", limits.dimension, Count(), "The longest vector");
  parser.Number("--max-tokens", limits.tokens, Count(), "An element's tokens, and its neighbors");
  parser.Number("--max-labels", limits.labels, Count(), "An element's label values");
  parser.Number("--max-element-bytes", limits.element_bytes, Size(kGiB), "An element's size");
  parser.Number("--max-batch-elements", limits.batch_elements, Count(), "The elements of one push");
  parser.Number("--max-message-bytes", limits.message_bytes, Size(kGiB), "A request's size");
  parser.Number("--max-streams", limits.streams, Count(), "Calls in progress");
  parser.Number("--max-sessions", limits.sessions, Count(), "Sessions, anonymous ones included");
  parser.Number("--max-producers", limits.producers, Count(), "One session's named producers");
  parser.Number("--max-session-bytes", limits.session_bytes, Size(), "What one session holds");
  parser.Number("--max-total-bytes", limits.total_bytes, Size(),
                "What all sessions and their calls take");
  parser.Number("--max-namespace-streams", limits.namespace_streams, Count(),
                "One namespace's calls in progress");
  parser.Number("--max-namespace-sessions", limits.namespace_sessions, Count(),
                "One namespace's sessions");
  parser.Number("--max-namespace-bytes", limits.namespace_bytes, Size(),
                "What one namespace's sessions and their calls take");
}

}  // namespace

std::variant<Flags, int> ParseFlags(int argc, char** argv) {
  Flags flags;
  Settings& settings = flags.settings;
  settings.threads = AvailableCpus();
  settings.limits.total_bytes = AvailableMemory() / 2 / kMiB * kMiB;
  std::chrono::microseconds idle_expiry = {};

  Parser parser;
  parser.app().set_version_flag("--version", "subsieve-server " SUBSIEVE_VERSION);
  parser.Text("--listen", flags.listen, "ADDRESS",
              "HOST:PORT or unix:PATH; port 0 picks a free one");
  parser.Text("--metrics-listen", flags.metrics_listen, "ADDRESS",
              "HOST:PORT for Prometheus, or off");
  parser.Text("--health-listen", flags.health_listen, "ADDRESS",
              "HOST:PORT for health checks alone, without TLS, or off");
  parser.Number("--threads", settings.threads, Count(1024),
                "The most threads that one session uses");
  parser.Number("--shutdown-grace", flags.shutdown_grace, Duration(0),
                "How long anonymous sessions may go on after SIGTERM");
  parser.Switch("--exit-with-stdin", flags.exit_with_stdin, "Shut down when standard input closes");
  parser.Switch("--single-user", settings.single_user,
                "Limit k and sessions only by the machine's memory, and keep no rollback copies of "
                "anonymous sessions");
  parser
      .Function("--log-level", "The least severe messages to log",
                [&](const std::string& level) {
                  flags.log_level = level == "info"      ? Severity::kInfo
                                    : level == "warning" ? Severity::kWarning
                                                         : Severity::kError;
                })
      ->check(CLI::IsMember({"info", "warning", "error"}));

  parser.Group("Storage");
  parser.Text("--data-dir", flags.data_dir, "DIR", "Store named sessions here");
  parser.Number("--checkpoint-interval", settings.checkpoint_interval, Duration(1000),
                "Store a changed session after this long");
  parser.Number("--checkpoint-bytes", settings.checkpoint_bytes, Size(),
                "Or after this much input");
  parser.Number("--idle-expiry", idle_expiry, Duration(kSecond),
                "Delete new named sessions once unused for this long");

  // It has no environment variable, which would turn every start into a backup.
  parser.app()
      .add_option(
          "--backup", flags.backup,
          "Copy the database of --data-dir, which may be in use, to this new file, and exit")
      ->type_name("FILE");

  parser.Group("Access");
  parser.Text("--tls-cert", flags.tls_cert, "FILE", "The server's certificate chain, in PEM");
  parser.Text("--tls-key", flags.tls_key, "FILE", "Its private key, in PEM");
  parser.Text("--tls-client-ca", flags.tls_client_ca, "FILE",
              "Require client certificates signed by this authority");
  parser.Text("--token-file", flags.token_file, "FILE",
              "Require bearer tokens: lines of TOKEN NAMESPACE read-only|read-write");
  parser.Switch("--allow-insecure", flags.allow_insecure,
                "Listen beyond loopback without TLS or without authentication");
  AddHttp(parser, flags.http);
  AddLimits(parser, settings.limits);

  try {
    parser.app().parse(argc, argv);
    for (std::string* address : {&flags.metrics_listen, &flags.health_listen, &flags.http.listen}) {
      if (*address == "off") address->clear();
    }
    CheckTogether(flags);
  } catch (const CLI::ParseError& error) {
    return parser.app().exit(error) == 0 ? 0 : 2;
  }
  if (settings.single_user) {
    Limits& limits = settings.limits;
    const auto widen = [&]<typename Limit>(const char* flag, Limit& limit, uint64_t widest) {
      if (parser.app().count(flag) == 0) limit = static_cast<Limit>(widest);
    };
    widen("--max-k", limits.k, Count().most);
    widen("--max-tokens", limits.tokens, Count().most);
    widen("--max-element-bytes", limits.element_bytes, kGiB);
    widen("--max-message-bytes", limits.message_bytes, kGiB);
    widen("--max-total-bytes", limits.total_bytes, AvailableMemory());
    widen("--max-session-bytes", limits.session_bytes, limits.total_bytes);
  }
  settings.idle_expiry_seconds = idle_expiry.count() / kSecond;
  return flags;
}

}  // namespace subsieve::server
