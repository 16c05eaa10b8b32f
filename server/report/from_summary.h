// From the protocol's messages to what is drawn.

#ifndef SUBSIEVE_SERVER_REPORT_FROM_SUMMARY_H_
#define SUBSIEVE_SERVER_REPORT_FROM_SUMMARY_H_

#include "server/report/report.h"
#include "subsieve/v1/config.pb.h"
#include "subsieve/v1/summary.pb.h"

namespace subsieve::report {

// Fills in all but `title`, `header` and `sample`. The map needs the elements' vectors.
Report FromSummary(const v1::Summary& summary, const v1::Config& config);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_FROM_SUMMARY_H_
