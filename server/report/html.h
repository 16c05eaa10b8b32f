// Text and numbers, made fit for a page.

#ifndef SUBSIEVE_SERVER_REPORT_HTML_H_
#define SUBSIEVE_SERVER_REPORT_HTML_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "absl/time/time.h"
#include "server/output/numbers.h"

namespace subsieve::report {

using output::Counted;
using output::WithCommas;

// Any bytes as text for an element or a quoted attribute, cut after `limit`
// characters. Control characters become their pictures, such as U+241B for escape.
std::string Escape(std::string_view text, size_t limit = 2000);

// Four significant digits, or the whole number with its thousands parted.
std::string FormatNumber(double value);

// Rounded down, so that "at least" stays true.
std::string FormatFloorPercent(double ratio);

// As output::Share, escaped.
std::string FormatShare(uint64_t part, uint64_t whole);

// "2026-01-31 23:59:59", in UTC.
std::string FormatUtc(absl::Time time);

// A horizontal bar that is filled to `part` of `whole`.
std::string DrawBar(double part, double whole);

// A named bar with its figure. `name` is any bytes, and `figure` is HTML.
std::string DrawMeter(std::string_view name, double part, double whole, std::string_view figure);

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_HTML_H_
