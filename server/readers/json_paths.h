// Finds fields and conversations in parsed JSON.

#ifndef SUBSIEVE_SERVER_READERS_JSON_PATHS_H_
#define SUBSIEVE_SERVER_READERS_JSON_PATHS_H_

#include <simdjson.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace subsieve::readers {

using JsonArray = simdjson::dom::array;
using JsonObject = simdjson::dom::object;
using JsonValue = simdjson::dom::element;

// Adds the values at a path, nulls included. Dots lead into objects and through lists, where a
// number takes one item: messages.content, messages.0.content, messages[-1].content.
void CollectPath(JsonValue value, std::string_view path, std::vector<JsonValue>& found);

// The first of them that is not null.
std::optional<JsonValue> LookUp(JsonValue value, std::string_view path);

// A list that starts with a number, or with such a list.
bool IsNumberArray(JsonValue value);

// As docs/input.md defines it.
bool IsConversation(JsonValue value);

// A conversation beyond doubt, and no list of documents that have a `content`.
bool HasSpeakers(JsonValue value);

// Adds every string in the value, at any depth, with spaces between them.
void AppendStrings(JsonValue value, std::string& text);

// Likewise, but of a conversation only what is said, and a lone number as it is written.
void AppendText(JsonValue value, std::string& text);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_JSON_PATHS_H_
