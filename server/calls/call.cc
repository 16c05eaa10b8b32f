#include "server/calls/call.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>
#include <google/protobuf/message.h>

#include <array>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/calls/methods.h"
#include "server/input/gzip.h"
#include "server/sessions/registry.h"

namespace subsieve::server {
namespace {

namespace protobuf = google::protobuf;

struct MethodRow {
  std::shared_ptr<Call> (*make)(Registry&);
  bool writes;
};
constexpr std::array<MethodRow, kMethodCount> kMethods = {{{MakeSummarizeCall, true},
                                                           {MakeGetCall, false},
                                                           {MakeWatchCall, false},
                                                           {MakeListCall, false},
                                                           {MakeDeleteCall, true},
                                                           {MakeExportCall, false},
                                                           {MakeMergeCall, true},
                                                           {MakeAssignCall, false},
                                                           {MakeChooseLayoutCall, false},
                                                           {MakeReadElementsCall, false},
                                                           {MakeRerankCall, false},
                                                           {MakeRerankInPartsCall, false}}};

// Two bytes on the wire can become an object of a hundred or more. This takes an estimate of what
// parsing would allocate from `budget`, and stops when that runs out. A malformed message is left
// for the parser to refuse.
void ChargeObjects(protobuf::io::CodedInputStream& input, const protobuf::Descriptor& type,
                   int64_t& budget) {
  constexpr int kMessageBytes = 128;
  constexpr int kOtherBytes = 32;
  enum WireType : uint8_t {
    kVarint = 0,
    kFixed64 = 1,
    kDelimited = 2,
    kStartGroup = 3,
    kFixed32 = 5
  };
  for (uint32_t tag = input.ReadTag(); tag != 0 && budget >= 0; tag = input.ReadTag()) {
    const protobuf::FieldDescriptor* field = type.FindFieldByNumber(static_cast<int>(tag >> 3));
    const uint32_t wire_type = tag & 7;
    if (wire_type == kDelimited && field != nullptr && field->message_type() != nullptr) {
      budget -= kMessageBytes;
      const auto limit = input.ReadLengthAndPushLimit();
      if (!input.IncrementRecursionDepth()) budget = -1;
      ChargeObjects(input, *field->message_type(), budget);
      input.DecrementRecursionDepth();
      input.PopLimit(limit);
      continue;
    }
    // The protocol has no groups, whose unknown fields this would not count.
    if (wire_type == kStartGroup) budget = -1;
    if (wire_type == kDelimited || field == nullptr) budget -= kOtherBytes;
    uint64_t number = 0;
    int size = wire_type == kFixed64 ? 8 : wire_type == kFixed32 ? 4 : 0;
    if (wire_type == kVarint && !input.ReadVarint64(&number)) return;
    if (wire_type == kDelimited && !input.ReadVarintSizeAsInt(&size)) return;
    if (!input.Skip(size)) return;
  }
}

}  // namespace

std::shared_ptr<Call> Call::Make(Method method, Registry& registry,
                                 const absl::StatusOr<Caller>& caller) {
  const MethodRow& row = kMethods[static_cast<size_t>(method)];
  return Admit(row.make(registry), row.writes, caller);
}

std::shared_ptr<Call> Call::Admit(std::shared_ptr<Call> call, bool writes,
                                  const absl::StatusOr<Caller>& caller, absl::StatusCode busy) {
  if (!caller.ok()) {
    call->status_ = caller.status();
  } else if (writes && !caller->may_write) {
    call->status_ = absl::PermissionDeniedError("this token is read-only");
  } else {
    call->space_ = caller->space;
    call->quota_ = &call->registry_.resources().QuotaOf(caller->space);
    call->status_ = call->quota_->CheckStreams(busy);
  }
  if (call->status_.ok()) {
    call->in_progress_.Set(1);
    call->in_namespace_.emplace(call->quota_->streams, 1);
  }
  return call;
}

Call::Call(Registry& registry)
    : registry_(registry), strand_(registry.resources().pool), in_progress_(metrics().streams) {}

Metrics& Call::metrics() const { return registry_.resources().metrics; }

void Call::Post(Task task) {
  strand_.Post([self = shared_from_this(), task = std::move(task)] { self->RunEvent(task); });
}

void Call::RunEvent(const Task& task) {
  try {
    if (!ended_) task();
    if (!ended_) Advance();
  } catch (const std::bad_alloc&) {
    End(OutOfMemoryError());
  }
}

void Call::Start(Transport& transport) {
  transport_ = &transport;
  Post([this] { status_.ok() ? Read() : End(status_); });
}

void Call::Received(Incoming request) {
  metrics().received_bytes += request.size;
  Post([this, request = std::move(request)]() mutable {
    reading_ = false;
    TakeRequest(std::exchange(request, {}));
  });
}

// Protobuf's parser cannot be stopped half way, so its memory is only counted.
void Call::TakeRequest(Incoming request) {
  MemoryAccount& memory = *quota_->memory();
  MemoryScope scope(&memory);
  absl::Status status = Decompress(request);
  if (status.ok() && request.size > MemoryScope::kLargeBytes) {
    if (const MemoryAccount* full = memory.FindFull(request.size)) status = full->refusal();
  }
  status.ok() ? OnRequest(std::move(request)) : OnUnreadable(status);
}

absl::Status Call::Decompress(Incoming& request) const {
  if (!StartsLikeGzip(*request.open())) return absl::OkStatus();
  const uint64_t limit = registry_.resources().settings.limits.message_bytes;
  std::optional<std::string> inflated = Inflate(*request.open(), limit);
  if (!inflated)
    return absl::InvalidArgumentError("the message's gzip data is damaged or cut short");
  if (inflated->size() > limit) {
    return LimitError(LimitOn::kRequest, "--max-message-bytes",
                      absl::StrCat("a compressed message inflates to more than the server's ",
                                   "--max-message-bytes of ", limit, "; send smaller ones"));
  }
  const auto bytes = std::make_shared<std::string>(*std::move(inflated));
  request = {bytes->size(), [bytes] {
               return std::make_unique<protobuf::io::ArrayInputStream>(
                   bytes->data(), static_cast<int>(bytes->size()));
             }};
  return absl::OkStatus();
}

void Call::ReadsEnded() {
  Post([this] {
    reading_ = false;
    OnReadsEnded();
  });
}

void Call::Written(bool ok) {
  strand_.Post([this, self = shared_from_this(), ok] {
    writing_ = false;
    if (ended_) return FinishOnceQuiet();
    ok ? RunEvent([] {}) : End(absl::CancelledError("the client has gone"));
  });
}

void Call::Cancelled() {
  *cancelled_ = true;  // The strand itself may be at work.
  Post([this] { End(absl::CancelledError("the client has gone")); });
}

void Call::OnReadsEnded() { End(absl::CancelledError("the call sent no request")); }

absl::Status Call::Parse(const Incoming& request, protobuf::Message& message) const {
  const uint64_t limit = registry_.resources().settings.limits.message_bytes;
  if (request.size > limit) {
    return LimitError(LimitOn::kRequest, "--max-message-bytes",
                      absl::StrCat("a message of ", request.size, " bytes is above the server's ",
                                   "--max-message-bytes of ", limit, "; send smaller ones"));
  }
  // No message below an eighth of the limit can use up this budget.
  if (auto budget = static_cast<int64_t>(8 * limit); request.size > limit / 8) {
    const auto stream = request.open();
    protobuf::io::CodedInputStream input(stream.get());
    ChargeObjects(input, *message.GetDescriptor(), budget);
    if (budget < 0) {
      return LimitError(
          LimitOn::kRequest, "--max-message-bytes",
          "the message has too many fields for the server's --max-message-bytes; send smaller "
          "ones, or columns");
    }
  }
  if (message.ParseFromBoundedZeroCopyStream(request.open().get(),
                                             static_cast<int>(request.size))) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat("the message is no valid ", message.GetTypeName(),
                                                 "; check that its strings are UTF-8"));
}

void Call::Read() {
  reading_ = true;
  transport_->BeginRead();
}

void Call::Write(const protobuf::Message& response) {
  transport_->BeginWrite(response);
  writing_ = true;
}

void Call::End(const absl::Status& status) {
  if (std::exchange(ended_, true)) return;
  *cancelled_ = true;
  status_ = status;
  metrics().CountError(status_);
  OnEnd();
  FinishOnceQuiet();
}

void Call::FinishOnceQuiet() {
  if (writing_) return;
  in_progress_.Set(0);
  in_namespace_.reset();
  std::exchange(transport_, nullptr)->Finish(status_);
}

}  // namespace subsieve::server
