// Prints all that a Reader yields, one JSON object a line, for the tests in this folder.
//
//   print_records [OPTION=VALUE ...] [FILE ...]
//
// The options are the fields of readers::Options, companion=FILE, and count=True to only count.
// SIGINT stops the reading.

#include <array>
#include <charconv>
#include <csignal>
#include <iostream>
#include <map>
#include <string>
#include <vector>

#include "server/readers/reader.h"

namespace subsieve::readers {
namespace {

volatile std::sig_atomic_t interrupted = 0;

std::string Json(std::string_view text) {
  constexpr const char* kHex = "0123456789abcdef";
  std::string quoted = "\"";
  for (const unsigned char c : text) {
    if (c == '"' || c == '\\' || c < ' ') {
      quoted += {'\\', 'u', '0', '0', kHex[c / 16], kHex[c % 16]};
    } else {
      quoted += static_cast<char>(c);
    }
  }
  return quoted + '"';
}

// As a string, since JSON has no NaN.
std::string Json(double number) {
  std::array<char, 32> digits{};
  return Json(
      std::string_view(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr));
}

std::string Json(const LabelView& label) {
  return "[" + Json(label.name) + "," + Json(label.value) + "]";
}

template <typename Item>
std::string Json(std::span<const Item> items) {
  std::string list;
  for (const Item& item : items) list += (list.empty() ? "" : ",") + Json(item);
  return "[" + list + "]";
}

std::string Json(const WeightedNamesView& list) {
  return "[" + Json(list.names) + "," + Json(list.weights) + "]";
}

void Print(const char* kind, const Record& record) {
  const ElementView& element = record.element;
  const auto field = [](const char* name, const auto& value) {
    std::cout << ',' << Json(name) << ':' << Json(value);
  };
  std::cout << R"({"kind":)" << Json(kind) << R"(,"line":)" << record.line;
  field("file", record.file);
  field("original", record.original);
  if (!record.name.empty()) field("name", record.name);
  if (!element.id.empty()) field("id", element.id);
  if (!element.vector.empty()) field("vector", element.vector);
  if (element.tokens) field("tokens", *element.tokens);
  if (element.text) field("text", *element.text);
  if (element.neighbors) field("neighbors", *element.neighbors);
  if (element.score) field("score", *element.score);
  if (element.cost) field("cost", *element.cost);
  if (element.timestamp_micros) std::cout << R"(,"micros":)" << *element.timestamp_micros;
  if (!element.labels.empty()) field("labels", element.labels);
  if (!element.payload.empty()) field("payload", element.payload);
  if (!element.defect.empty()) field("defect", element.defect);
  std::cout << "}\n";
}

void Say(const char* kind, std::string_view message) {
  std::cout << R"({"kind":)" << Json(kind) << R"(,"message":)" << Json(message) << "}\n";
}

absl::Status Drain(const char* kind, Reader& reader) {
  while (true) {
    const absl::StatusOr<const Record*> record = reader.Next();
    if (!record.ok() || *record == nullptr) return record.status();
    Print(kind, **record);
  }
}

absl::Status Run(std::span<char*> arguments) {
  std::vector<std::string> paths;
  std::map<std::string, std::vector<std::string>> values;
  for (const std::string argument : arguments) {
    if (const size_t equals = argument.find('='); equals != std::string::npos) {
      values[argument.substr(0, equals)].push_back(argument.substr(equals + 1));
    } else {
      paths.push_back(argument);
    }
  }
  const auto one = [&](const char* name, const char* otherwise = "") {
    return values[name].empty() ? otherwise : values[name][0];
  };
  const auto choice = [&](const char* name) {
    return one(name).empty() ? std::nullopt : std::optional(one(name) == "True");
  };
  const std::map<std::string, Job> jobs = {
      {"", Job::kSummarize}, {"pick", Job::kPick}, {"logs", Job::kLogs}, {"rerank", Job::kRerank}};
  const Options options{.job = jobs.at(one("job")),
                        .format = one("format", "auto"),
                        .id = one("id"),
                        .text = values["text"],
                        .vector = values["vector"],
                        .score = one("score"),
                        .cost = one("cost"),
                        .timestamp = one("timestamp"),
                        .no_id = one("no_id") == "True",
                        .labels = values["labels"],
                        .objectives = values["objectives"],
                        .needs_cost = one("needs_cost") == "True",
                        .needs_score = one("needs_score") == "True",
                        .prefers_text = one("prefers_text") == "True",
                        .encoding = one("encoding"),
                        .delimiter = one("delimiter"),
                        .decimal = one("decimal"),
                        .header = choice("header"),
                        .quotes = choice("quotes"),
                        .skip_lines = std::stoull(one("skip_lines", "0")),
                        .date_order = one("date_order"),
                        .skip_invalid = one("skip_invalid") == "True",
                        .directed = one("directed") == "True",
                        .scale = one("scale", "auto"),
                        .save_scales = one("save_scales"),
                        .load_scales = one("load_scales")};
  const Hooks hooks{.keep_reading = [] { return std::cout.flush() && interrupted == 0; },
                    .tell =
                        [](Severity severity, std::string_view message) {
                          Say(severity == Severity::kNote ? "note" : "warning", message);
                        }};
  if (one("count") == "True") {
    const absl::StatusOr<uint64_t> count = CountRecords(paths, options, hooks);
    if (count.ok()) Say("count", std::to_string(*count));
    return count.status();
  }
  const auto reader = Reader::Open(paths, options, hooks);
  if (!reader.ok()) return reader.status();
  for (const std::string& path : values["companion"]) {
    const auto companion = (*reader)->OpenCompanion(path);
    if (!companion.ok()) return companion.status();
    if (absl::Status status = Drain("companion", **companion); !status.ok()) return status;
  }
  absl::Status status = Drain("record", **reader);
  Say("header", (*reader)->header());
  const Progress progress = (*reader)->progress();
  Say("progress", std::to_string(progress.bytes_read) + " of " +
                      (progress.bytes_total ? std::to_string(*progress.bytes_total) : "?"));
  return status;
}

}  // namespace
}  // namespace subsieve::readers

int main(int argc, char** argv) {
  std::ios::sync_with_stdio(false);
  std::signal(SIGINT, [](int) { subsieve::readers::interrupted = 1; });
  const absl::Status status = subsieve::readers::Run(std::span(argv, argc).subspan(1));
  if (!status.ok()) {
    subsieve::readers::Say("error", std::string(status.message()));
    subsieve::readers::Say("code", absl::StatusCodeToString(status.code()));
  }
  return 0;
}
