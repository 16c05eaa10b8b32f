// Runs the server's calls with no network, and gives them a store in memory.

#ifndef SUBSIEVE_TESTS_SUPPORT_LOCAL_CALL_H_
#define SUBSIEVE_TESTS_SUPPORT_LOCAL_CALL_H_

#include <condition_variable>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "server/calls/call.h"
#include "server/sessions/store.h"

namespace subsieve::server {

// The client's end of one call, for one thread. It aborts if the call breaks Transport's rules.
// Like gRPC's in-process channel, it completes a write only when the client receives.
class LocalCall final : private Transport {
 public:
  LocalCall(Registry& registry, Method method, const absl::StatusOr<Caller>& caller = Caller());
  // Cancels the call and waits for its end.
  ~LocalCall() override;

  // Queues a request and does not wait. The call gets it in chunks of `chunk_bytes`, or whole.
  void Send(std::string request, int chunk_bytes = -1);
  void HalfClose();
  // Waits for a response. Nothing: the call has ended.
  std::optional<std::string> Receive();
  std::optional<std::string> ReceiveIfReady();
  // Drops the remaining responses.
  absl::Status AwaitEnd();
  // The requests that the call has not yet taken.
  size_t unread();

 private:
  void BeginRead() override;
  void BeginWrite(const google::protobuf::Message& response) override;
  void Finish(const absl::Status& status) override;
  void Deliver();

  const std::shared_ptr<Call> call_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Incoming> requests_;
  std::optional<std::string> response_;
  std::optional<absl::Status> status_;
  bool reading_ = false;
  bool half_closed_ = false;
};

// Outlives its stores, as a disk outlives a server.
struct MemoryDisk {
  std::unique_ptr<Store> Open();
  // While stalled, changes wait.
  void SetStalled(bool value);
  void SetFull(bool value);

  std::mutex mutex;
  std::condition_variable changed;
  std::map<SessionKey, std::string> checkpoints;
  bool stalled = false;
  bool full = false;
};

}  // namespace subsieve::server

#endif  // SUBSIEVE_TESTS_SUPPORT_LOCAL_CALL_H_
