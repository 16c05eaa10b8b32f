#include "server/readers/parser.h"

#include <algorithm>
#include <utility>

#include "server/readers/cells.h"
#include "server/readers/names.h"

namespace subsieve::readers {

Options Settled(Options options) {
  std::ranges::sort(options.labels);
  const auto repeats = std::ranges::unique(options.labels);
  options.labels.erase(repeats.begin(), repeats.end());
  // The objective of a job stands for the job, which then decides what is read.
  if (options.job == Job::kSummarize) {
    if (std::ranges::count(options.objectives, "representatives") > 0) options.job = Job::kPick;
    if (std::ranges::count(options.objectives, "patterns") > 0) options.job = Job::kLogs;
  }
  if (options.job != Job::kSummarize) options.objectives.clear();
  // The server finds a log record's level in its text.
  if (options.job == Job::kLogs) std::erase(options.labels, "level");
  return options;
}

Needs NeedsOf(const Options& options) {
  Needs needs{.score = options.job == Job::kRerank};
  for (const std::string& name : options.objectives) {
    if (name == "coverage") {
      needs.tokens = true;
    } else if (name == "graph-cut") {
      needs.neighbors = true;
    } else if (name != "score") {
      needs.vector = true;
    }
    needs.similarity = needs.similarity || name == "facility-location" || name == "log-det" ||
                       name == "saturated-coverage" || name == "similarity-cut";
    needs.score = needs.score || name == "score" || name == "relevance";
    needs.non_negative = needs.non_negative || name == "features";
    needs.probabilities = needs.probabilities || name == "probabilistic-cover";
  }
  return needs;
}

bool NamesColumns(const Options& options) {
  return !options.id.empty() || !options.text.empty() || !options.vector.empty() ||
         !options.score.empty() || !options.cost.empty() || !options.timestamp.empty() ||
         !options.labels.empty();
}

void InputFile::Note(const std::string& message) const {
  if (!hooks.tell || !agreement.notes.insert(message).second) return;
  hooks.tell(Severity::kNote, std::string(file) + ": " + message);
}

void InputFile::Warn(const std::string& message) const {
  if (!hooks.tell) return;
  hooks.tell(Severity::kWarning, file.empty() ? message : std::string(file) + ": " + message);
}

TextWish TextWishOf(const InputFile& input) {
  if (input.options.only_text) return TextWish::kOnly;
  const std::optional<Meaning>& agreed = input.agreement.meaning;
  const bool first = input.options.prefers_text || (agreed && agreed->kind == Meaning::Kind::kText);
  return first ? TextWish::kFirst : TextWish::kNone;
}

absl::Status RefuseColumns(const InputFile& input, std::string_view format,
                           std::initializer_list<std::string_view> offers) {
  if (input.companion) return absl::OkStatus();
  const Options& options = input.options;
  const std::string start = "this is read as " + std::string(format) + ", which has no ";
  const std::string remedy = "; use a table or JSON Lines, or name the format with --format";
  for (const auto& [flag, given] : {std::pair{"--id", !options.id.empty()},
                                    {"--text", !options.text.empty()},
                                    {"--vector", !options.vector.empty()},
                                    {"--score", !options.score.empty()},
                                    {"--cost", !options.cost.empty()},
                                    {"--timestamp", !options.timestamp.empty()}}) {
    if (given) {
      return absl::FailedPreconditionError(std::string(start) + "column for " + flag + remedy);
    }
  }
  const auto unknown = std::ranges::find_if(options.labels, [&](const std::string& label) {
    return std::ranges::find(offers, label) == offers.end();
  });
  if (unknown == options.labels.end()) return absl::OkStatus();
  const std::vector<std::string> names(offers.begin(), offers.end());
  return absl::FailedPreconditionError(
      start + "label " + Quote(*unknown) +
      (names.empty() ? remedy : "; " + SuggestName(names, *unknown)));
}

}  // namespace subsieve::readers
