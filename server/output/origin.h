// The file and line that a record came from. They travel as a label, which checkpoints and merges
// keep like any other.

#ifndef SUBSIEVE_SERVER_OUTPUT_ORIGIN_H_
#define SUBSIEVE_SERVER_OUTPUT_ORIGIN_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "subsieve/v1/element.pb.h"

namespace subsieve::output {

// Its value is "FILE:LINE".
inline constexpr std::string_view kOriginLabel = "subsieve.origin";

struct Origin {
  std::string file;
  uint64_t line = 0;
};

std::optional<Origin> OriginOf(const v1::Element& element);

// "FILE:LINE", or nothing.
std::string OriginText(const v1::Element& element);

}  // namespace subsieve::output

#endif  // SUBSIEVE_SERVER_OUTPUT_ORIGIN_H_
