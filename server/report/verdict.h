// What a summary is worth, in sentences, and the settings that it was made with.

#ifndef SUBSIEVE_SERVER_REPORT_VERDICT_H_
#define SUBSIEVE_SERVER_REPORT_VERDICT_H_

#include <string>

#include "server/report/report.h"

namespace subsieve::report {

std::string DrawVerdict(const Report& report);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_VERDICT_H_
