#include "server/http/reading.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "server/output/escape.h"

namespace subsieve::server::http {
namespace {

std::string WithParameterNames(std::string_view message) {
  return absl::StrReplaceAll(std::string(message), {{"body: ", ""},
                                                    {"body:", "line "},
                                                    {"--skip-invalid", "skip_invalid=true"},
                                                    {"--text", "text="},
                                                    {"--vector", "vector="},
                                                    {"--id", "id="},
                                                    {"--score", "score="},
                                                    {"--cost", "cost="},
                                                    {"--timestamp", "timestamp="}});
}

}  // namespace

readers::Options ReadingOptions(const Query& query) {
  return {.format = "jsonl",
          .id = query.Text("id"),
          .text = SplitList(query.Text("text")),
          .vector = SplitList(query.Text("vector")),
          .score = query.Text("score"),
          .cost = query.Text("cost"),
          .timestamp = query.Text("timestamp"),
          .encoding = "utf-8",
          .skip_invalid = query.Switch("skip_invalid", false)};
}

absl::Status Unreadable(const absl::Status& status) {
  return absl::InvalidArgumentError(WithParameterNames(std::string(status.message())));
}

void Warnings::Add(std::string_view message) {
  constexpr size_t kMostWarnings = 20;
  if (quoted_.size() < kMostWarnings) quoted_.push_back(output::JsonString(message));
}

readers::Hooks Warnings::Hooks() {
  return {.tell = [this](readers::Severity severity, std::string_view message) {
    if (severity == readers::Severity::kWarning) Add(WithParameterNames(message));
  }};
}

std::string Warnings::Json() const { return absl::StrCat("[", absl::StrJoin(quoted_, ", "), "]"); }

}  // namespace subsieve::server::http
