// Reads the time at which a log record was written.

#ifndef SUBSIEVE_CORE_LOGS_STAMPS_H_
#define SUBSIEVE_CORE_LOGS_STAMPS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace subsieve::internal {

inline constexpr int64_t kMicrosPerSecond = 1'000'000;
inline constexpr int64_t kMicrosPerDay = 86'400 * kMicrosPerSecond;

// A time without a zone is taken as UTC.
struct Stamp {
  // Microseconds since 1970. Without a year of its own, the last such time up to `latest`.
  int64_t Resolve(int64_t latest) const;

  std::optional<int> year = {};
  int month = 1;
  int day = 1;
  int64_t micros = 0;   // From the start of that day.
  bool syslog = false;  // Written as syslog writes it, so that a host's name may follow.
  // As in Moment.
  bool order_is_guessed = false;
  bool century_is_guessed = false;
};

// Reads a date with a time of day at the start of `text`, and returns its length, or 0.
size_t ReadStamp(std::string_view text, Stamp& stamp);
// Likewise for seconds, milliseconds, microseconds or nanoseconds since 1970, from 2001 to 2039.
size_t ReadEpoch(std::string_view text, Stamp& stamp);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_LOGS_STAMPS_H_
