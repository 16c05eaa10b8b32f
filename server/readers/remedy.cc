#include "server/readers/remedy.h"

#include "absl/strings/cord.h"

namespace subsieve::readers {
namespace {

constexpr const char* kRemedyPayload = "subsieve/remedy";

}  // namespace

absl::Status WithRemedy(const std::string& cause, std::string_view remedy) {
  absl::Status status = absl::InvalidArgumentError(cause);
  status.SetPayload(kRemedyPayload, absl::Cord(absl::string_view(remedy.data(), remedy.size())));
  return status;
}

std::string RemedyOf(const absl::Status& status) {
  const auto remedy = status.GetPayload(kRemedyPayload);
  return remedy ? std::string(*remedy) : "fix the row or pass --skip-invalid";
}

std::string CauseAndRemedy(const absl::Status& status) {
  return std::string(status.message()) +
         (status.GetPayload(kRemedyPayload) ? "; " + RemedyOf(status) : "");
}

absl::Status Within(const std::string& place, const absl::Status& status) {
  absl::Status placed(status.code(), place + ": " + std::string(status.message()));
  if (const auto remedy = status.GetPayload(kRemedyPayload)) {
    placed.SetPayload(kRemedyPayload, *remedy);
  }
  return placed;
}

}  // namespace subsieve::readers
