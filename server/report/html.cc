#include "server/report/html.h"

#include <unicode/utf8.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"

namespace subsieve::report {

std::string Escape(std::string_view text, size_t limit) {
  constexpr UChar32 kControlPictures = 0x2400;
  const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
  std::string escaped;
  size_t at = 0;
  for (size_t count = 0; at < text.size() && count < limit; ++count) {
    const size_t start = at;
    UChar32 character = 0;
    U8_NEXT(bytes, at, text.size(), character);
    if (character < 0 || (character >= 0x7f && character <= 0x9f)) {
      escaped += "\ufffd";
    } else if (character < ' ' && character != '\n' && character != '\t') {
      absl::StrAppendFormat(&escaped, "&#%d;", kControlPictures + character);
    } else if (std::string_view("&<>\"'").find(text[start]) != std::string_view::npos) {
      absl::StrAppendFormat(&escaped, "&#%d;", character);
    } else {
      escaped += text.substr(start, at - start);
    }
  }
  return at < text.size() ? escaped + "…" : escaped;
}

std::string FormatNumber(double value) {
  const double size = std::abs(value);
  if (size >= 1000 && size < 1e15) return (value < 0 ? "-" : "") + WithCommas(std::llround(size));
  return absl::StrFormat("%.4g", value);
}

std::string FormatFloorPercent(double ratio) {
  // The nudge keeps 0.29, which is stored as 0.28999..., from showing as 28%.
  const double percent = (ratio * 100) + 1e-9;
  return absl::StrFormat("%g%%",
                         percent < 10 ? std::floor(percent * 10) / 10 : std::floor(percent));
}

std::string FormatShare(uint64_t part, uint64_t whole) {
  return Escape(output::Share(part, whole));
}

std::string FormatUtc(absl::Time time) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S", time, absl::UTCTimeZone());
}

std::string DrawBar(double part, double whole) {
  return absl::StrFormat(
      R"(<svg class="track" aria-hidden="true"><rect width="%.1f%%" height="8" rx="4"/></svg>)",
      whole > 0 ? 100 * std::clamp(part / whole, 0.0, 1.0) : 0);
}

std::string DrawMeter(std::string_view name, double part, double whole, std::string_view figure) {
  return R"(<div class="meter"><bdi>)" + Escape(name, 80) + "</bdi>" + DrawBar(part, whole) +
         "<span>" + std::string(figure) + "</span></div>";
}

}  // namespace subsieve::report
