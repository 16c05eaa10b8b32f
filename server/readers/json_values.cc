#include "server/readers/json_values.h"

#include <array>
#include <charconv>
#include <cmath>

#include "server/readers/cells.h"
#include "server/readers/names.h"
#include "server/readers/number_lists.h"
#include "server/readers/remedy.h"

namespace subsieve::readers {

void JsonValues::StartRecord() {
  status_ = absl::OkStatus();
  strings_used_ = 0;
}

void JsonValues::Fault(std::string_view field, const absl::Status& cause) {
  if (!cause.ok() && status_.ok())
    status_ = field.empty() ? cause : Within("field " + Quote(field), cause);
}

void JsonValues::Expected(std::string_view field, const char* kind, JsonValue value) {
  if (!status_.ok()) return;
  Fault(field,
        absl::InvalidArgumentError(std::string("expected ") + kind + ", found " + Show(value)));
}

std::string JsonValues::Show(JsonValue value) {
  if (value.is_string()) return Quote(value.get_string().value_unsafe());
  if (value.is_array()) return "a list";
  return value.is_object() ? "an object" : simdjson::minify(value);
}

std::string& JsonValues::NewString() {
  if (strings_used_ == strings_.size()) strings_.emplace_back();
  strings_[strings_used_].clear();
  return strings_[strings_used_++];
}

std::string_view JsonValues::ReadName(std::string_view field, JsonValue value) {
  if (value.is_string()) return value.get_string().value_unsafe();
  if (value.is_bool()) return value.get_bool().value_unsafe() ? "true" : "false";
  std::array<char, 32> digits{};
  const auto print = [&](auto number) -> std::string_view {
    return NewString().assign(digits.data(),
                              std::to_chars(digits.begin(), digits.end(), number).ptr);
  };
  if (value.is_int64()) return print(value.get_int64().value_unsafe());
  if (value.is_uint64()) return print(value.get_uint64().value_unsafe());
  if (value.is_number()) return SpellNumber(value.get_double().value_unsafe(), NewString());
  Expected(field, "a string or a number", value);
  return "";
}

std::optional<double> JsonValues::AsNumber(JsonValue value) {
  if (value.is_number()) return value.get_double().value_unsafe();
  if (value.is_string()) return ParsePlainNumber(Trim(value.get_string().value_unsafe()));
  return std::nullopt;
}

double JsonValues::ReadNumber(std::string_view field, JsonValue value) {
  const std::optional<double> number = AsNumber(value);
  if (!number) Expected(field, "a number", value);
  return number.value_or(0);
}

void JsonValues::AppendNumbers(std::string_view field, JsonValue value,
                               std::vector<float>& vector) {
  if (JsonArray items; value.get(items) == simdjson::SUCCESS) {
    for (const JsonValue item : items) {
      if (double number = 0; item.get(number) == simdjson::SUCCESS) {
        vector.push_back(static_cast<float>(number));
      } else if (item.is_array()) {
        AppendNumbers(field, item, vector);
      } else {
        vector.push_back(static_cast<float>(ReadNumber(field, item)));
      }
    }
  } else if (value.is_string()) {
    Fault(field, AppendNumberList(value.get_string().value_unsafe(), vector));
  } else {
    vector.push_back(static_cast<float>(ReadNumber(field, value)));
  }
}

WeightedNamesView JsonValues::ReadNames(std::string_view field, JsonValue value, NameList& list,
                                        bool skip_nulls) {
  list.names.clear();
  list.weights.clear();
  if (JsonArray items; value.get(items) == simdjson::SUCCESS) {
    for (const JsonValue item : items) {
      if (skip_nulls && item.is_null()) continue;
      std::string_view name;
      if (item.get(name) != simdjson::SUCCESS) name = ReadName(field, item);
      list.names.push_back(name);
    }
  } else if (JsonObject weights; value.get(weights) == simdjson::SUCCESS) {
    for (const auto [name, weight] : weights) {
      if (skip_nulls && weight.is_null()) continue;
      list.names.push_back(name);
      list.weights.push_back(ReadNumber(field, weight));
    }
  } else {
    Expected(field, "a list, or an object of weights", value);
  }
  return {list.names, list.weights};
}

void JsonValues::AppendLabels(std::string_view name, JsonValue value,
                              std::vector<LabelView>& labels) {
  if (JsonArray items; value.get(items) == simdjson::SUCCESS) {
    for (const JsonValue item : items) AppendLabels(name, item, labels);
  } else if (!value.is_null()) {
    labels.push_back({name, Compose(ReadName(name, value), NewString())});
  }
}

void JsonValues::Profile(JsonValue value, FieldProfile& profile) {
  StartRecord();
  JsonValue first;
  const bool quoted_numbers = profile.kind() == NameKind::kEmbedding && value.is_array() &&
                              value.at(0).get(first) == simdjson::SUCCESS && AsNumber(first);
  if (std::string_view text; value.get(text) == simdjson::SUCCESS) {
    if (!IsMissing(Trim(text))) profile.AddString(Trim(text));
  } else if (value.is_number()) {
    profile.AddNumber(value.get_double().value_unsafe());
  } else if (JsonObject weights; value.get(weights) == simdjson::SUCCESS) {
    for (const auto member : weights) {
      if (member.value.is_null()) continue;
      if (member.value.is_number()) profile.AddWeights();
      break;
    }
  } else if (IsNumberArray(value) || quoted_numbers) {
    std::vector<float> numbers;
    AppendNumbers("", value, numbers);
    profile.AddNumberList(numbers);
  } else if (IsConversation(value)) {
    profile.AddConversation();
  } else if (value.is_array()) {
    std::string& strings = NewString();
    AppendStrings(value, strings);
    if (!strings.empty()) profile.AddStrings(strings);
  }
}

}  // namespace subsieve::readers
