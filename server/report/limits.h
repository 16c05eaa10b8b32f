// How much of each quota, minimum and budget the items use.

#ifndef SUBSIEVE_SERVER_REPORT_LIMITS_H_
#define SUBSIEVE_SERVER_REPORT_LIMITS_H_

#include <string>

#include "server/report/report.h"

namespace subsieve::report {

std::string DrawLimits(const Report& report);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_LIMITS_H_
