#include "tests/support/local_call.h"

#include <google/protobuf/io/zero_copy_stream_impl_lite.h>
#include <google/protobuf/message.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

namespace subsieve::server {
namespace {

void Require(bool holds, const char* rule) {
  if (holds) return;
  std::fprintf(stderr, "the call broke a rule of Transport: %s\n", rule);
  std::abort();
}

class MemoryStore final : public Store {
 public:
  explicit MemoryStore(MemoryDisk& disk) : disk_(disk) {}

  absl::StatusOr<std::vector<SessionKey>> List() override {
    const std::lock_guard lock(disk_.mutex);
    std::vector<SessionKey> keys;
    for (const auto& [key, checkpoint] : disk_.checkpoints) keys.push_back(key);
    return keys;
  }

  absl::StatusOr<std::string> Read(const SessionKey& key) override {
    const std::lock_guard lock(disk_.mutex);
    return disk_.checkpoints.at(key);
  }

  absl::Status Write(const SessionKey& key, std::string_view checkpoint) override {
    return Change([&] { disk_.checkpoints[key] = checkpoint; });
  }

  absl::Status Remove(const SessionKey& key) override {
    return Change([&] { disk_.checkpoints.erase(key); });
  }

 private:
  absl::Status Change(const Task& change) {
    std::unique_lock lock(disk_.mutex);
    disk_.changed.wait(lock, [this] { return !disk_.stalled; });
    if (disk_.full) return absl::UnavailableError("the disk is full");
    change();
    return absl::OkStatus();
  }

  MemoryDisk& disk_;
};

}  // namespace

LocalCall::LocalCall(Registry& registry, Method method, const absl::StatusOr<Caller>& caller)
    : call_(Call::Make(method, registry, caller)) {
  call_->Start(*this);
}

LocalCall::~LocalCall() {
  call_->Cancelled();
  AwaitEnd().IgnoreError();
}

void LocalCall::Send(std::string request, int chunk_bytes) {
  const auto bytes = std::make_shared<std::string>(std::move(request));
  const std::lock_guard lock(mutex_);
  requests_.push_back({bytes->size(), [bytes, chunk_bytes] {
                         return std::make_unique<google::protobuf::io::ArrayInputStream>(
                             bytes->data(), static_cast<int>(bytes->size()), chunk_bytes);
                       }});
  Deliver();
}

void LocalCall::HalfClose() {
  const std::lock_guard lock(mutex_);
  half_closed_ = true;
  Deliver();
}

std::optional<std::string> LocalCall::Receive() {
  {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return response_ || status_; });
  }
  return ReceiveIfReady();
}

std::optional<std::string> LocalCall::ReceiveIfReady() {
  const std::lock_guard lock(mutex_);
  if (response_) call_->Written(true);
  return std::exchange(response_, std::nullopt);
}

absl::Status LocalCall::AwaitEnd() {
  while (Receive()) {
  }
  const std::lock_guard lock(mutex_);
  return *status_;
}

size_t LocalCall::unread() {
  const std::lock_guard lock(mutex_);
  return requests_.size();
}

void LocalCall::BeginRead() {
  const std::lock_guard lock(mutex_);
  Require(!reading_ && !status_, "one read at a time, and none after Finish");
  reading_ = true;
  Deliver();
}

void LocalCall::BeginWrite(const google::protobuf::Message& response) {
  const std::lock_guard lock(mutex_);
  Require(!response_ && !status_, "one write at a time, and none after Finish");
  response_ = response.SerializeAsString();
  changed_.notify_all();
}

void LocalCall::Finish(const absl::Status& status) {
  const std::lock_guard lock(mutex_);
  Require(!response_ && !status_, "one Finish, and none during a write");
  status_ = status;
  changed_.notify_all();
}

void LocalCall::Deliver() {
  if (!reading_ || (requests_.empty() && !half_closed_)) return;
  reading_ = false;
  if (requests_.empty()) return call_->ReadsEnded();
  call_->Received(std::move(requests_.front()));
  requests_.pop_front();
}

std::unique_ptr<Store> MemoryDisk::Open() { return std::make_unique<MemoryStore>(*this); }

void MemoryDisk::SetStalled(bool value) {
  const std::lock_guard lock(mutex);
  stalled = value;
  changed.notify_all();
}

void MemoryDisk::SetFull(bool value) {
  const std::lock_guard lock(mutex);
  full = value;
}

}  // namespace subsieve::server
