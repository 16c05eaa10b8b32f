#include "server/readers/nested_column.h"

#include <algorithm>

#include "server/readers/fields.h"
#include "server/readers/json_repair.h"

namespace subsieve::readers {
namespace {

// With no parent, it is null in every row.
class PathColumn final : public NestedColumn {
 public:
  PathColumn(std::string name, NestedColumn* parent, std::string rest)
      : NestedColumn(std::move(name), ColumnType::kJson), parent_(parent), rest_(std::move(rest)) {
    derived = true;
    absent = parent == nullptr;
  }

  bool Has(size_t row) override {
    found_.clear();
    if (const auto value = parent_ == nullptr ? std::nullopt : parent_->Value(row)) {
      CollectPath(*value, rest_, found_);
    }
    std::erase_if(found_, [](JsonValue value) { return value.is_null(); });
    return !found_.empty();
  }

  void AppendJson(size_t row, std::string& json) override {
    Has(row);
    for (const JsonValue& value : found_) {
      if (found_.size() > 1) json += &value == found_.data() ? '[' : ',';
      json += simdjson::minify(value);
    }
    if (found_.size() > 1) json += ']';
  }

 private:
  NestedColumn* parent_;
  std::string rest_;
  std::vector<JsonValue> found_;
};

}  // namespace

std::optional<JsonValue> NestedColumn::Value(size_t row) {
  if (std::exchange(parsed_row_, row) == row) return parsed_;
  parsed_.reset();
  if (!Has(row)) return parsed_;
  json_.clear();
  AppendJson(row, json_);
  JsonValue value;
  // What is no JSON is at least a text.
  if (parser_.parse(json_).get(value) == simdjson::SUCCESS ||
      parser_.parse(RepairJson(json_).text).get(value) == simdjson::SUCCESS ||
      parser_.parse(JsonString(json_)).get(value) == simdjson::SUCCESS) {
    parsed_ = value;
    return parsed_;
  }
  throw std::bad_alloc();
}

JsonValue NestedColumn::Start(size_t row) {
  values_.StartRecord();
  const std::optional<JsonValue> value = Value(row);
  if (value) return *value;
  parsed_row_.reset();
  return parser_.parse(std::string("null")).value();
}

std::string_view NestedColumn::Text(size_t row) {
  const JsonValue value = Start(row);
  if (value.is_null()) return "";
  if (!value.is_array() && !value.is_object()) return values_.ReadName("", value);
  std::string& text = values_.NewString();
  AppendText(value, text);
  return text;
}

std::string_view NestedColumn::EveryString(size_t row) {
  const JsonValue value = Start(row);
  std::string& text = values_.NewString();
  AppendStrings(value, text);
  return text.empty() ? Text(row) : text;
}

double NestedColumn::NumberOrNan(size_t row) {
  return type() == ColumnType::kJson ? JsonValues::AsNumber(Start(row)).value_or(NAN) : NAN;
}

std::optional<size_t> NestedColumn::Length(size_t row) {
  const JsonValue value = Start(row);
  if (value.is_array()) return value.get_array().value_unsafe().size();
  if (value.is_object()) return value.get_object().value_unsafe().size();
  return std::nullopt;
}

absl::Status NestedColumn::AppendVector(size_t row, std::vector<float>& vector) {
  values_.AppendNumbers("", Start(row), vector);
  return values_.status();
}

absl::StatusOr<WeightedNamesView> NestedColumn::Names(size_t row) {
  const JsonValue value = Start(row);
  if (value.is_string()) return Column::Names(row);
  const WeightedNamesView names = values_.ReadNames("", value, names_, /*skip_nulls=*/true);
  if (!values_.status().ok()) return values_.status();
  return names;
}

absl::Status NestedColumn::AppendLabels(size_t row, std::vector<Label>& labels) {
  if (JsonObject object; Start(row).get(object) == simdjson::SUCCESS) {
    std::vector<LabelView> views;
    for (const auto [name, value] : object) values_.AppendLabels(name, value, views);
    for (const auto& [name, value] : views)
      labels.push_back({std::string(name), std::string(value)});
  }
  return values_.status();
}

void NestedColumn::Profile(size_t row, FieldProfile& profile) {
  values_.Profile(Start(row), profile);
}

void AddPathColumn(const std::string& path, Table& table) {
  const auto find = [&](std::string_view name) {
    const auto found = std::ranges::find(table.columns, name, &Column::name);
    return found == table.columns.end() ? nullptr : found->get();
  };
  if (path.empty() || find(path) != nullptr) return;
  // A name may have dots of its own, so the longest that fits is taken.
  for (size_t end = path.size();
       end > 0 && (end = path.find_last_of(".[", end - 1)) < path.size();) {
    if (Column* const parent = find(std::string_view(path).substr(0, end));
        parent != nullptr && parent->nested() && !parent->derived) {
      table.columns.push_back(
          std::make_unique<PathColumn>(path, static_cast<NestedColumn*>(parent), path.substr(end)));
      return;
    }
  }
  if (table.from_objects) table.columns.push_back(std::make_unique<PathColumn>(path, nullptr, ""));
}

}  // namespace subsieve::readers
