// Advice that travels with the cause of a bad record.

#ifndef SUBSIEVE_SERVER_READERS_REMEDY_H_
#define SUBSIEVE_SERVER_READERS_REMEDY_H_

#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace subsieve::readers {

// A bad record for which mending or skipping it would be the wrong advice.
absl::Status WithRemedy(const std::string& cause, std::string_view remedy);

// That remedy, or else the advice to fix or skip the record.
std::string RemedyOf(const absl::Status& status);

// The message, with its own remedy if it has one: for a fault that costs no record.
std::string CauseAndRemedy(const absl::Status& status);

// With `place` and a colon before the cause. The remedy stays.
absl::Status Within(const std::string& place, const absl::Status& status);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_REMEDY_H_
