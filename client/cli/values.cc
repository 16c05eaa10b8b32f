#include "client/cli/values.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "client/cli/usage.h"
#include "server/output/escape.h"
#include "server/readers/names.h"
#include "subsieve/config.h"

namespace subsieve::cli {

absl::StatusOr<uint64_t> ParseCount(const std::string& text, uint64_t least, uint64_t most) {
  uint64_t count = 0;
  if (!absl::SimpleAtoi(text, &count) || count < least) {
    return BadUsage("expected a whole number of at least ", least);
  }
  if (count > most) return BadUsage("expected at most ", most);
  return count;
}

absl::StatusOr<double> ParseNumber(const std::string& text) {
  double number = 0;
  if (!absl::SimpleAtod(text, &number) || !std::isfinite(number)) {
    return BadUsage("expected a finite number, such as 0.5");
  }
  return number;
}

absl::StatusOr<double> ParseFraction(const std::string& text) {
  const absl::StatusOr<double> number = ParseNumber(text);
  if (number.ok() && *number >= 0 && *number <= 1) return *number;
  return BadUsage("expected a number from 0 to 1");
}

absl::StatusOr<double> ParsePercentage(const std::string& text) {
  const absl::StatusOr<double> number = ParseNumber(std::string(absl::StripSuffix(text, "%")));
  if (number.ok() && *number > 0 && *number <= 100) return *number;
  return BadUsage("expected a percentage above 0 and at most 100, such as 10%");
}

absl::StatusOr<std::chrono::microseconds> ParseDuration(const std::string& text) {
  // A century keeps every sum with a clock's reading within 64 bits of nanoseconds.
  constexpr absl::Duration kLongest = absl::Hours(24 * 36525);
  absl::Duration duration = absl::InfiniteDuration();
  absl::string_view number = text;
  if (double days = 0; absl::ConsumeSuffix(&number, "d")) {
    if (absl::SimpleAtod(number, &days)) duration = absl::Hours(24) * days;
  } else if (!absl::ParseDuration(text, &duration)) {
    duration = absl::InfiniteDuration();
  }
  if (duration < absl::ZeroDuration() || duration > kLongest) {
    return BadUsage("expected a time such as 500ms, 90s, 15m, 1h or 7d");
  }
  return absl::ToChronoMicroseconds(duration);
}

absl::StatusOr<uint64_t> ParseSize(const std::string& text) {
  absl::string_view number = text;
  const int shift = absl::ConsumeSuffix(&number, "KiB")   ? 10
                    : absl::ConsumeSuffix(&number, "MiB") ? 20
                    : absl::ConsumeSuffix(&number, "GiB") ? 30
                                                          : 0;
  const auto count = ParseCount(std::string(number), 1, UINT64_MAX >> shift);
  if (!count.ok()) return BadUsage("expected a size such as 4096, 64KiB, 1MiB or 2GiB");
  return *count << shift;
}

absl::StatusOr<v1::LabelCount> ParseLabelCount(const std::string& text) {
  const size_t equals = text.rfind('=');
  const size_t colon = text.find(':');
  const auto count = ParseCount(text.substr(equals + 1), 0, UINT32_MAX);
  if (equals == std::string::npos || std::min(equals, colon) == 0 || !count.ok()) {
    return BadUsage("expected LABEL=N or LABEL:VALUE=N, such as topic=3");
  }
  v1::LabelCount limit;
  limit.set_label(text.substr(0, std::min(equals, colon)));
  if (colon < equals) limit.set_value(text.substr(colon + 1, equals - colon - 1));
  limit.set_count(static_cast<uint32_t>(*count));
  return limit;
}

absl::StatusOr<v1::NestedQuota> ParseNestedQuota(const std::string& text) {
  v1::NestedQuota quota;
  for (const absl::string_view piece : absl::StrSplit(text, ',')) {
    auto level = ParseLabelCount(std::string(absl::StripAsciiWhitespace(piece)));
    if (!level.ok() || level->has_value()) {
      return BadUsage("expected LABEL=N,LABEL=N, outermost first, such as region=10,city=2");
    }
    *quota.add_levels() = *std::move(level);
  }
  return quota;
}

absl::StatusOr<v1::ObjectiveTerm> ParseObjective(const std::string& text) {
  const size_t equals = text.find('=');
  v1::ObjectiveTerm term;
  term.set_name(text.substr(0, equals));
  if (absl::Status known = CheckChoice(term.name(), ObjectiveChoices()); !known.ok()) return known;
  if (equals != std::string::npos) {
    const auto weight = ParseNumber(text.substr(equals + 1));
    if (!weight.ok()) return BadUsage("expected NAME or NAME=WEIGHT, such as coverage=0.5");
    term.set_weight(*weight);
  }
  return term;
}

absl::Status CheckChoice(const std::string& text, const std::vector<std::string>& choices) {
  if (std::ranges::find(choices, text) != choices.end()) return absl::OkStatus();
  if (const std::string guess = readers::NearestName(choices, text); !guess.empty()) {
    return BadUsage("did you mean ", guess, "?");
  }
  return BadUsage("expected one of ", absl::StrJoin(choices, ", "));
}

// A mistyped path must stay an error, and not become a search for its own name.
bool NamesFile(const std::string& query) {
  if (std::error_code ignored; query == "-" || std::filesystem::exists(query, ignored)) return true;
  const std::string extension = std::filesystem::path(query).extension();
  const bool has_extension =
      extension.size() > 1 && absl::ascii_isalpha(extension[1]) &&
      std::all_of(extension.begin() + 1, extension.end(), absl::ascii_isalnum);
  const bool one_word = !absl::StrContains(query, ' ');
  return !output::IsUtf8(query) || (one_word && (has_extension || absl::StrContains(query, '/')));
}

std::vector<std::string> ObjectiveChoices() {
  const std::vector<std::string_view> names = ObjectiveNames();
  return {names.begin(), names.end()};
}

}  // namespace subsieve::cli
