// Says where on its axis each record of a log lies.

#ifndef SUBSIEVE_CORE_PATTERNS_LOG_CLOCK_H_
#define SUBSIEVE_CORE_PATTERNS_LOG_CLOCK_H_

#include <algorithm>
#include <cstdint>
#include <optional>

#include "core/logs/stamps.h"
#include "core/model/record.h"
#include "core/patterns/tally.h"

namespace subsieve::internal {

// The axis is Arrival::time, a position or the time of arrival, until the log turns out to have
// times of its own. From then on, a record without one has that of the record before it.
struct LogClock {
  // The time that a record gives. A stamp without a year gets the one that brings it nearest to
  // the stamp before it. The first gets the last one that does not put it in the future.
  std::optional<int64_t> TimeOf(const Arrival& arrival, const std::optional<Stamp>& stamp) const {
    if (const std::optional<int64_t>& given = arrival.view->timestamp_micros) {
      return std::clamp(*given, -kLatestTime, kLatestTime);
    }
    if (!stamp) return std::nullopt;
    if (previous) return stamp->Resolve(*previous + (183 * kMicrosPerDay));
    return stamp->Resolve(std::max(arrival.arrived + kMicrosPerDay, 365 * kMicrosPerDay));
  }

  void Save(ByteWriter& writer) const {
    writer.Flag(by_own_time);
    writer.Signed(latest);
    writer.Flag(previous.has_value());
    if (previous) writer.Signed(*previous);
  }

  void Load(ByteReader& reader) {
    by_own_time = reader.Flag();
    latest = std::clamp(reader.Signed(), -kLatestTime, kLatestTime);
    if (reader.Flag()) previous = std::clamp(reader.Signed(), -kLatestTime, kLatestTime);
    reader.Require(previous || !by_own_time);
  }

  bool by_own_time = false;
  int64_t latest = -kLatestTime;         // On the axis.
  std::optional<int64_t> previous = {};  // The last time that a record gave.
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PATTERNS_LOG_CLOCK_H_
