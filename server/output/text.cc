#include "server/output/text.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/time/time.h"
#include "server/output/escape.h"
#include "server/output/numbers.h"

namespace subsieve::output {
namespace {

// "ALGORITHM_STREAMING_GREEDY" without "ALGORITHM_" is "streaming-greedy".
std::string EnumText(const std::string& name, const std::string& prefix) {
  if (!name.starts_with(prefix)) return "unknown";
  return absl::StrReplaceAll(absl::AsciiStrToLower(name.substr(prefix.size())), {{"_", "-"}});
}

// Rounded down, since it is a promise; but not by the last bit of a division.
int Percent(double ratio) { return static_cast<int>(std::min(ratio, 1.0) * 100 + 1e-7); }

std::string Certificate(const v1::Summary& summary) {
  double certain = summary.guarantee_in_expectation() ? 0 : summary.guarantee();
  if (summary.has_upper_bound() && summary.value() >= 0) {
    const double bound = summary.upper_bound();
    certain = std::max(certain, bound > 0 ? summary.value() / bound : 1);
  }
  if (summary.guarantee_in_expectation() && Percent(summary.guarantee()) > Percent(certain)) {
    return absl::StrCat(", on average at least ", Percent(summary.guarantee()),
                        "% of the best possible");
  }
  if (Percent(certain) == 0) return "";
  return absl::StrCat(", at least ", Percent(certain), "% of the best possible");
}

// Similarities are float32, so a value nearer to 1 than this is 1.
constexpr double kLeastError = 1e-6;

// A value is at most 1. Where it is nearer to that than to 0, what it lacks is what tells.
std::string VersusRandom(double ours, double random) {
  constexpr char kSample[] = " a random sample does";
  const bool by_error = random > 0.5;
  double change = ours > 0 ? 1 : 0;
  if (by_error) {
    change = 1 - (std::max(1 - ours, kLeastError) / std::max(1 - random, kLeastError));
  } else if (random > 0) {
    change = (ours / random) - 1;
  }
  // Rounded toward zero, so that noise is not reported as a difference.
  const double percent = std::trunc(100 * std::abs(change));
  const char* const verdict = change > 0 ? "better than" : "worse than";
  if (percent == 0) return absl::StrCat("about as well as", kSample);
  if (percent >= 100) return absl::StrCat("far ", verdict, kSample);
  if (!by_error) return absl::StrCat(percent, "% ", verdict, kSample);
  return absl::StrCat(verdict, kSample, ", with ", percent, change > 0 ? "% less" : "% more",
                      " error");
}

}  // namespace

std::string RecordText(const v1::ChosenElement& chosen) {
  const v1::Element& element = chosen.element();
  if (!element.payload().empty()) return element.payload();
  if (element.has_text()) return element.text();
  if (!element.id().empty()) return element.id();
  return absl::StrCat(chosen.source(), chosen.source().empty() ? "" : ":", chosen.position());
}

std::string SkippedText(const v1::Summary& summary) {
  std::vector<std::string> skipped;
  for (const auto& [count, kind] : {std::pair{summary.invalid(), " invalid"},
                                    {summary.duplicates(), " with a repeated id"},
                                    {summary.late(), " late"}}) {
    if (count > 0) skipped.push_back(WithCommas(count) + kind);
  }
  return skipped.empty() ? "" : absl::StrCat(" (skipped: ", absl::StrJoin(skipped, ", "), ")");
}

std::string RandomComparison(const v1::Summary& summary) {
  if (!summary.has_random_value()) return "";
  const double ours = summary.value();
  const double random = summary.random_value();
  // Values near 1 differ in their later digits.
  const double random_error = std::max(1 - random, kLeastError);
  const int digits = 3 + static_cast<int>(std::max(-std::log10(random_error), 0.0));
  return absl::StrFormat("they represent the data %s (%.*g against %.*g)",
                         VersusRandom(ours, random), digits, ours, digits, random);
}

std::string FiguresLine(const v1::Summary& summary) {
  std::string line = absl::StrCat(WithCommas(summary.elements_size()), " of ",
                                  Counted(summary.seen(), "record"), SkippedText(summary));
  if (summary.elements().empty()) return line;
  if (summary.has_random_value()) return absl::StrCat(line, "; ", RandomComparison(summary));
  absl::StrAppend(&line, "; ", ObjectiveText(summary));
  if (summary.has_gamma()) absl::StrAppend(&line, " (gamma ", summary.gamma(), ")");
  absl::StrAppend(&line, " ", summary.value(), Certificate(summary));
  if (!summary.has_guarantee() && !summary.has_upper_bound()) {
    absl::StrAppend(&line, "; no guarantee: ", summary.no_guarantee_reason());
  }
  return line;
}

std::vector<std::string> Shortcomings(const v1::Summary& summary) {
  constexpr int kMostListed = 10;
  std::vector<std::string> lines;
  if (!summary.short_reason().empty()) {
    lines.push_back(absl::StrCat("fewer than ", summary.k(), ": ", summary.short_reason()));
  }
  for (int i = 0; i < std::min(summary.unmet_minimums_size(), kMostListed); ++i) {
    const v1::UnmetMinimum& unmet = summary.unmet_minimums(i);
    lines.push_back(absl::StrCat("--at-least is not met for ", unmet.label(), ":", unmet.value(),
                                 ", which has ", unmet.chosen(), " of ", unmet.required()));
  }
  if (summary.unmet_minimums_size() > kMostListed) {
    lines.push_back(absl::StrCat("nor for ", summary.unmet_minimums_size() - kMostListed,
                                 " more; --output json lists them"));
  }
  return lines;
}

std::string ObjectiveText(const v1::Summary& summary) {
  return absl::StrJoin(summary.objectives(), " + ", [](std::string* text, const auto& term) {
    if (term.has_weight() && term.weight() != 1) absl::StrAppend(text, term.weight(), " ");
    *text += term.name();
  });
}

std::string AlgorithmText(v1::Algorithm algorithm) {
  if (algorithm == v1::ALGORITHM_UNSPECIFIED) algorithm = v1::ALGORITHM_AUTO;
  return EnumText(v1::Algorithm_Name(algorithm), "ALGORITHM_");
}

std::string StateText(v1::SessionState state) {
  return EnumText(v1::SessionState_Name(state), "SESSION_STATE_");
}

std::string SessionsTable(const std::vector<v1::SessionInfo>& sessions) {
  using Row = std::array<std::string, 10>;
  const bool trouble = std::ranges::any_of(sessions, [](auto& s) { return !s.problem().empty(); });
  std::vector<Row> rows = {{"NAME", "STATE", "K", "SEEN", "RETAINED", "MEMORY", "STREAMS",
                            "DURABLE", "UPDATED", trouble ? "PROBLEM" : ""}};
  for (const v1::SessionInfo& session : sessions) {
    rows.push_back(
        {EscapeForTerminal(session.name()), StateText(session.state()),
         absl::StrCat(session.config().k()), absl::StrCat(session.seen()),
         absl::StrCat(session.retained()), InBytes(session.retained_bytes()),
         absl::StrCat(session.streams()), session.durable() ? "yes" : "no",
         absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixMicros(session.updated_micros()),
                          absl::UTCTimeZone()),
         EscapeForTerminal(session.problem())});
  }
  std::array<size_t, Row().size()> widths{};
  for (const Row& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], WidthOf(row[i]));
  }
  std::string table;
  for (const Row& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      absl::StrAppend(&table, row[i], std::string(widths[i] - WidthOf(row[i]) + 2, ' '));
    }
    absl::StripTrailingAsciiWhitespace(&table);
    table += '\n';
  }
  return table;
}

}  // namespace subsieve::output
