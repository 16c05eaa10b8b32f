#include "server/readers/json_paths.h"

#include <charconv>
#include <cstdint>
#include <utility>

#include "server/readers/names.h"

namespace subsieve::readers {
namespace {

std::optional<JsonValue> Member(JsonValue object, std::string_view key) {
  JsonValue value;
  if (object.at_key(key).get(value) != simdjson::SUCCESS) return std::nullopt;
  return value;
}

std::optional<JsonValue> MemberInAnySpelling(JsonValue parent, std::string_view key) {
  JsonObject object;
  if (parent.get(object) != simdjson::SUCCESS) return std::nullopt;
  if (const auto exact = Member(parent, key)) return exact;
  const std::string folded = FoldName(key);
  for (const auto [other, value] : object) {
    if (!folded.empty() && FoldName(other) == folded) return value;
  }
  return std::nullopt;
}

void CollectInList(JsonArray items, std::string_view path, std::vector<JsonValue>& found) {
  const bool bracket = path.starts_with('[');
  const size_t end = path.find_first_of(bracket ? "]" : ".[");
  const std::string_view step = path.substr(0, end).substr(bracket ? 1 : 0);
  const std::string_view rest =
      end == std::string_view::npos ? "" : path.substr(end + (bracket ? 1 : 0));
  int64_t index = 0;
  const auto [stop, error] = std::from_chars(step.data(), step.data() + step.size(), index);
  if (error != std::errc() || stop != step.data() + step.size()) {
    for (const JsonValue item : items) CollectPath(item, bracket ? rest : path, found);
    return;
  }
  if (index < 0) index += static_cast<int64_t>(items.size());
  if (JsonValue item; items.at(index).get(item) == simdjson::SUCCESS)
    CollectPath(item, rest, found);
}

// Folded, as a name is.
std::string SpeakerOf(JsonValue turn) {
  for (const char* key : {"role", "from", "speaker"}) {
    const std::optional<JsonValue> name = MemberInAnySpelling(turn, key);
    if (name && name->is_string()) return FoldName(name->get_string().value_unsafe());
  }
  return "";
}

std::optional<JsonValue> WhatIsSaid(JsonValue turn) {
  if (const auto content = MemberInAnySpelling(turn, "content")) return content;
  if (SpeakerOf(turn).empty()) return std::nullopt;
  const auto value = MemberInAnySpelling(turn, "value");
  return value ? value : MemberInAnySpelling(turn, "text");
}

void AppendTurn(JsonValue turn, std::string& text) {
  const std::string speaker = SpeakerOf(turn);
  const std::optional<JsonValue> said = WhatIsSaid(turn);
  if (!said || speaker == "system" || speaker == "developer") return;
  JsonArray parts;
  if (said->get(parts) != simdjson::SUCCESS) {
    AppendStrings(*said, text);
    return;
  }
  for (const JsonValue part : parts) {
    if (const auto words = part.is_object() ? Member(part, "text") : part)
      AppendStrings(*words, text);
  }
}

}  // namespace

void CollectPath(JsonValue value, std::string_view path, std::vector<JsonValue>& found) {
  if (path.empty() || value.is_null()) {
    found.push_back(value);
    return;
  }
  if (const auto exact = Member(value, path)) {
    found.push_back(*exact);
    return;
  }
  if (path.starts_with('.')) path.remove_prefix(1);
  if (JsonArray items; value.get(items) == simdjson::SUCCESS) CollectInList(items, path, found);
  if (!value.is_object()) return;
  // A key may have dots of its own.
  const size_t before = found.size();
  std::string tried;
  for (size_t end = 0; end != std::string_view::npos && found.size() == before;) {
    end = path.find_first_of(".[", end + 1);
    if (const auto member = MemberInAnySpelling(value, path.substr(0, end))) {
      // More punctuation leads to the same member, and trying it again would multiply at each
      // level.
      std::string folded = FoldName(path.substr(0, end)) + ".";
      if (std::exchange(tried, folded) == folded) continue;
      CollectPath(*member, end == std::string_view::npos ? "" : path.substr(end), found);
    }
  }
}

std::optional<JsonValue> LookUp(JsonValue value, std::string_view path) {
  if (const auto exact = Member(value, path)) return exact->is_null() ? std::nullopt : exact;
  std::vector<JsonValue> found;
  CollectPath(value, path, found);
  for (const JsonValue one : found) {
    if (!one.is_null()) return one;
  }
  return std::nullopt;
}

bool IsNumberArray(JsonValue value) {
  JsonValue first;
  return value.is_array() && value.at(0).get(first) == simdjson::SUCCESS &&
         (first.is_number() || IsNumberArray(first));
}

bool IsConversation(JsonValue value) {
  JsonArray turns;
  if (value.get(turns) != simdjson::SUCCESS) return false;
  // A turn that only calls a tool may have no content.
  for (const JsonValue turn : turns) {
    if (WhatIsSaid(turn)) return true;
    if (SpeakerOf(turn).empty()) break;
  }
  return false;
}

bool HasSpeakers(JsonValue value) {
  return IsConversation(value) && !SpeakerOf(value.at(0).value_unsafe()).empty();
}

void AppendStrings(JsonValue value, std::string& text) {
  if (std::string_view part; value.get(part) == simdjson::SUCCESS) {
    text.append(text.empty() || part.empty() ? "" : " ").append(part);
  } else if (JsonArray items; value.get(items) == simdjson::SUCCESS) {
    for (const JsonValue item : items) AppendStrings(item, text);
  } else if (JsonObject members; value.get(members) == simdjson::SUCCESS) {
    for (const auto member : members) AppendStrings(member.value, text);
  }
}

void AppendText(JsonValue value, std::string& text) {
  if (value.is_number()) {
    text.append(text.empty() ? "" : " ").append(simdjson::minify(value));
  } else if (JsonArray turns; IsConversation(value) && value.get(turns) == simdjson::SUCCESS) {
    for (const JsonValue turn : turns) AppendTurn(turn, text);
  } else {
    AppendStrings(value, text);
  }
}

}  // namespace subsieve::readers
