// One maker of calls for each method of the service.

#ifndef SUBSIEVE_SERVER_CALLS_METHODS_H_
#define SUBSIEVE_SERVER_CALLS_METHODS_H_

#include <memory>

#include "server/calls/call.h"

namespace subsieve::server {

std::shared_ptr<Call> MakeSummarizeCall(Registry& registry);
std::shared_ptr<Call> MakeGetCall(Registry& registry);
std::shared_ptr<Call> MakeWatchCall(Registry& registry);
std::shared_ptr<Call> MakeListCall(Registry& registry);
std::shared_ptr<Call> MakeDeleteCall(Registry& registry);
std::shared_ptr<Call> MakeExportCall(Registry& registry);
std::shared_ptr<Call> MakeMergeCall(Registry& registry);
std::shared_ptr<Call> MakeAssignCall(Registry& registry);
std::shared_ptr<Call> MakeChooseLayoutCall(Registry& registry);
std::shared_ptr<Call> MakeReadElementsCall(Registry& registry);
std::shared_ptr<Call> MakeRerankCall(Registry& registry);
std::shared_ptr<Call> MakeRerankInPartsCall(Registry& registry);

}  // namespace subsieve::server

#endif  // SUBSIEVE_SERVER_CALLS_METHODS_H_
