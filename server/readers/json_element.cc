#include "server/readers/json_element.h"

#include <algorithm>
#include <utility>

#include "server/readers/json_content.h"
#include "server/readers/json_repair.h"
#include "server/readers/names.h"
#include "server/readers/remedy.h"
#include "server/readers/times.h"

namespace subsieve::readers {
namespace {

static_assert(Stream::kPadding >= simdjson::SIMDJSON_PADDING);

constexpr std::string_view kKeepLinesRemedy =
    "to keep such lines, use subsieve logs or pass --format text; --skip-invalid drops them";

// The first clause of simdjson's message, without the code that its later releases put in front.
std::string Describe(simdjson::error_code error) {
  std::string_view message = simdjson::error_message(error);
  const size_t code_end = message.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
  if (code_end == message.find(": ") && code_end != std::string_view::npos) {
    message.remove_prefix(code_end + 2);
  }
  return std::string(message.substr(0, message.find_first_of(":.")));
}

absl::Status ExplainInvalidJson(std::string_view text, const std::string& cause) {
  if (!text.starts_with('{') && !text.starts_with("[{") && !text.starts_with("[\"")) {
    return WithRemedy(Quote(text) + " is not valid JSON", kKeepLinesRemedy);
  }
  if (text.starts_with("{'")) {
    return WithRemedy(Quote(text) + " is not valid JSON, but a dictionary as Python prints it",
                      "write it with json.dumps, or pass --format text");
  }
  return absl::InvalidArgumentError(Quote(text) + " is not valid JSON (" + cause + ")");
}

class Converter final : public JsonConverter {
 public:
  explicit Converter(const InputFile& input)
      : input_(input),
        options_(input.options),
        needs_score_(options_.needs_score || NeedsOf(options_).score),
        whole_text_(options_.job == Job::kLogs && options_.text.empty()),
        times_(options_.date_order),
        label_seen_(options_.labels.size()) {}

  absl::Status Survey(std::span<const std::string_view> texts) override {
    // One document holds them all, at far less cost than one for each.
    std::string list;
    for (const std::string_view text : texts) {
      if (!text.starts_with('{')) continue;
      const bool valid = IsValid(text);
      const std::string repaired = valid ? "" : RepairJson(text).text;
      if (!valid && !IsValid(repaired)) continue;
      list.append(list.empty() ? "[" : ",").append(valid ? text : repaired);
    }
    simdjson::dom::parser parser;
    JsonArray items;
    if (parser.parse(list += ']').get(items) != simdjson::SUCCESS) return absl::OkStatus();
    std::vector<JsonValue> records;
    for (const JsonValue item : items) records.push_back(item);
    return Settle(records);
  }

  absl::Status Convert(std::string_view text, Record& record) override {
    JsonValue root;
    const auto error = parser_.parse(text.data(), text.size(), false).get(root);
    if (error == simdjson::SUCCESS) return Read(root, text, record);

    const RepairedJson repaired = RepairJson(text);
    if (parser_.parse(repaired.text).get(root) != simdjson::SUCCESS) {
      // A banner or a panic among a log's JSON lines is a record like any other.
      record.element.text = text;
      if (options_.job == Job::kLogs) return absl::OkStatus();
      return ExplainInvalidJson(text, Describe(error));
    }
    absl::Status status = Read(root, text, record);
    if (absl::IsInvalidArgument(status) && repaired.not_finite) {
      return absl::InvalidArgumentError(std::string(status.message()) +
                                        " (JSON has no NaN or Infinity)");
    }
    if (repaired.half_character && options_.job == Job::kSummarize &&
        record.element.text.value_or("").find("\ufffd") != std::string_view::npos) {
      return ExplainInvalidJson(text, "its text has half a surrogate pair");
    }
    return status;
  }

  bool applies_scales() const override { return content_ && content_->applies_scales(); }

  void Finish() override {
    if (!content_) return;
    content_->Finish();
    for (size_t index = 0; index < label_seen_.size(); ++index) {
      if (label_seen_[index] || input_.companion) continue;
      input_.Warn("no record has the label or field " + Quote(options_.labels[index]) +
                  ", so its constraint does nothing; " + label_suggestions_[index]);
    }
  }

 private:
  bool IsValid(std::string_view text) {
    return parser_.parse(text.data(), text.size()).error() == simdjson::SUCCESS;
  }

  absl::Status Settle(std::span<const JsonValue> records) {
    for (const std::string& label : options_.labels) {
      label_suggestions_.push_back(SuggestField(records[0], label));
    }
    score_path_ = options_.score;
    if (score_path_.empty() && options_.job == Job::kRerank) FindRelevance(records);
    if (options_.job == Job::kSummarize || options_.job == Job::kLogs) {
      content_ = ContentByLayout(input_);
    } else {
      content_ =
          ContentByMeaning(input_, score_path_.empty() && needs_score_ ? "score" : score_path_);
    }
    return content_->Survey(records);
  }

  void FindRelevance(std::span<const JsonValue> records) {
    for (const std::string_view name : kScoreNames) {
      if (std::ranges::none_of(records,
                               [&](JsonValue one) { return LookUp(one, name).has_value(); })) {
        continue;
      }
      score_path_ = name;
      score_is_distance_ = name == kScoreNames.back();
      if (score_is_distance_) input_.Note(kDistanceNote);
      return;
    }
  }

  absl::Status Read(JsonValue root, std::string_view text, Record& record) {
    values_.StartRecord();
    ElementView& element = record.element;
    if (root.is_object()) {
      if (absl::Status settled = content_ ? absl::OkStatus() : Settle({&root, 1}); !settled.ok()) {
        return settled;
      }
      ReadObject(JsonRecord(root), record);
    } else if (root.is_string()) {
      element.text = root.get_string().value_unsafe();
    } else if (whole_text_) {
      element.text = text;
    } else if (IsNumberArray(root)) {
      vector_.clear();
      values_.AppendNumbers("vector", root, vector_);
      element.vector = vector_;
    } else if (root.is_array() && root.at(0).is_object()) {
      element.text = ReadBareList(root);
    } else if (root.is_array()) {
      element.tokens = values_.ReadNames("tokens", root, tokens_);
    } else {
      return WithRemedy("a record must be an object, a string or a list", kKeepLinesRemedy);
    }
    if (whole_text_ && !element.text) element.text = text;
    return values_.status();
  }

  std::string_view ReadBareList(JsonValue root) {
    if (!bare_texts_.empty()) return bare_texts_.Read(root, values_);
    std::string& text = values_.NewString();
    AppendText(root, text);
    return text;
  }

  // The field that a flag names, which is then required, or else the element's own.
  std::optional<JsonValue> Choose(JsonValue root, std::optional<JsonValue> own, const char* flag,
                                  const std::string& path) {
    if (path.empty()) return own;
    std::vector<JsonValue> found;
    CollectPath(root, path, found);
    if (!found.empty() && !found[0].is_null()) return found[0];
    // The lines of a log differ in their fields.
    if (!input_.companion && options_.job != Job::kLogs && values_.status().ok()) {
      values_.Fail(
          absl::InvalidArgumentError("no field " + Quote(path) + " for " + flag +
                                     (found.empty() ? " (" + SuggestField(root, path) + ")" : "")));
    }
    return std::nullopt;
  }

  // A field that only happens to have the name spoils no record.
  std::optional<double> ReadNumber(std::optional<JsonValue> value, std::string_view field,
                                   bool needed) {
    if (!value) return std::nullopt;
    return needed ? values_.ReadNumber(field, *value) : JsonValues::AsNumber(*value);
  }

  void ReadScoreAndCost(const JsonRecord& fields, ElementView& element) {
    const bool guessed = options_.score.empty() && !score_path_.empty();
    element.score = ReadNumber(guessed ? LookUp(fields.root, score_path_)
                                       : Choose(fields.root, fields.score, "--score", score_path_),
                               score_path_.empty() ? "score" : score_path_,
                               needs_score_ || !score_path_.empty());
    if (element.score && score_is_distance_) element.score = -*element.score;
    element.cost = ReadNumber(Choose(fields.root, fields.cost, "--cost", options_.cost),
                              options_.cost.empty() ? "cost" : options_.cost,
                              options_.needs_cost || !options_.cost.empty());
  }

  void ReadId(const JsonRecord& fields, Record& record) {
    const auto is_plain = [](const std::optional<JsonValue>& id) {
      return id && !id->is_object() && !id->is_array();
    };
    const std::optional<JsonValue> id = Choose(fields.root, fields.id, "--id", options_.id);
    if (options_.id.empty() ? GuessesId(options_) && is_plain(id) : id.has_value()) {
      record.element.id = values_.ReadName("id", *id);
    } else if (options_.job == Job::kRerank) {
      if (const auto own = LookUp(fields.root, "id"); is_plain(own))
        record.name = values_.ReadName("id", *own);
    }
  }

  void ReadTimestamp(JsonValue value, ElementView& element) {
    const absl::StatusOr<int64_t> time =
        value.is_number() || value.is_string()
            ? times_.Read(Trim(values_.ReadName("timestamp", value)))
            : absl::InvalidArgumentError(JsonValues::Show(value) + " is not a time");
    if (time.ok()) {
      element.timestamp_micros = *time;
    } else if (!options_.timestamp.empty()) {
      values_.Fault(options_.timestamp, time.status());
    } else if (!std::exchange(noted_timestamp_, true)) {
      input_.Note("some records get no timestamp: " + CauseAndRemedy(time.status()));
    }
  }

  void ReadLabels(const JsonRecord& fields) {
    labels_.clear();
    for (size_t index = 0; index < options_.labels.size(); ++index) {
      const std::string& name = options_.labels[index];
      found_.clear();
      if (fields.labels && fields.labels->is_object()) CollectPath(*fields.labels, name, found_);
      if (found_.empty()) CollectPath(fields.root, name, found_);
      for (const JsonValue value : found_) {
        if (!value.is_null()) label_seen_[index] = true;
        values_.AppendLabels(name, value, labels_);
      }
    }
    // A text that is only part of a log's record does not tell its level.
    if (options_.job != Job::kLogs || whole_text_) return;
    if (const auto level = LookUp(fields.root, "level"); level && !level->is_object()) {
      values_.AppendLabels("level", *level, labels_);
    }
  }

  void ReadObject(const JsonRecord& fields, Record& record) {
    ElementView& element = record.element;
    if (!whole_text_) content_->Read(fields, values_, element);
    ReadScoreAndCost(fields, element);
    ReadId(fields, record);
    if (const auto time =
            Choose(fields.root, fields.timestamp, "--timestamp", options_.timestamp)) {
      ReadTimestamp(*time, element);
    }
    if (options_.job == Job::kSummarize && content_->has_element_layout() && fields.payload &&
        fields.payload->is_string()) {
      element.payload = fields.payload->get_string().value_unsafe();
    }
    ReadLabels(fields);
    element.labels = labels_;
  }

  const InputFile& input_;
  const Options& options_;
  bool needs_score_;
  bool whole_text_;  // The server takes a log's record apart.
  simdjson::dom::parser parser_;
  TimeReader times_;
  TextFields bare_texts_{options_.text};

  std::unique_ptr<JsonContent> content_;  // Null until the first object.
  std::string score_path_;
  bool score_is_distance_ = false;
  bool noted_timestamp_ = false;
  std::vector<bool> label_seen_;
  std::vector<std::string> label_suggestions_;

  // Of the current record.
  JsonValues values_;
  std::vector<float> vector_;
  NameList tokens_;
  std::vector<JsonValue> found_;
  std::vector<LabelView> labels_;
};

}  // namespace

bool IsValidJson(std::string_view text) {
  simdjson::dom::parser parser;
  return parser.parse(RepairJson(text).text).error() == simdjson::SUCCESS;
}

bool IsJsonConversation(std::string_view text) {
  simdjson::dom::parser parser;
  JsonValue root;
  return parser.parse(text.data(), text.size()).get(root) == simdjson::SUCCESS && HasSpeakers(root);
}

std::optional<std::vector<Field>> FieldsOfJsonObject(std::string_view text) {
  if (!text.starts_with('{')) return std::nullopt;
  if (text.ends_with(',')) text.remove_suffix(1);
  simdjson::dom::parser parser;
  JsonObject object;
  if (parser.parse(text.data(), text.size()).get(object) != simdjson::SUCCESS &&
      parser.parse(RepairJson(text).text).get(object) != simdjson::SUCCESS) {
    return std::nullopt;
  }
  std::vector<Field> fields;
  for (const auto [key, value] : object) {
    Field& field = fields.emplace_back(Field{std::string(key), "", simdjson::minify(value)});
    if (value.is_string()) {
      field.text = value.get_string().value_unsafe();
    } else if (!value.is_null()) {
      field.text = field.json;
    }
  }
  return fields;
}

std::unique_ptr<JsonConverter> JsonConverter::Create(const InputFile& input) {
  return std::make_unique<Converter>(input);
}

}  // namespace subsieve::readers
