// POST /v1/rerank: the hits are read as `subsieve rerank` reads JSON Lines.

#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/base/status.h"
#include "server/http/json.h"
#include "server/http/reading.h"
#include "server/http/routes.h"
#include "server/input/convert.h"
#include "server/output/json.h"
#include "server/output/sending.h"
#include "server/sessions/registry.h"

namespace subsieve::server::http {
namespace {

// The call counts hits from 0, and a reader from 1.
absl::Status AsTheReaderNamesIt(const absl::Status& status) {
  const std::string element = Payload(status, kElementKey);
  uint64_t index = 0;
  if (!absl::SimpleAtoi(absl::StripPrefix(element, "hits/"), &index)) return status;
  return absl::InvalidArgumentError(absl::StrCat(
      "hits:", index + 1, absl::StripPrefix(status.message(), absl::StrCat("hit ", index)),
      "; fix the hit or pass skip_invalid=true"));
}

class Reranking {
 public:
  explicit Reranking(const Request& request)
      : query_(request.query),
        most_elements_(request.registry.resources().settings.limits.batch_elements) {}

  // The serialized request.
  absl::StatusOr<std::string> Read(const std::string& json) {
    absl::StatusOr<RerankBody> body = RerankBodyFromJson(json);
    SUBSIEVE_SERVER_TRY(body.status());
    v1::RerankRequest& ask = body->request;
    v1::Config& config = *ask.mutable_config();
    readers::Options options = ReadingOptions(query_);
    options.job = readers::Job::kRerank;
    options.prefers_text = !config.focus().empty();
    ask.set_skip_invalid(options.skip_invalid);
    ask.mutable_options()->set_omit_features(!query_.Switch("with_features", false));
    const auto hits = readers::Reader::OpenBytes(
        "hits", body->hits, output::ReaderOptionsFor(config, options), warnings_.Hooks());
    if (!hits.ok()) return Unreadable(hits.status());
    SUBSIEVE_SERVER_TRY(ReadAll(**hits, /*are_hits=*/true, *ask.mutable_hits()));
    SUBSIEVE_SERVER_TRY(ReadAll(*(*hits)->OpenCompanionBytes("given", body->given), false,
                                *config.mutable_given()));
    SUBSIEVE_SERVER_TRY(ReadAll(*(*hits)->OpenCompanionBytes("query", body->query), false,
                                *config.mutable_focus()));
    return ask.SerializeAsString();
  }

  std::string Answer(v1::RerankResponse response) {
    for (v1::ChosenElement& chosen : *response.mutable_summary()->mutable_elements()) {
      v1::Element& element = *chosen.mutable_element();
      if (element.id().empty()) element.set_id(hits_[chosen.position()].name);
    }
    if (!response.unscored().empty()) {
      warnings_.Add(absl::StrCat("hits:", response.unscored(0) + 1,
                                 ": hits without a score, such as this, count as the worst"));
    }
    for (const v1::InvalidElement& skipped : response.skipped()) {
      // The reader has warned of the others.
      if (hits_[skipped.index()].unreadable) continue;
      warnings_.Add(absl::StrCat("hits:", skipped.index() + 1, ": ", skipped.cause(), "; skipped"));
    }
    std::string json =
        output::SummaryJson(response.summary(), query_.Switch("with_features", false));
    return json.insert(json.rfind('}'), R"(, "warnings": )" + warnings_.Json());
  }

 private:
  absl::Status ReadAll(readers::Reader& reader, bool are_hits,
                       google::protobuf::RepeatedPtrField<v1::Element>& elements) {
    output::ElementMaker maker({});
    while (true) {
      const absl::StatusOr<const readers::Record*> next = reader.Next();
      if (!next.ok()) return Unreadable(next.status());
      if (*next == nullptr) return absl::OkStatus();
      if (std::cmp_equal(elements.size(), most_elements_)) {
        return LimitError(LimitOn::kRequest, "--max-batch-elements",
                          absl::StrCat("there are more hits than the server's ",
                                       "--max-batch-elements of ", most_elements_, "; send fewer"));
      }
      const readers::Record& record = **next;
      const bool unreadable = !record.element.defect.empty();
      if (are_hits) hits_.push_back({std::string(record.name), unreadable});
      if (!unreadable) {
        ToProto(ToElement(are_hits ? maker.Make(record) : record.element), *elements.Add());
      } else if (are_hits) {
        elements.Add();
      }
    }
  }

  struct Hit {
    std::string name;
    bool unreadable;
  };

  const Query& query_;
  const uint64_t most_elements_;
  std::vector<Hit> hits_;
  Warnings warnings_;
};

}  // namespace

void RerankHits(const SharedRequest& request) {
  const auto reranking = std::make_shared<Reranking>(*request);
  absl::StatusOr<std::string> ask = reranking->Read(std::exchange(request->body->bytes, {}));
  if (!ask.ok()) return request->Fail(ask.status());
  const auto answer = std::make_shared<std::string>();
  Exchange::Run<v1::RerankResponse>(
      request->MakeCall(Method::kRerank), request->stop, {*std::move(ask)},
      [reranking, answer](const auto& response, Exchange& /*exchange*/) {
        *answer = reranking->Answer(response);
      },
      [then = request->Then([request, answer] { request->respond({.body = std::move(*answer)}); })](
          const absl::Status& status) { then(AsTheReaderNamesIt(status)); });
}

}  // namespace subsieve::server::http
