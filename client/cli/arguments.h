// What the command line asks for.

#ifndef SUBSIEVE_CLIENT_CLI_ARGUMENTS_H_
#define SUBSIEVE_CLIENT_CLI_ARGUMENTS_H_

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "server/readers/options.h"
#include "subsieve/v1/config.pb.h"

namespace subsieve::cli {

// Where subsieve-server listens unless it is told otherwise.
inline constexpr char kDefaultServer[] = "127.0.0.1:7470";

struct Arguments {
  // Files, the sources of a merge, or the shell to complete for.
  std::vector<std::string> operands;

  // Without the three lists of elements, which these files hold. k is 0 if no
  // configuration was given.
  v1::Config config;
  // Set in place of k by "-k 10%".
  std::optional<double> k_percent;
  std::string reference;
  std::string given;
  // A file, or under `input.prefers_text` the text itself.
  std::string query;
  double diversity = 0.5;

  readers::Options input;

  bool json = false;
  bool with_features = false;
  bool with_origin = false;
  bool quiet = false;
  std::string report;
  std::string out;
  std::string assign;
  uint64_t every = 0;
  std::optional<std::chrono::microseconds> interval;

  std::string server;
  bool tls = false;
  std::string tls_ca;
  std::string tls_client_cert;
  std::string tls_client_key;
  std::string tls_server_name;
  std::string token_file;
  std::optional<std::chrono::microseconds> wait;
  std::optional<std::chrono::microseconds> retry_for;
  std::chrono::microseconds timeout = std::chrono::seconds(5);

  std::string session;
  std::string producer;
  uint64_t epoch = 0;
  bool append = false;
  bool finish = false;
  std::chrono::microseconds idle_expiry{};
  std::optional<uint64_t> batch_bytes;
  std::optional<uint64_t> buffer_bytes;

  uint32_t threads = 0;
  std::optional<uint64_t> max_session_bytes;
};

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_ARGUMENTS_H_
