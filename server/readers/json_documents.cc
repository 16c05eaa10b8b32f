#include "server/readers/json_documents.h"

#include <algorithm>
#include <map>
#include <optional>

#include "absl/strings/ascii.h"
#include "server/readers/cells.h"
#include "server/readers/fields.h"
#include "server/readers/json_paths.h"
#include "server/readers/json_repair.h"

namespace subsieve::readers {
namespace {

// Names are repeated in every record, so a small document could unfold into a vast one.
constexpr size_t kMostUnfoldedBytes = size_t{256} << 20;

class RecordBuilder {
 public:
  void Add(size_t row, std::string_view name, JsonValue value) {
    if (bytes_ > kMostUnfoldedBytes) return;
    if (row >= records_.size()) records_.resize(row + 1);
    const std::string member = JsonString(name) + ":" + simdjson::minify(value);
    records_[row].append(records_[row].empty() ? "" : ",").append(member);
    bytes_ += member.size();
  }

  Unwrapped Finish(const std::string& remark) {
    if (bytes_ > kMostUnfoldedBytes) {
      return {.remark = R"(this table is too large to unfold; write it with orient="records")"};
    }
    for (std::string& record : records_) record = "{" + record + "}";
    return {std::move(records_), remark};
  }

 private:
  std::vector<std::string> records_;
  size_t bytes_ = 0;
};

std::vector<std::string_view> KeysOf(JsonValue value) {
  std::vector<std::string_view> keys;
  if (JsonObject object; value.get(object) == simdjson::SUCCESS) {
    for (const auto member : object) keys.push_back(member.key);
  }
  return keys;
}

bool AreRowNumbers(const std::vector<std::string_view>& keys) {
  return std::ranges::all_of(keys, [](std::string_view key) {
    return !key.empty() && std::ranges::all_of(key, absl::ascii_isdigit);
  });
}

constexpr const char* kOrientAdvice =
    "the whole file is one record; if it is a table, write it with pandas' "
    R"(to_json(orient="records", lines=True))";

// {column: {row: value}}, which is pandas' default.
Unwrapped UnwrapColumns(JsonObject object) {
  RecordBuilder builder;
  std::map<std::string_view, size_t> rows;
  size_t columns = 0;
  for (const auto [name, column] : object) {
    JsonObject cells;
    if (column.get(cells) != simdjson::SUCCESS || !AreRowNumbers(KeysOf(column))) continue;
    ++columns;
    for (const auto [row, cell] : cells) {
      builder.Add(rows.try_emplace(row, rows.size()).first->second, name, cell);
    }
  }
  if (rows.empty() || columns * 2 <= object.size()) return {};
  if (columns < object.size()) return {.remark = kOrientAdvice};
  return builder.Finish(R"(reading it as a table that pandas wrote with orient="columns")");
}

// {row: {column: value}}
Unwrapped UnwrapRows(JsonValue root, JsonObject object) {
  const std::vector<std::string_view> inner = KeysOf(object.begin().value());
  for (const auto member : object) {
    if (object.size() < 2 || inner.empty() || KeysOf(member.value) != inner) return {};
  }
  // With an index of words, rows cannot be told from columns.
  if (!AreRowNumbers(KeysOf(root))) return {.remark = kOrientAdvice};
  Unwrapped rows{.remark = R"(reading it as a table that pandas wrote with orient="index")"};
  for (const auto member : object) rows.records.push_back(simdjson::minify(member.value));
  return rows;
}

// {"columns": [...], "data": [[...], ...]}
Unwrapped UnwrapSplit(JsonObject object) {
  JsonArray columns;
  JsonArray data;
  if (object["columns"].get(columns) != simdjson::SUCCESS ||
      object["data"].get(data) != simdjson::SUCCESS) {
    return {};
  }
  std::vector<std::string> names;
  for (const JsonValue name : columns) AppendText(name, names.emplace_back());
  RecordBuilder builder;
  size_t row = 0;
  for (const JsonValue item : data) {
    JsonArray cells;
    if (item.get(cells) != simdjson::SUCCESS || cells.size() != names.size()) return {};
    size_t column = 0;
    for (const JsonValue cell : cells) builder.Add(row, names[column++], cell);
    ++row;
  }
  return builder.Finish(R"(reading it as a table that pandas wrote with orient="split")");
}

// {name: [value, ...], ...}
Unwrapped UnwrapLists(JsonObject object) {
  RecordBuilder builder;
  std::optional<size_t> length;
  for (const auto [name, column] : object) {
    JsonArray cells;
    if (column.get(cells) != simdjson::SUCCESS || cells.size() < 2 || object.size() < 2 ||
        cells.size() != length.value_or(cells.size())) {
      return {};
    }
    length = cells.size();
    size_t row = 0;
    for (const JsonValue cell : cells) builder.Add(row++, name, cell);
  }
  return builder.Finish("reading its lists as the columns of a table");
}

struct ObjectList {
  std::string path;
  JsonArray items;
};

void FindObjectLists(JsonObject object, const std::string& prefix, std::vector<ObjectList>& lists) {
  for (const auto [key, value] : object) {
    if (!value.is_object() && !value.is_array()) continue;
    const std::string path = prefix + std::string(key);
    if (JsonObject inner; value.get(inner) == simdjson::SUCCESS && path != "schema") {
      if (std::ranges::count(prefix, '.') < 3) FindObjectLists(inner, path + ".", lists);
    } else if (value.is_array() && value.at(0).is_object() && !HasSpeakers(value)) {
      lists.push_back({path, value.get_array().value_unsafe()});
    }
  }
}

Unwrapped UnwrapList(JsonObject object) {
  std::vector<ObjectList> lists;
  FindObjectLists(object, "", lists);
  if (lists.empty()) return {};
  if (lists.size() > 1) {
    return {.remark =
                "the whole file is one record; to read the items of one of its lists, pipe "
                "it through jq -c '." +
                lists[0].path + "[]'"};
  }
  Unwrapped items{.remark = "the records are the items of " + Quote(lists[0].path)};
  for (const JsonValue item : lists[0].items) items.records.push_back(simdjson::minify(item));
  return items;
}

}  // namespace

Unwrapped UnwrapDocument(std::string_view text, bool wrappers) {
  simdjson::dom::parser parser;
  JsonValue root;
  JsonObject object;
  if ((parser.parse(text.data(), text.size()).get(root) != simdjson::SUCCESS &&
       parser.parse(RepairJson(text).text).get(root) != simdjson::SUCCESS) ||
      root.get(object) != simdjson::SUCCESS || object.size() == 0) {
    return {};
  }
  // An element's own weights may be keyed by numbers too.
  if (object["tokens"].is_object() || object["neighbors"].is_object()) {
    if (!object["text"].is_object()) return {};
  }
  Unwrapped found = UnwrapColumns(object);
  if (found.remark.empty()) found = UnwrapRows(root, object);
  if (found.remark.empty()) found = UnwrapSplit(object);
  if (!wrappers || object["text"].is_string() || object["tokens"].is_array()) return found;
  if (found.remark.empty()) found = UnwrapLists(object);
  return found.remark.empty() ? UnwrapList(object) : found;
}

}  // namespace subsieve::readers
