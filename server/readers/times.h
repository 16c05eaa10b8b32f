// The timestamps of one column or field.

#ifndef SUBSIEVE_SERVER_READERS_TIMES_H_
#define SUBSIEVE_SERVER_READERS_TIMES_H_

#include <cstdint>
#include <optional>
#include <string_view>

#include "absl/status/statusor.h"
#include "subsieve/log_syntax.h"

namespace subsieve::readers {

class TimeReader {
 public:
  // `date_order` is as in Options.
  explicit TimeReader(std::string_view date_order)
      : order_(date_order.empty()    ? DateOrder::kUnknown
               : date_order == "dmy" ? DateOrder::kDayFirst
                                     : DateOrder::kMonthFirst) {}

  // Microseconds since the Unix epoch, of a date with an optional time and zone (UTC by default) or
  // of a number. The first number settles whether all are dates such as 20240131, or all count
  // seconds or their thousandths from the epoch.
  absl::StatusOr<int64_t> Read(std::string_view cell);

 private:
  DateOrder order_;
  std::optional<bool> compact_;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_TIMES_H_
