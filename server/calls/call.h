// The logic of one RPC, apart from the network that carries it.

#ifndef SUBSIEVE_SERVER_CALLS_CALL_H_
#define SUBSIEVE_SERVER_CALLS_CALL_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/base/metrics.h"
#include "server/base/thread_pool.h"
#include "server/base/work.h"

namespace google::protobuf {
class Message;
namespace io {
class ZeroCopyInputStream;
}  // namespace io
}  // namespace google::protobuf

namespace subsieve::server {

class Quota;
class Registry;

// In the order of service.proto.
enum class Method : uint8_t {
  kSummarize,
  kGetSummary,
  kWatchSummary,
  kListSessions,
  kDeleteSession,
  kExportSession,
  kMergeSessions,
  kAssign,
  kChooseLayout,
  kReadElements,
  kRerank,
  kRerankInParts,
};
inline constexpr int kMethodCount = static_cast<int>(Method::kRerankInParts) + 1;

struct Caller {
  std::string space = "default";
  bool may_write = true;
};

// A request, not yet parsed, and perhaps compressed with gzip. The chunks of its streams are valid
// as long as `open` lives.
struct Incoming {
  size_t size = 0;
  std::function<std::unique_ptr<google::protobuf::io::ZeroCopyInputStream>()> open;
};

// A call has at most one read and one write outstanding, and never calls two of these at once.
// It calls Finish exactly once, never during a write, and nothing after that.
class Transport {
 public:
  virtual ~Transport() = default;

  virtual void BeginRead() = 0;
  // `response` does not outlive the function.
  virtual void BeginWrite(const google::protobuf::Message& response) = 0;
  virtual void Finish(const absl::Status& status) = 0;
};

// The public methods are the transport's events. They may come from any thread, and only post to
// the call's strand, where all else runs.
class Call : public std::enable_shared_from_this<Call> {
 public:
  // If `caller` is an error, the call ends with it and reads nothing.
  static std::shared_ptr<Call> Make(Method method, Registry& registry,
                                    const absl::StatusOr<Caller>& caller);
  // What Make checks, for a call of any other kind: it ends at once unless the caller may use it
  // and the server has room. `busy` is the code for no room.
  static std::shared_ptr<Call> Admit(std::shared_ptr<Call> call, bool writes,
                                     const absl::StatusOr<Caller>& caller,
                                     absl::StatusCode busy = absl::StatusCode::kResourceExhausted);

  explicit Call(Registry& registry);
  virtual ~Call() = default;

  void Start(Transport& transport);
  void Received(Incoming request);
  void ReadsEnded();
  void Written(bool ok);
  void Cancelled();

 protected:
  // The request is no longer compressed.
  virtual void OnRequest(Incoming request) = 0;
  virtual void OnUnreadable(const absl::Status& status) { End(status); }
  virtual void OnReadsEnded();
  // Called after every event while the call lasts: the place to read or write more.
  virtual void Advance() {}
  // The call is over: let go of sessions and timers.
  virtual void OnEnd() {}

  // Runs `task` on the strand, unless the call has ended by then. Thread-safe.
  void Post(Task task);
  // Wraps `handler` so that any thread can call it, and it runs as a posted task. The wrapper does
  // not keep the call alive.
  template <typename Handler>
  auto OnStrand(Handler handler) {
    return [weak = weak_from_this(), handler](auto... arguments) {
      if (const auto self = weak.lock()) {
        self->Post([handler, ... values = std::move(arguments)]() mutable {
          handler(std::move(values)...);
        });
      }
    };
  }

  absl::Status Parse(const Incoming& request, google::protobuf::Message& message) const;
  void Read();
  void Write(const google::protobuf::Message& response);
  // Lets a write in progress complete first.
  void End(const absl::Status& status);

  bool reading() const { return reading_; }
  bool writing() const { return writing_; }
  bool ended() const { return ended_; }
  Registry& registry() const { return registry_; }
  Metrics& metrics() const;
  const std::string& space() const { return space_; }
  // The namespace's. Only for a call that has read a request.
  Quota& quota() const { return *quota_; }
  // For work on this call's behalf, which stops when the call ends.
  Requester requester() const { return {cancelled_}; }

 private:
  void RunEvent(const Task& task);
  void TakeRequest(Incoming request);
  absl::Status Decompress(Incoming& request) const;
  void FinishOnceQuiet();

  Registry& registry_;
  Strand strand_;
  std::string space_;
  Transport* transport_ = nullptr;
  absl::Status status_;
  Quota* quota_ = nullptr;
  GaugeShare in_progress_;
  std::optional<GaugeShare> in_namespace_;
  const std::shared_ptr<std::atomic<bool>> cancelled_ = std::make_shared<std::atomic<bool>>();
  bool reading_ = false;
  bool writing_ = false;
  bool ended_ = false;
};

}  // namespace subsieve::server

#endif  // SUBSIEVE_SERVER_CALLS_CALL_H_
