// Pictures of the whole summary, in which each item links to its row. Each is empty if there is
// nothing to draw.

#ifndef SUBSIEVE_SERVER_REPORT_MAPS_H_
#define SUBSIEVE_SERVER_REPORT_MAPS_H_

#include <string>

#include "server/report/listing.h"
#include "server/report/report.h"

namespace subsieve::report {

// The chosen vectors among the sample.
std::string DrawMap(const Report& report, const Listing& listing);

// For items with no vector: a tile for each, whose area is its count.
std::string DrawTreemap(const Report& report, const Listing& listing);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_MAPS_H_
