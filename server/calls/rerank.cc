#include "server/calls/methods.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/input/batch.h"
#include "server/input/convert.h"
#include "server/input/utf8.h"
#include "server/sessions/registry.h"
#include "subsieve/rerank.h"
#include "subsieve/v1/interpretation.pb.h"

namespace subsieve::server {
namespace {

// The hits of a request, into which they point.
struct Hits {
  absl::Status Read(const v1::RerankRequest& request, const Limits& limits) {
    const TextRules rules{.keep_numbers = request.config().keep_numbers()};
    batches.emplace_back(limits, rules).ReadRows(request.hits());
    for (const v1::Push& push : request.batches()) {
      SUBSIEVE_SERVER_TRY(batches.emplace_back(limits, rules).Read(push));
    }
    for (const Batch& batch : batches) {
      views.insert(views.end(), batch.elements().begin(), batch.elements().end());
    }
    if (request.scores().empty()) return absl::OkStatus();
    if (std::cmp_not_equal(request.scores_size(), views.size())) {
      return absl::InvalidArgumentError(absl::StrCat("there are ", request.scores_size(),
                                                     " scores for ", views.size(),
                                                     " hits; give one for each, or none"));
    }
    auto view = views.begin();
    for (const double score : request.scores()) {
      (view++)->score = std::isnan(score) ? std::nullopt : std::optional(score);
    }
    return absl::OkStatus();
  }

  std::deque<Batch> batches;
  std::vector<ElementView> views;
};

absl::Status Explain(const Reranked& result) {
  if (result.invalid.empty()) return NameSessionLimit(result.status);
  const auto& [index, cause] = result.invalid.front();
  absl::Status status = absl::InvalidArgumentError(absl::StrCat("hit ", index, ": ", cause));
  status.SetPayload(kElementKey, absl::Cord(absl::string_view(absl::StrCat("hits/", index))));
  return status;
}

absl::Status RerankHits(v1::RerankRequest& request, const Resources& resources,
                        v1::RerankResponse& response) {
  const Limits& limits = resources.settings.limits;
  Hits hits;
  SUBSIEVE_SERVER_TRY(hits.Read(request, limits));
  // The limit on k is for what can be chosen.
  const uint32_t k = request.config().k();
  request.mutable_config()->set_k(std::min<size_t>(k, hits.views.size()));
  absl::StatusOr<Config> config = FromProto(request.config(), limits);
  SUBSIEVE_SERVER_TRY(config.status());
  config->k = k;
  RerankOptions options{.config = *std::move(config), .skip_invalid = request.skip_invalid()};
  if (request.has_diversity()) options.diversity = request.diversity();
  Reranked result = Rerank(hits.views, std::move(options), resources.MakeEnvironment());
  if (!result.status.ok()) return Explain(result);

  const Answer answer{std::make_shared<Summary>(std::move(result.summary)), k, /*finished=*/true};
  size_t next = 0;
  while (FillPart(answer, request.options(), next, *response.mutable_summary())) {
  }
  response.mutable_unscored()->Add(result.unscored.begin(), result.unscored.end());
  for (const auto& [index, cause] : result.invalid) {
    if (response.skipped_size() == kMostSkippedListed) break;
    v1::InvalidElement& listed = *response.add_skipped();
    listed.set_index(static_cast<uint32_t>(index));
    listed.set_offset(index);
    listed.set_cause(WireMessage(absl::InvalidArgumentError(cause)));
  }
  for (const Batch& batch : hits.batches) batch.AddFilledCells(*response.mutable_filled_cells());
  return absl::OkStatus();
}

class RerankCall final : public Call {
 public:
  RerankCall(Registry& registry, bool in_parts) : Call(registry), in_parts_(in_parts) {}

 private:
  void OnRequest(Incoming incoming) override {
    const absl::Status status = in_parts_ ? Collect(incoming) : Parse(incoming, *request_);
    if (!status.ok()) return End(status);
    in_parts_ ? Read() : OnReadsEnded();
  }

  void OnReadsEnded() override {
    Resources& resources = registry().resources();
    const std::shared_ptr<MemoryAccount> memory = quota().NewSessionAccount();
    v1::RerankInPartsResponse response;
    const absl::Status status = resources.Run({memory.get(), true, requester()}, [&] {
      return RerankHits(*request_, resources, *response.mutable_answer());
    });
    if (status.ok()) in_parts_ ? Write(response) : Write(response.answer());
    End(status);
  }

  void OnEnd() override {
    request_.reset();
    held_.reset();
  }

  absl::Status Collect(const Incoming& incoming) {
    v1::RerankInPartsRequest step;
    SUBSIEVE_SERVER_TRY(Parse(incoming, step));
    SUBSIEVE_SERVER_TRY((held_ ? *held_ : held_.emplace(quota())).TryAdd(step.SpaceUsedLong()));
    request_->MergeFrom(step.part());
    return absl::OkStatus();
  }

  const bool in_parts_;
  std::unique_ptr<v1::RerankRequest> request_ = std::make_unique<v1::RerankRequest>();
  std::optional<Holding> held_;
};

}  // namespace

std::shared_ptr<Call> MakeRerankCall(Registry& registry) {
  return std::make_shared<RerankCall>(registry, /*in_parts=*/false);
}

std::shared_ptr<Call> MakeRerankInPartsCall(Registry& registry) {
  return std::make_shared<RerankCall>(registry, /*in_parts=*/true);
}

}  // namespace subsieve::server
