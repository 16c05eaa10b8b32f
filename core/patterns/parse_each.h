// Parsing is most of a log's cost and needs no state, so it is spread over the host's threads.

#ifndef SUBSIEVE_CORE_PATTERNS_PARSE_EACH_H_
#define SUBSIEVE_CORE_PATTERNS_PARSE_EACH_H_

#include <optional>
#include <span>

#include "absl/functional/function_ref.h"
#include "core/logs/stamps.h"
#include "core/model/record.h"
#include "core/patterns/wording.h"
#include "core/problem/settings.h"

namespace subsieve::internal {

// Calls `visit` for each record in order, on this thread, with its wording and the time in its
// text.
void ParseEach(
    const Settings& settings, std::span<const Arrival> arrivals,
    absl::FunctionRef<void(const Arrival&, const Wording&, const std::optional<Stamp>&)> visit);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PATTERNS_PARSE_EACH_H_
