// The Assign stream. It touches no session, so all its work happens on the call's strand.

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "server/base/status.h"
#include "server/calls/methods.h"
#include "server/input/batch.h"
#include "server/input/convert.h"
#include "server/sessions/envelope.h"
#include "server/sessions/registry.h"
#include "subsieve/assigner.h"
#include "subsieve/v1/messages.pb.h"

namespace subsieve::server {
namespace {

class AssignCall final : public Call {
 public:
  using Call::Call;

 private:
  void OnRequest(Incoming incoming) override {
    v1::AssignRequest request;
    absl::Status status = Parse(incoming, request);
    if (status.ok()) status = Handle(request);
    if (!status.ok()) End(status);
  }

  void OnReadsEnded() override {
    End(assigner_ != nullptr
            ? absl::OkStatus()
            : absl::InvalidArgumentError("the stream ended before the last part of its assigner"));
  }

  // The next batch is read while the answer to this one is written, and no further.
  void Advance() override {
    if (!writing() && response_) Write(*std::exchange(response_, std::nullopt));
    if (!reading() && !response_) Read();
  }

  void OnEnd() override {
    assigner_.reset();
    held_.reset();
  }

  absl::Status Handle(const v1::AssignRequest& request) {
    if (assigner_ == nullptr ? !request.has_assigner() : !request.has_batch()) {
      return absl::InvalidArgumentError(
          "an Assign stream sends all the parts of one assigner, and then batches");
    }
    if (!held_) {
      held_.emplace(quota());
      memory_ = quota().NewSessionAccount();
    }
    return registry().resources().Run({memory_.get(), true, requester()}, [&] {
      return request.has_batch() ? Assign(request.batch()) : Collect(request.assigner());
    });
  }

  absl::Status Collect(const v1::ExportPart& part) {
    const Resources& resources = registry().resources();
    SUBSIEVE_SERVER_TRY(held_->TryAdd(part.data().size()));
    exported_ += part.data();
    if (part.more()) return absl::OkStatus();

    const std::string exported = std::exchange(exported_, {});
    const absl::StatusOr<Envelope> envelope =
        UnwrapSent(EnvelopeKind::kAssigner, "the assigner", exported);
    SUBSIEVE_SERVER_TRY(envelope.status());
    auto made = Assigner::Create(envelope->state, resources.MakeEnvironment());
    SUBSIEVE_SERVER_TRY(made.status());
    SUBSIEVE_SERVER_TRY(CheckLimits((*made)->config(), resources.settings.limits));
    assigner_ = *std::move(made);
    text_rules_ = TextRules::For(assigner_->config(), envelope->header.keep_numbers());
    return absl::OkStatus();
  }

  absl::Status Assign(const v1::Push& push) {
    Batch batch(registry().resources().settings.limits, text_rules_);
    SUBSIEVE_SERVER_TRY(batch.Read(push));
    v1::AssignResponse& response = response_.emplace();
    batch.AddFilledCells(*response.mutable_filled_cells());
    for (const Assignment& each : assigner_->Assign(batch.elements())) {
      response.add_representatives(each.representative ? static_cast<int32_t>(*each.representative)
                                                       : -1);
      response.add_similarities(each.similarity);
    }
    return absl::OkStatus();
  }

  std::string exported_;
  std::optional<Holding> held_;
  std::shared_ptr<MemoryAccount> memory_;
  std::unique_ptr<Assigner> assigner_;
  TextRules text_rules_;
  std::optional<v1::AssignResponse> response_;
};

}  // namespace

std::shared_ptr<Call> MakeAssignCall(Registry& registry) {
  return std::make_shared<AssignCall>(registry);
}

}  // namespace subsieve::server
