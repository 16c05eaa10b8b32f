#include "server/readers/times.h"

#include <cmath>

#include "server/readers/cells.h"
#include "server/readers/remedy.h"

namespace subsieve::readers {
namespace {

// Seconds since the Unix epoch; or milli-, micro- or nanoseconds, where seconds would lie beyond
// the year 5000.
absl::StatusOr<int64_t> EpochToMicros(double number) {
  double micros = number * 1e6;
  for (const double limit : {1e11, 1e14, 1e17}) {
    if (std::abs(number) >= limit) micros = number * (1e14 / limit);
  }
  if (std::abs(micros) >= 1e17) return absl::InvalidArgumentError("the time is out of range");
  return std::llround(micros);
}

absl::StatusOr<int64_t> ParseDate(std::string_view cell, DateOrder order) {
  const std::optional<Moment> moment = ReadMoment(cell, order);
  if (!moment) {
    return absl::InvalidArgumentError(Quote(cell) +
                                      " is not a time such as 2024-01-31T09:30:00Z or 1706693400");
  }
  if (moment->century_is_guessed) {
    return absl::InvalidArgumentError(Quote(cell) + " lacks a full year");
  }
  if (moment->order_is_guessed) {
    return WithRemedy(Quote(cell) + " may have the day or the month first",
                      "say which with --date-order dmy or --date-order mdy");
  }
  return moment->micros;
}

}  // namespace

absl::StatusOr<int64_t> TimeReader::Read(std::string_view cell) {
  const std::optional<double> number = ParsePlainNumber(cell);
  if (!number) return ParseDate(cell, order_);
  if (compact_ == false || *number == 0) return EpochToMicros(*number);
  // Programs write whole numbers as 20240131.0 or 2.0240131e7 too, and a double has 15 digits.
  const bool whole = std::abs(*number) < 1e15 && *number == std::floor(*number);
  absl::StatusOr<int64_t> date =
      ParseDate(whole ? std::to_string(std::llround(*number)) : cell, order_);
  if (!compact_) compact_ = date.ok();
  if (!*compact_) return EpochToMicros(*number);
  if (date.ok()) return date;
  return absl::InvalidArgumentError(Quote(cell) +
                                    " is not a date such as 20240131, as the first is");
}

}  // namespace subsieve::readers
