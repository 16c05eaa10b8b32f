// What `summarize` reads of a JSON object.

#include <algorithm>
#include <array>
#include <cmath>

#include "server/readers/field_names.h"
#include "server/readers/json_content.h"
#include "server/readers/names.h"
#include "server/readers/number_lists.h"

namespace subsieve::readers {
namespace {

bool ListsNames(const std::optional<JsonValue>& value) {
  return value && (value->is_array() || value->is_object());
}

bool IsPrintedVector(std::string_view key, JsonValue value) {
  std::string_view text;
  return value.get(text) == simdjson::SUCCESS && KindOfName(key) == NameKind::kEmbedding &&
         (LooksLikeNumberList(text) || HoldsSeveralNumbers(text));
}

class LayoutContent final : public JsonContent {
 public:
  explicit LayoutContent(const InputFile& input)
      : input_(input),
        options_(input.options),
        needs_(NeedsOf(options_)),
        texts_(options_.text),
        vector_paths_(options_.vector) {}

  absl::Status Survey(std::span<const JsonValue> records) override {
    for (const JsonValue record : records) texts_.Survey(record);
    return absl::OkStatus();
  }

  void Read(const JsonRecord& record, JsonValues& values, ElementView& element) override {
    if (!chosen_) Choose(record);
    if (records_++ == 0) FindWrapped(record.object);
    if (all_strings_) {
      element.text = OtherStrings(record.object, values.NewString());
      return;
    }
    vector_.clear();
    for (const std::string& path : vector_paths_)
      AppendVectorAt(record.root, path, values, vector_);
    if (!texts_.empty()) element.text = texts_.Read(record.root, values);
    if (texts_.empty() || !options_.objectives.empty()) ReadOwnFields(record, values, element);
    element.vector = vector_;
  }

  bool has_element_layout() const override {
    return !all_strings_ && texts_.empty() && vector_paths_.empty();
  }

  void Finish() override {
    texts_.WarnOfUnseen(input_);
    if (records_ == 1 && wrapped_ && all_strings_) {
      input_.Warn("the whole file is one record; to read the items of " + Quote(*wrapped_) +
                  ", pipe it through jq -c '." + Quote(*wrapped_) + "[]' or use subsieve pick");
    }
  }

 private:
  // A field that cannot be what its name says is passed over, if nothing needs it.
  void ReadOwnFields(const JsonRecord& record, JsonValues& values, ElementView& element) {
    const bool named = !options_.objectives.empty();
    const bool has_other = record.text || ListsNames(record.tokens) || !vector_paths_.empty();
    if (record.vector && vector_paths_.empty()) {
      const bool sound = values.status().ok();
      values.AppendNumbers("vector", *record.vector, vector_);
      const bool unused = named ? !needs_.vector : has_other && !record.vector->is_array();
      const auto finite = [](float number) { return std::isfinite(number); };
      if (unused && sound && !(values.status().ok() && std::ranges::all_of(vector_, finite))) {
        values.ForgetFault();
        vector_.clear();
      }
    }
    if (record.neighbors && (ListsNames(record.neighbors) || needs_.neighbors)) {
      element.neighbors = values.ReadNames("neighbors", *record.neighbors, neighbors_);
    }
    if (!texts_.empty()) return;
    // Beside a text, "tokens" is often its length.
    if (record.tokens && (ListsNames(record.tokens) || (!record.text && vector_.empty()))) {
      const bool sound = values.status().ok();
      element.tokens = values.ReadNames("tokens", *record.tokens, tokens_);
      if (sound && !values.status().ok() && (record.text || !vector_.empty())) {
        values.ForgetFault();
        element.tokens.reset();
      }
    }
    if (record.text && ListsNames(record.text)) {
      std::string& text = values.NewString();
      AppendText(*record.text, text);
      element.text = text;
    } else if (record.text) {
      element.text = values.ReadName("text", *record.text);
    } else if (!element.tokens && !element.neighbors && vector_.empty() &&
               (had_text_ || record.object.at_key("text").is_null())) {
      element.text = "";
    }
    had_text_ = had_text_ || (record.text && !element.tokens && vector_.empty());
  }

  // Every string in the fields that have no other use.
  std::string& OtherStrings(JsonObject object, std::string& text) const {
    for (const auto [key, value] : object) {
      if (key != "id" && key != "labels" && key != "timestamp" && key != options_.id &&
          key != options_.timestamp && std::ranges::count(options_.labels, key) == 0) {
        AppendStrings(value, text);
      }
    }
    return text;
  }

  // Records need not follow our layout. The first with any content shows theirs.
  void Choose(const JsonRecord& record) {
    const bool has_text = record.text || record.object.at_key("text").is_null();
    const bool has_content = record.vector || has_text || ListsNames(record.tokens) ||
                             ListsNames(record.neighbors) || !texts_.empty();
    const bool wants_vector = options_.objectives.empty() ? !has_content : needs_.vector;
    if (wants_vector && vector_paths_.empty() && !record.vector && !ListsNames(record.tokens) &&
        (texts_.empty() || needs_.tokens)) {
      ChooseVector(record.object);
    }
    const bool reads_words = options_.objectives.empty() || needs_.tokens || needs_.vector;
    chosen_ = has_content || !vector_paths_.empty() || !reads_words;
    if (std::string text; !chosen_ && !OtherStrings(record.object, text).empty()) {
      chosen_ = all_strings_ = true;
      input_.Note("the text is every string in a record (see --text and --vector)");
    }
  }

  void ChooseVector(JsonObject object) {
    constexpr auto kOwnNames = std::to_array<std::string_view>(
        {"id", "labels", "cost", "text", "neighbors", "score", "timestamp", "payload"});
    for (const auto [key, value] : object) {
      const bool list = value.is_array() && value.at(0).is_number();
      if (!(list || IsPrintedVector(key, value)) || std::ranges::count(kOwnNames, key) > 0) {
        continue;
      }
      vector_paths_.emplace_back(key);
      const NameKind kind = KindOfName(key);
      if (kind == NameKind::kIdentifier || kind == NameKind::kLabel || kind == NameKind::kScores) {
        input_.Warn("the vector is the field " + Quote(key) +
                    ", which by its name is no embedding; pass --text or --vector, or use "
                    "subsieve pick");
      } else {
        input_.Note("the vector is the field " + Quote(key) + " (see --vector and --text)");
      }
      return;
    }
  }

  void FindWrapped(JsonObject object) {
    for (const auto [key, value] : object) {
      if (value.is_array() && value.at(0).is_object()) wrapped_ = key;
    }
  }

  const InputFile& input_;
  const Options& options_;
  Needs needs_;
  TextFields texts_;
  std::vector<std::string> vector_paths_;
  bool chosen_ = false;
  bool all_strings_ = false;
  bool had_text_ = false;  // A record has had nothing but its text.
  uint64_t records_ = 0;
  std::optional<std::string> wrapped_;  // A field of the first record that lists objects.

  std::vector<float> vector_;
  NameList tokens_;
  NameList neighbors_;
};

}  // namespace

std::unique_ptr<JsonContent> ContentByLayout(const InputFile& input) {
  return std::make_unique<LayoutContent>(input);
}

}  // namespace subsieve::readers
