#include "server/network/service.h"

#include <google/protobuf/message.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/input/utf8.h"
#include "server/sessions/registry.h"
#include "subsieve/v1/service.grpc.pb.h"

namespace subsieve::server {
namespace {

using Generated = v1::SubsieveService;
using RawReactor = grpc::ServerGenericBidiReactor;

// In the order of Method.
constexpr std::array<const char*, kMethodCount> kNames = {
    "Summarize",     "GetSummary",    "WatchSummary",  "ListSessions",
    "DeleteSession", "ExportSession", "MergeSessions", "Assign",
    "ChooseLayout",  "ReadElements",  "Rerank",        "RerankInParts"};

// Only moves messages. It deletes itself when gRPC is done with it.
class Reactor final : public RawReactor, public Transport {
 public:
  Reactor(grpc::CallbackServerContext& context, std::shared_ptr<Call> call)
      : context_(context), call_(std::move(call)) {
    call_->Start(*this);
  }

 private:
  void BeginRead() override { StartRead(&request_); }

  void BeginWrite(const google::protobuf::Message& response) override {
    const grpc::Slice slice(response.ByteSizeLong());
    std::ignore = response.SerializeWithCachedSizesToArray(const_cast<uint8_t*>(slice.begin()));
    response_ = grpc::ByteBuffer(&slice, 1);
    StartWrite(&response_);
  }

  void Finish(const absl::Status& status) override {
    for (const char* key : {kLimitKey, kFlagKey, kElementKey}) {
      if (const std::string value = Payload(status, key); !value.empty()) {
        context_.AddTrailingMetadata(key, value);
      }
    }
    RawReactor::Finish({static_cast<grpc::StatusCode>(status.code()), WireMessage(status)});
  }

  void OnReadDone(bool ok) override {
    if (!ok) return call_->ReadsEnded();
    const auto buffer = std::make_shared<grpc::ByteBuffer>();
    buffer->Swap(&request_);
    call_->Received({buffer->Length(),
                     [buffer] { return std::make_unique<grpc::ProtoBufferReader>(buffer.get()); }});
  }

  void OnWriteDone(bool ok) override {
    response_.Clear();
    call_->Written(ok);
  }

  void OnCancel() override { call_->Cancelled(); }
  void OnDone() override { delete this; }

  grpc::CallbackServerContext& context_;
  const std::shared_ptr<Call> call_;
  grpc::ByteBuffer request_, response_;
};

using Interpreting = Generated::WithGenericMethod_ChooseLayout<
    Generated::WithGenericMethod_ReadElements<Generated::WithGenericMethod_Rerank<
        Generated::WithGenericMethod_RerankInParts<Generated::Service>>>>;

// Reflection lists a service only if one of its methods is registered, so Summarize is.
using OnlySummarize = Generated::WithRawCallbackMethod_Summarize<
    Generated::WithGenericMethod_GetSummary<Generated::WithGenericMethod_WatchSummary<
        Generated::WithGenericMethod_ListSessions<Generated::WithGenericMethod_DeleteSession<
            Generated::WithGenericMethod_ExportSession<Generated::WithGenericMethod_MergeSessions<
                Generated::WithGenericMethod_Assign<Interpreting>>>>>>>>;

// On the wire, every kind of method is a stream of bytes each way. Taking them all as such means
// that a caller is checked before its request is read, that parsing happens on our workers, and
// that a message that fails to parse is not mistaken for the end of its stream.
class RawService final : public server::Service,
                         public OnlySummarize,
                         public grpc::CallbackGenericService {
 public:
  RawService(Registry& registry, Authenticator authenticator, std::vector<OtherMethod> others)
      : registry_(registry), authenticator_(std::move(authenticator)), others_(std::move(others)) {
    for (int i = 0; i < kMethodCount; ++i) {
      methods_[absl::StrCat("/", Generated::service_full_name(), "/", kNames[i])] =
          static_cast<Method>(i);
    }
  }

 private:
  using OnlySummarize::Summarize;
  RawReactor* Summarize(grpc::CallbackServerContext* context) override {
    return new Reactor(*context, Call::Make(Method::kSummarize, registry_, Identify(*context)));
  }

  RawReactor* CreateReactor(grpc::GenericCallbackServerContext* context) override {
    if (const auto own = methods_.find(context->method()); own != methods_.end()) {
      return new Reactor(*context, Call::Make(own->second, registry_, Identify(*context)));
    }
    for (const OtherMethod& other : others_) {
      if (context->method() == other.path)
        return new Reactor(*context, other.make(Identify(*context)));
    }
    return CallbackGenericService::CreateReactor(context);
  }

  absl::StatusOr<Caller> Identify(const grpc::CallbackServerContext& context) const {
    if (!authenticator_) return Caller();
    const auto found = context.client_metadata().find("authorization");
    if (found == context.client_metadata().end()) return authenticator_("");
    return authenticator_({found->second.data(), found->second.size()});
  }

  Registry& registry_;
  const Authenticator authenticator_;
  const std::vector<OtherMethod> others_;
  std::map<std::string, Method> methods_;
};

}  // namespace

std::unique_ptr<Service> AddService(grpc::ServerBuilder& builder, Registry& registry,
                                    Authenticator authenticator, std::vector<OtherMethod> others) {
  // Above the limit, so that the usual refusal is ours, which names the flag.
  builder.SetMaxReceiveMessageSize(static_cast<int>(std::min<uint64_t>(
      4 * registry.resources().settings.limits.message_bytes, std::numeric_limits<int>::max())));
  // gRPC would inflate a message whole before it checks the size, so the calls do that themselves.
  // They know gzip data by its first byte, which is not possible for deflate's.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  auto service =
      std::make_unique<RawService>(registry, std::move(authenticator), std::move(others));
  builder.RegisterService(service.get());
  builder.RegisterCallbackGenericService(service.get());
  return service;
}

}  // namespace subsieve::server
