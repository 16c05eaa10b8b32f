// ChooseLayout and ReadElements. They touch no session, so their work happens on the call's strand.

#include <memory>
#include <optional>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/calls/methods.h"
#include "server/input/batch.h"
#include "server/input/convert.h"
#include "server/output/sending.h"
#include "server/readers/layout.h"
#include "server/readers/log_records.h"
#include "server/sessions/registry.h"
#include "subsieve/v1/interpretation.pb.h"

namespace subsieve::server {
namespace {

class ChooseLayoutCall final : public Call {
 public:
  using Call::Call;

 private:
  void OnRequest(Incoming incoming) override {
    v1::ChooseLayoutRequest further;
    v1::ChooseLayoutRequest& request = chooser_ ? further : first_;
    absl::Status status = Parse(incoming, request);
    if (status.ok()) {
      status = registry().resources().Run({quota().memory().get(), true, requester()}, [&] {
        if (!chooser_) chooser_.emplace(first_, output::ReaderOptionsFor(first_.config()));
        return chooser_->Add(request.rows());
      });
    }
    status.ok() ? Read() : End(status);
  }

  void OnReadsEnded() override {
    if (!chooser_) return Call::OnReadsEnded();
    v1::ChooseLayoutResponse response;
    const absl::Status status = chooser_->Choose(response);
    if (status.ok()) Write(response);
    End(status);
  }

  void OnEnd() override { chooser_.reset(); }

  v1::ChooseLayoutRequest first_;
  std::optional<readers::LayoutChooser> chooser_;
};

class ReadElementsCall final : public Call {
 public:
  using Call::Call;

 private:
  void OnRequest(Incoming incoming) override {
    v1::ReadElementsRequest request;
    v1::ReadElementsResponse response;
    absl::Status status = Parse(incoming, request);
    if (status.ok()) {
      status = registry().resources().Run({quota().memory().get(), true, requester()}, [&] {
        if (!request.has_lines()) return ReadBatch(request, response);
        const v1::LogLines& lines = request.lines();
        return readers::ReadLogLines(
            lines,
            output::ReaderOptionsFor(lines.config(), {.job = readers::Job::kLogs,
                                                      .skip_invalid = request.skip_invalid()}),
            response);
      });
    }
    if (status.ok()) Write(response);
    End(status);
  }

  absl::Status ReadBatch(const v1::ReadElementsRequest& request,
                         v1::ReadElementsResponse& response) const {
    if (!request.has_batch()) return absl::InvalidArgumentError("give a `batch` or `lines`");
    // Under these rules no text is split.
    Batch batch(registry().resources().settings.limits, {.log_records = true});
    SUBSIEVE_SERVER_TRY(batch.Read(request.batch()));
    for (const ElementView& element : batch.elements()) {
      if (!element.defect.empty() && !request.skip_invalid()) {
        return absl::InvalidArgumentError(
            absl::StrCat("element ", response.elements_size(), ": ", std::string(element.defect)));
      }
      ToProto(element.defect.empty() ? ToElement(element) : Element(), *response.add_elements());
    }
    batch.AddFilledCells(*response.mutable_filled_cells());
    return absl::OkStatus();
  }
};

}  // namespace

std::shared_ptr<Call> MakeChooseLayoutCall(Registry& registry) {
  return std::make_shared<ChooseLayoutCall>(registry);
}

std::shared_ptr<Call> MakeReadElementsCall(Registry& registry) {
  return std::make_shared<ReadElementsCall>(registry);
}

}  // namespace subsieve::server
