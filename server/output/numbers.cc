#include "server/output/numbers.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace subsieve::output {

std::string WithCommas(uint64_t number) {
  std::string digits = std::to_string(number);
  for (size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

std::string Counted(uint64_t number, std::string_view noun) {
  return WithCommas(number) + ' ' + std::string(noun) + (number == 1 ? "" : "s");
}

std::string InBytes(uint64_t bytes) {
  if (bytes < 1024) return absl::StrCat(bytes, " B");
  double amount = static_cast<double>(bytes) / 1024;
  const char* prefix = "KMGTPE";
  for (; amount >= 1024; amount /= 1024) ++prefix;
  return absl::StrFormat("%.1f %ciB", amount, *prefix);
}

std::string Share(uint64_t part, uint64_t whole) {
  if (part == 0) return "0%";
  if (part >= whole) return "100%";
  const double percent = 100 * static_cast<double>(part) / static_cast<double>(whole);
  if (percent < 0.1) return "<0.1%";
  return percent > 99.9 ? ">99.9%" : absl::StrFormat("%.1f%%", percent);
}

}  // namespace subsieve::output
