// What `pick` and `rerank` read of a JSON object: the written rule, and the fields that it chose.

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "server/readers/json_content.h"
#include "server/readers/meaning.h"
#include "server/readers/names.h"
#include "server/readers/number_lists.h"

namespace subsieve::readers {
namespace {

constexpr size_t kLongestPath = 256;
constexpr size_t kMostFields = 8'192;

// Profiles the fields of records, in order of first appearance.
class FieldSurvey {
 public:
  // `taken` has the folded paths that something else uses.
  explicit FieldSurvey(std::set<std::string> taken) : taken_(std::move(taken)) {}

  void Add(JsonObject object, const std::string& prefix = "") {
    for (const auto [key, value] : object) {
      if (prefix.size() + key.size() > kLongestPath) continue;
      const std::string path = prefix + std::string(key);
      if (first_.empty()) first_ = path;
      if (JsonObject inner; value.get(inner) == simdjson::SUCCESS && path != "tokens") {
        if (path != "labels" && !taken_.contains(FoldName(path))) Add(inner, path + ".");
      } else if (FieldProfile* profile = Find(path, value.is_number())) {
        values_.Profile(value, *profile);
      }
    }
  }

  std::span<const FieldProfile> profiles() const { return profiles_; }
  const std::string& first() const { return first_; }
  bool overflowed() const { return overflowed_; }

 private:
  FieldProfile* Find(const std::string& path, bool number) {
    // Objects may be keyed by data, without end. Their numbers must not crowd out a text.
    if (profiles_.size() >= (number ? 1 : 2) * kMostFields && !places_.contains(path)) {
      overflowed_ = true;
      return nullptr;
    }
    auto [place, added] = places_.try_emplace(path);
    if (added && !taken_.contains(FoldName(path))) {
      place->second = profiles_.size();
      profiles_.emplace_back(path, KindOfName(path));
    }
    return place->second ? &profiles_[*place->second] : nullptr;
  }

  std::set<std::string> taken_;
  std::string first_;
  bool overflowed_ = false;
  std::vector<FieldProfile> profiles_;
  absl::flat_hash_map<std::string, std::optional<size_t>> places_;
  JsonValues values_;
};

// Finds many fields of one record in one pass, if they come in the order asked for.
class OrderedLookup {
 public:
  explicit OrderedLookup(JsonValue root)
      : root_(root), object_(root.get_object().value_unsafe()), next_(object_.begin()) {}

  std::optional<JsonValue> Find(const std::string& path) {
    for (auto member = next_; member != object_.end(); ++member) {
      if (!member.key_equals(path)) continue;
      next_ = member;
      return member.value().is_null() ? std::nullopt : std::optional(member.value());
    }
    return LookUp(root_, path);
  }

 private:
  JsonValue root_;
  JsonObject object_;
  JsonObject::iterator next_;
};

class MeaningContent final : public JsonContent {
 public:
  MeaningContent(const InputFile& input, std::string score)
      : input_(input), options_(input.options), score_(std::move(score)), texts_(options_.text) {}

  absl::Status Survey(std::span<const JsonValue> records) override {
    std::optional<std::vector<ColumnScale>>& agreed = input_.agreement.scales;
    if (agreed && !agreed->empty()) {
      AdoptScales(records, *agreed);
    } else if (!options_.vector.empty()) {
      PlanNamedVector(records);
    }
    if (texts_.empty() && lists_.empty() && scales_.empty()) {
      if (absl::Status chosen = PlanByRule(records); !chosen.ok()) return chosen;
    }
    for (const JsonValue record : records) texts_.Survey(record);
    if (!agreed && !scales_.empty()) agreed = scales_;
    return absl::OkStatus();
  }

  void Read(const JsonRecord& record, JsonValues& values, ElementView& element) override {
    vector_.clear();
    for (const std::string& path : lists_) AppendVectorAt(record.root, path, values, vector_);
    if (!scales_.empty()) ReadNumbers(record.root, values);
    element.vector = vector_;
    if (!texts_.empty()) {
      element.text = texts_.Read(record.root, values);
      if (element.text->empty()) ++without_text_;
    }
    if (tokens_path_) element.tokens = ReadTokens(record.root, values);
  }

  bool has_element_layout() const override { return false; }
  bool applies_scales() const override { return !scales_.empty(); }

  void Finish() override {
    texts_.WarnOfUnseen(input_);
    if (without_text_ > 0) {
      input_.Warn(Count(without_text_, "record") +
                  " had no text in the fields that are read (see --text)");
    }
    if (filled_ > 0)
      input_.Warn(Count(filled_, "missing number") + " filled in, with the field's mean");
  }

 private:
  static bool AnyHas(std::span<const JsonValue> records, const std::string& path) {
    return std::ranges::any_of(records,
                               [&](JsonValue record) { return LookUp(record, path).has_value(); });
  }

  // Without those fields, a list of as many numbers may hold them.
  void AdoptScales(std::span<const JsonValue> records, const std::vector<ColumnScale>& agreed) {
    if (std::ranges::any_of(agreed, [&](const auto& one) { return AnyHas(records, one.column); })) {
      scales_ = agreed;
    }
  }

  void PlanNamedVector(std::span<const JsonValue> records) {
    const auto holds_numbers = [&](const std::string& path) {
      return std::ranges::any_of(records, [&](JsonValue record) {
        std::vector<JsonValue> found;
        CollectPath(record, path, found);
        return found.size() == 1 && JsonValues::AsNumber(found[0]);
      });
    };
    if (std::ranges::all_of(options_.vector, holds_numbers)) {
      EstimateScales(records, options_.vector, NameAnEmbedding(options_.vector));
    } else {
      lists_ = options_.vector;
    }
  }

  absl::StatusOr<Meaning> Choose(std::span<const JsonValue> records) const {
    std::optional<Meaning>& agreed = input_.agreement.meaning;
    if (agreed && AnyHas(records, agreed->fields[0])) return *agreed;
    std::set<std::string> taken = {FoldName(options_.id), FoldName(options_.timestamp),
                                   FoldName(score_), FoldName(options_.cost)};
    if (options_.needs_cost) taken.insert("cost");
    for (const std::string& label : options_.labels) taken.insert(FoldName(label));
    FieldSurvey survey(std::move(taken));
    records = records.first(std::min(records.size(), kRecordsForMeaning));
    for (const JsonValue record : records) survey.Add(record.get_object().value_unsafe());
    absl::StatusOr<Meaning> meaning =
        ChooseMeaning(survey.profiles(), records.size(), survey.first(), TextWishOf(input_));
    if (!meaning.ok()) return meaning;
    if (survey.overflowed() && meaning->fields.size() > kMostFields / 2) {
      return absl::FailedPreconditionError(
          R"(the records have more than 8,192 different fields; put a vector in a list, or weights )"
          R"(in an object called "tokens")");
    }
    if (!meaning->warning.empty()) input_.Warn(meaning->warning);
    if (!agreed) agreed = *meaning;
    return meaning;
  }

  absl::Status PlanByRule(std::span<const JsonValue> records) {
    const absl::StatusOr<Meaning> meaning = Choose(records);
    if (!meaning.ok()) return meaning.status();
    std::string how;
    if (meaning->kind == Meaning::Kind::kList) {
      lists_ = meaning->fields;
    } else if (meaning->kind == Meaning::Kind::kText) {
      texts_ = TextFields(meaning->fields);
    } else if (meaning->kind == Meaning::Kind::kTokens) {
      tokens_path_ = meaning->fields[0];
    } else {
      how = EstimateScales(records, meaning->fields, meaning->kind == Meaning::Kind::kSpread);
    }
    input_.Note(meaning->Describe() + how + " (see --text and --vector)");
    return absl::OkStatus();
  }

  // Says what it did.
  std::string EstimateScales(std::span<const JsonValue> records,
                             const std::vector<std::string>& paths, bool embedding) {
    // Vectors that an earlier file gave unscaled must stay comparable with these.
    std::string method = input_.agreement.scales ? "none" : options_.scale;
    if (method == "auto") method = embedding ? "none" : "standard";
    std::vector<Moments> columns(paths.size());
    for (const JsonValue record : records) {
      OrderedLookup lookup(record);
      for (size_t at = 0; at < paths.size(); ++at) {
        const std::optional<JsonValue> value = lookup.Find(paths[at]);
        if (const auto number = value ? JsonValues::AsNumber(*value) : std::nullopt) {
          columns[at].Add(*number);
        }
      }
    }
    for (size_t at = 0; at < paths.size(); ++at) {
      scales_.push_back(EstimateScale(paths[at], columns[at], method));
    }
    return DescribeScaling(method, records.size(), "record");
  }

  void ReadNumbers(JsonValue root, JsonValues& values) {
    OrderedLookup lookup(root);
    for (const ColumnScale& scale : scales_) {
      const std::optional<JsonValue> value = lookup.Find(scale.column);
      std::string_view text;
      const bool missing =
          !value || (value->get(text) == simdjson::SUCCESS && IsMissing(Trim(text)));
      filled_ += missing ? 1 : 0;
      vector_.push_back(static_cast<float>(
          scale.Apply(missing ? scale.fill : values.ReadNumber(scale.column, *value))));
    }
  }

  WeightedNamesView ReadTokens(JsonValue root, JsonValues& values) {
    const std::optional<JsonValue> value = LookUp(root, *tokens_path_);
    if (!value) return {};
    if (!value->is_string()) return values.ReadNames(*tokens_path_, *value, tokens_);
    values.Fault(*tokens_path_, token_numbers_.Read(value->get_string().value_unsafe()));
    return {.names = token_numbers_.names()};
  }

  const InputFile& input_;
  const Options& options_;
  std::string score_;
  TextFields texts_;
  std::vector<std::string> lists_;
  std::vector<ColumnScale> scales_;
  std::optional<std::string> tokens_path_;
  uint64_t without_text_ = 0;
  uint64_t filled_ = 0;

  std::vector<float> vector_;
  NameList tokens_;
  TokenNumbers token_numbers_;
};

}  // namespace

std::unique_ptr<JsonContent> ContentByMeaning(const InputFile& input, const std::string& score) {
  return std::make_unique<MeaningContent>(input, score);
}

}  // namespace subsieve::readers
