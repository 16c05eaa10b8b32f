#include "server/readers/meaning.h"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "server/readers/cells.h"
#include "server/readers/names.h"

namespace subsieve::readers {
namespace {

using Choice = std::optional<Meaning>;

constexpr size_t kUnnamedEmbeddingWidth = 16;

// What the columns of one embedding have in common, if the name ends with a number.
std::optional<std::string> WithoutFinalNumber(const std::string& name) {
  std::string folded = FoldName(name);
  if (folded.empty() || !absl::ascii_isdigit(folded.back())) return std::nullopt;
  return folded.erase(folded.find_last_not_of("0123456789") + 1);
}

bool NamesPartOfEmbedding(const std::string& name) {
  const std::string stem = NameStem(name);
  return KindOfName(name) == NameKind::kEmbedding || stem == "dim" || stem == "pixel";
}

// Each public method is a step of the written rule.
class Rule {
 public:
  Rule(std::span<const FieldProfile> fields, size_t records, const std::string& first)
      : fields_(fields), records_(records), first_(first) {}

  Choice Embedding() const {
    const FieldProfile* best = nullptr;
    for (const FieldProfile& field : fields_) {
      if (!IsContent(field) || !field.holds_number_lists()) continue;
      if (field.kind() == NameKind::kEmbedding) {
        best = &field;
        break;
      }
      if (field.list_length() > 1 && field.has_fraction() &&
          (best == nullptr || field.list_length() > best->list_length())) {
        best = &field;
      }
    }
    if (best == nullptr) return std::nullopt;
    if (Choice text = RealText();
        text && (best->abbreviated() || best->number_lists() < records_)) {
      text->warning = "the embedding " + Quote(best->name()) +
                      (best->abbreviated()
                           ? R"( was printed with "...", as NumPy does with a long array, so the )"
                             "text is used; save it whole, with array.tolist() or as Parquet"
                           : " is missing from some records, so the text is used; pass --vector "
                             "and --skip-invalid to use the others' embeddings");
      return text;
    }
    return Meaning{Meaning::Kind::kList, {best->name()}};
  }

  Choice SpreadEmbedding() const {
    std::map<std::string, std::vector<std::string>> families;
    for (const FieldProfile& field : fields_) {
      const std::optional<std::string> family = WithoutFinalNumber(field.name());
      if (family && IsContent(field) && field.holds_numbers()) {
        families[*family].push_back(field.name());
      }
    }
    const bool beside_text = RealText().has_value();
    std::vector<std::string> widest;
    for (const auto& [family, names] : families) {
      if (names.size() > widest.size() &&
          (NameAnEmbedding(names) || (beside_text && names.size() >= kUnnamedEmbeddingWidth))) {
        widest = names;
      }
    }
    return widest.empty() ? Choice() : Meaning{Meaning::Kind::kSpread, widest};
  }

  Choice Tokens() const {
    return First(Meaning::Kind::kTokens, [](const FieldProfile& field) {
      return FoldName(field.name()) == "tokens" && field.holds_names();
    });
  }

  Choice RealText() const {
    if (Choice alone = First(Meaning::Kind::kText, [](const FieldProfile& field) {
          return FoldName(field.name()) == "text" &&
                 (field.holds_strings() || field.holds_conversations());
        })) {
      return alone;
    }
    if (std::ranges::none_of(fields_, [&](const FieldProfile& f) { return IsRealText(f); })) {
      return std::nullopt;
    }
    return All(Meaning::Kind::kText, [&](const FieldProfile& field) {
      return IsRealText(field) || (MayBeText(field) && !field.IsCategory() &&
                                   (field.AveragesWords(2) || field.kind() == NameKind::kText));
    });
  }

  Choice WholeNumberList() const {
    return First(Meaning::Kind::kList, [](const FieldProfile& field) {
      return IsContent(field) && field.holds_number_lists() && field.list_length() > 1 &&
             FoldName(field.name()) != "tokens";
    });
  }

  Choice Measurements() const {
    const auto measures = [&](const FieldProfile& field) { return IsMeasurement(field); };
    if (std::ranges::count_if(fields_, measures) == 1 &&
        std::ranges::find_if(fields_, measures)->IsWholeCategory()) {
      return std::nullopt;
    }
    return AnyMeasurement();
  }

  Choice OtherStrings() const {
    return All(Meaning::Kind::kText,
               [](const FieldProfile& field) { return IsContent(field) && field.holds_strings(); });
  }

  Choice AnyMeasurement() const {
    return All(Meaning::Kind::kMeasurements,
               [&](const FieldProfile& field) { return IsMeasurement(field); });
  }

  Choice TokenNumbers() const {
    return First(Meaning::Kind::kTokens, [](const FieldProfile& field) {
      const std::string name = FoldName(field.name());
      return (name == "tokens" || name == "inputids" || name == "tokenids") &&
             (field.holds_number_lists() || field.holds_names());
    });
  }

  Choice Counters() const {
    return All(Meaning::Kind::kMeasurements,
               [](const FieldProfile& field) { return IsContent(field) && field.holds_numbers(); });
  }

 private:
  static bool IsContent(const FieldProfile& field) {
    switch (field.kind()) {
      case NameKind::kIdentifier:
        return false;
      case NameKind::kLabel:
        return field.AveragesWords(3);
      case NameKind::kScores:
        return !field.holds_number_lists() && !field.holds_names();
      default:
        return true;
    }
  }

  static bool MayBeText(const FieldProfile& field) {
    return IsContent(field) && field.holds_strings() && field.kind() != NameKind::kCaption;
  }

  bool IsRealText(const FieldProfile& field) const {
    if (field.holds_conversations()) return true;
    return MayBeText(field) && field.present() * 2 >= records_ &&
           ((field.AveragesWords(3) && !field.IsCategory()) ||
            (field.AveragesWords(2) && field.kind() == NameKind::kText));
  }

  bool IsMeasurement(const FieldProfile& field) const {
    return IsContent(field) && field.holds_numbers() &&
           !CountsRows(field.numbers(), field.name() == first_);
  }

  template <typename Predicate>
  Choice All(Meaning::Kind kind, Predicate holds) const {
    Meaning meaning{kind};
    for (const FieldProfile& field : fields_) {
      if (holds(field)) meaning.fields.push_back(field.name());
    }
    return meaning.fields.empty() ? Choice() : meaning;
  }

  template <typename Predicate>
  Choice First(Meaning::Kind kind, Predicate holds) const {
    Choice choice = All(kind, holds);
    if (choice) choice->fields.resize(1);
    return choice;
  }

  std::span<const FieldProfile> fields_;
  size_t records_;
  const std::string& first_;
};

}  // namespace

std::string Meaning::Describe() const {
  const char* start = kind == Kind::kText     ? "the text is "
                      : kind == Kind::kTokens ? "the tokens are "
                                              : "the vector is ";
  return start + ListNames(fields);
}

absl::StatusOr<Meaning> ChooseMeaning(std::span<const FieldProfile> fields, size_t records,
                                      const std::string& first, TextWish wish) {
  const Rule rule(fields, records, first);
  if (Choice text = wish != TextWish::kNone ? rule.RealText() : Choice()) return *std::move(text);
  if (wish == TextWish::kOnly) {
    if (Choice text = rule.OtherStrings()) return *std::move(text);
    return absl::FailedPreconditionError("no field holds a text to embed; name one with --text");
  }
  for (const auto step : {&Rule::Embedding, &Rule::SpreadEmbedding, &Rule::Tokens, &Rule::RealText,
                          &Rule::WholeNumberList, &Rule::Measurements, &Rule::OtherStrings,
                          &Rule::AnyMeasurement, &Rule::TokenNumbers, &Rule::Counters}) {
    if (Choice choice = (rule.*step)()) return *std::move(choice);
  }
  std::vector<std::string> names;
  for (const FieldProfile& field : fields) names.push_back(field.name());
  return absl::FailedPreconditionError(
      "nothing is left to compare the records by" +
      (names.empty() ? ""
                     : " but labels, identifiers and empty fields (" + ListNames(names) + ")") +
      "; name what to compare with --text or --vector");
}

bool NameAnEmbedding(std::span<const std::string> names) {
  if (names.size() < 2 || !NamesPartOfEmbedding(names[0])) return false;
  const std::optional<std::string> family = WithoutFinalNumber(names[0]);
  return family && std::ranges::all_of(names, [&](const std::string& name) {
           return WithoutFinalNumber(name) == family;
         });
}

}  // namespace subsieve::readers
