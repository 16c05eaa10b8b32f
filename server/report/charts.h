// Bar charts of the items, as figures with inline SVG. Each is empty if there is nothing to draw.

#ifndef SUBSIEVE_SERVER_REPORT_CHARTS_H_
#define SUBSIEVE_SERVER_REPORT_CHARTS_H_

#include <string>

#include "server/report/report.h"

namespace subsieve::report {

// Each item's gain, their running total, and the upper bound.
std::string DrawGains(const Report& report);

// How many records each item stands for, largest first.
std::string DrawCounts(const Report& report);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_CHARTS_H_
