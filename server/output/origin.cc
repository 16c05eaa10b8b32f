#include "server/output/origin.h"

#include "absl/strings/numbers.h"

namespace subsieve::output {

std::optional<Origin> OriginOf(const v1::Element& element) {
  for (const v1::Label& label : element.labels()) {
    if (label.name() != kOriginLabel) continue;
    const size_t colon = label.value().rfind(':');
    uint64_t line = 0;
    if (colon != std::string::npos && absl::SimpleAtoi(label.value().substr(colon + 1), &line)) {
      return Origin{label.value().substr(0, colon), line};
    }
  }
  return std::nullopt;
}

std::string OriginText(const v1::Element& element) {
  const std::optional<Origin> origin = OriginOf(element);
  return origin ? origin->file + ':' + std::to_string(origin->line) : "";
}

}  // namespace subsieve::output
