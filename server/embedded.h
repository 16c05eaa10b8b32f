// Runs the real service inside the calling process. Link subsieve_server.

#ifndef SUBSIEVE_SERVER_EMBEDDED_H_
#define SUBSIEVE_SERVER_EMBEDDED_H_

#include <cstdint>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace subsieve::server {

struct EmbeddedOptions {
  // Workers. 0: one for each CPU that the process may use.
  unsigned threads = 0;
  // For each session. Unset: the memory of the machine or its container.
  std::optional<uint64_t> memory_limit = {};
};

// It opens no port, stores nothing and logs nothing, and its limits are as wide
// as the protocol allows.
class EmbeddedServer {
 public:
  static absl::StatusOr<std::unique_ptr<EmbeddedServer>> Start(const EmbeddedOptions& options = {});

  // Cancels the calls that are still open.
  virtual ~EmbeddedServer() = default;

  // Takes messages of any size. It has no buffer: a write completes only when
  // the other side reads.
  virtual std::shared_ptr<grpc::Channel> channel() const = 0;
};

// Changes the defaults of malloc and Abseil that cost most of a stream's
// throughput. Call it at the top of main().
void TuneProcess();

}  // namespace subsieve::server

#endif  // SUBSIEVE_SERVER_EMBEDDED_H_
