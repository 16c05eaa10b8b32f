// Answers as JSON, for `--output json` and for HTTP. docs/cli.md lists the keys.

#ifndef SUBSIEVE_SERVER_OUTPUT_JSON_H_
#define SUBSIEVE_SERVER_OUTPUT_JSON_H_

#include <cstdint>
#include <string>
#include <vector>

#include "subsieve/v1/messages.pb.h"

namespace subsieve::output {

// Each is one line, with its line break. The keys of `representatives` and `patterns` appear only
// in their summaries.
std::string SummaryJson(const v1::Summary& summary, bool with_features);
std::string SessionJson(const v1::SessionInfo& session);
std::string SessionsJson(const std::vector<v1::SessionInfo>& sessions);
std::string PushJson(const v1::SessionInfo& session, uint64_t pushed, uint64_t offset);

}  // namespace subsieve::output

#endif  // SUBSIEVE_SERVER_OUTPUT_JSON_H_
