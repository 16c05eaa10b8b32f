#include "server/readers/json_content.h"

#include <algorithm>
#include <utility>

#include "server/readers/names.h"
#include "server/readers/remedy.h"

namespace subsieve::readers {
namespace {

void ListPaths(JsonValue value, const std::string& prefix, std::vector<std::string>& paths) {
  constexpr size_t kMostPaths = 1'000;
  if (JsonValue first; value.is_array() && value.at(0).get(first) == simdjson::SUCCESS) {
    value = first;
  }
  JsonObject object;
  if (value.get(object) != simdjson::SUCCESS) return;
  for (const auto [key, member] : object) {
    if (paths.size() >= kMostPaths) return;
    // An element's labels are named without a path.
    const std::string path = prefix + std::string(key);
    paths.push_back(path);
    ListPaths(member, path == "labels" ? "" : path + ".", paths);
  }
}

}  // namespace

JsonRecord::JsonRecord(JsonValue value) : root(value), object(value.get_object().value_unsafe()) {
  using Slot = std::pair<std::string_view, std::optional<JsonValue> JsonRecord::*>;
  static constexpr auto kSlots = std::to_array<Slot>({{"id", &JsonRecord::id},
                                                      {"tokens", &JsonRecord::tokens},
                                                      {"labels", &JsonRecord::labels},
                                                      {"cost", &JsonRecord::cost},
                                                      {"vector", &JsonRecord::vector},
                                                      {"text", &JsonRecord::text},
                                                      {"neighbors", &JsonRecord::neighbors},
                                                      {"score", &JsonRecord::score},
                                                      {"timestamp", &JsonRecord::timestamp},
                                                      {"payload", &JsonRecord::payload}});
  for (const auto [key, member] : object) {
    const auto* slot = std::ranges::find(kSlots, key, &Slot::first);
    if (slot != kSlots.end() && !member.is_null()) this->*(slot->second) = member;
  }
}

void TextFields::Survey(JsonValue root) {
  for (size_t at = 0; at < paths_.size(); ++at) {
    found_.clear();
    if (!seen_[at]) CollectPath(root, paths_[at], found_);
    if (!found_.empty()) seen_[at] = true;
  }
}

std::string_view TextFields::Read(JsonValue root, JsonValues& values) {
  std::string& text = values.NewString();
  for (size_t at = 0; at < paths_.size(); ++at) {
    found_.clear();
    CollectPath(root, paths_[at], found_);
    if (!found_.empty()) seen_[at] = true;
    for (const JsonValue value : found_) AppendText(value, text);
  }
  if (std::ranges::count(seen_, true) == 0) {
    values.Fail(WithRemedy(
        "no field " + Quote(paths_[0]) + " for --text (" + SuggestField(root, paths_[0]) + ")",
        "name a field that the records have"));
  }
  return text;
}

void TextFields::WarnOfUnseen(const InputFile& input) const {
  if (std::ranges::count(seen_, true) == 0 || input.options.text.empty() || input.companion) return;
  for (size_t at = 0; at < paths_.size(); ++at) {
    if (!seen_[at]) input.Warn("no record has the field " + Quote(paths_[at]) + "; check --text");
  }
}

void AppendVectorAt(JsonValue root, const std::string& path, JsonValues& values,
                    std::vector<float>& vector) {
  std::vector<JsonValue> found;
  CollectPath(root, path, found);
  if (found.empty()) {
    values.Fail(absl::InvalidArgumentError("no field " + Quote(path) + " for --vector (" +
                                           SuggestField(root, path) + ")"));
  }
  for (const JsonValue value : found) values.AppendNumbers(path, value, vector);
}

std::string SuggestField(JsonValue root, std::string_view wanted) {
  std::vector<std::string> paths;
  ListPaths(root, "", paths);
  return SuggestName(paths, wanted);
}

}  // namespace subsieve::readers
