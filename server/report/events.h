// A log's events: how often each occurred, and when.

#ifndef SUBSIEVE_SERVER_REPORT_EVENTS_H_
#define SUBSIEVE_SERVER_REPORT_EVENTS_H_

#include <string>

#include "server/report/listing.h"
#include "server/report/report.h"

namespace subsieve::report {

// A chart of all the matching events over time, and a table of them.
std::string DrawEvents(const Report& report, const Listing& listing);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_EVENTS_H_
