// The offsets by which the protocol cuts strings or lists that are laid end to end.

#ifndef SUBSIEVE_SERVER_READERS_ENDS_H_
#define SUBSIEVE_SERVER_READERS_ENDS_H_

#include <google/protobuf/repeated_field.h>

#include <algorithm>
#include <cstdint>
#include <string>

#include "absl/status/status.h"

namespace subsieve::readers {

using Ends = google::protobuf::RepeatedField<uint32_t>;

inline absl::Status CheckEnds(const Ends& ends, size_t total) {
  if (std::is_sorted(ends.begin(), ends.end()) && (ends.empty() ? 0 : *ends.rbegin()) == total) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError("`ends` must never fall, and the last must be " +
                                    std::to_string(total));
}

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_ENDS_H_
