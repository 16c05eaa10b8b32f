// What the figures of one size share.

#ifndef SUBSIEVE_SERVER_REPORT_FIGURE_H_
#define SUBSIEVE_SERVER_REPORT_FIGURE_H_

#include <string>

#include "absl/strings/str_format.h"

namespace subsieve::report {

inline constexpr double kWidth = 520;
inline constexpr double kHeight = 320;

// Maps an interval of values onto one of pixels.
struct Axis {
  double low;
  double high;
  double from;
  double to;

  double operator()(double value) const {
    return high > low ? from + ((value - low) / (high - low) * (to - from)) : (from + to) / 2;
  }
};

// `svg` is drawn in kWidth by kHeight units. `caption` is HTML.
inline std::string DrawFigure(const char* id, const char* heading, const std::string& svg,
                              const std::string& caption) {
  return absl::StrFormat(
      R"(<figure id="%s"><h2>%s</h2><svg viewBox="0 0 %g %g" role="img" aria-label="%s">%s</svg>)"
      "<figcaption>%s</figcaption></figure>",
      id, heading, kWidth, kHeight, heading, svg, caption);
}

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_FIGURE_H_
