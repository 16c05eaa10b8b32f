#include "server/readers/column_defaults.h"

#include <algorithm>
#include <functional>

#include "absl/strings/ascii.h"
#include "server/readers/names.h"

namespace subsieve::readers {
namespace {

using Columns = std::vector<size_t>;

bool IsPlainlyIdentifier(const ColumnSurvey& column) {
  constexpr auto kWords =
      std::to_array<std::string_view>({"id", "index", "idx", "row", "rowid", "rownum", "rownumber",
                                       "rownames", "unnamed0", "indexlevel0"});
  const std::string& name = column.profile.name();
  const std::string lower = absl::AsciiStrToLower(name);
  return name == "#" || std::ranges::find(kWords, FoldName(name)) != kWords.end() ||
         lower.ends_with("_id") || lower.ends_with(" id") ||
         (name.size() > 2 && name.ends_with("Id"));
}

bool GoesUpByOne(const ColumnSurvey& column) {
  constexpr size_t kFewestRows = 4;
  const std::vector<double>& numbers = column.rising;
  return column.type == ColumnType::kWholeNumber && numbers.size() >= kFewestRows &&
         numbers.back() - numbers.front() == static_cast<double>(numbers.size() - 1);
}

class Chooser {
 public:
  Chooser(ColumnFinder& finder, ColumnPlan& plan, VectorColumns& vector)
      : finder_(finder),
        survey_(finder.survey),
        options_(finder.input.options),
        needs_(NeedsOf(options_)),
        plan_(plan),
        vector_(vector) {}

  std::string ForTable() {
    const bool any = options_.objectives.empty();
    if (!HasVector() &&
        (any ? plan_.text.empty() : needs_.vector && (plan_.text.empty() || needs_.tokens))) {
      TakeVector(NumbersOfTable());
      if (plan_.text.empty()) WarnOfLabelsAlone();
    }
    const bool lacks_content = !HasVector() && (any || needs_.vector);
    if (!plan_.text.empty() || !(needs_.tokens || lacks_content)) return "";
    plan_.text = MatchName(std::span(survey_.names).first(survey_.listed), "text");
    if (plan_.text.empty()) plan_.text = finder_.Free(ColumnKind::kText);
    if (plan_.text.empty()) plan_.text = finder_.Free(ColumnKind::kMixed);
    if (!plan_.text.empty()) return "the text is " + finder_.List(plan_.text);
    if (!plan_.score || needs_.tokens || needs_.vector) FailForLackOfColumns();
    return "";
  }

  std::string ForJson() {
    const bool any = options_.objectives.empty();
    if ((any ? !HasContent() : needs_.vector) && !HasVector() && !plan_.tokens &&
        (options_.text.empty() || needs_.tokens)) {
      Columns lists = finder_.FreeIf([](const ColumnSurvey& column) {
        return column.HoldsVectors() &&
               (column.type != ColumnType::kText || column.profile.kind() == NameKind::kEmbedding);
      });
      lists.resize(std::min<size_t>(lists.size(), 1));
      TakeVector(lists);
    }
    if (HasContent() || !(any || needs_.tokens || needs_.vector)) return "";
    plan_.text = finder_.FreeIf([](const ColumnSurvey& column) {
      return column.type == ColumnType::kText ||
             (column.type >= ColumnType::kNameList && column.kind() == ColumnKind::kText);
    });
    if (plan_.text.empty()) FailForLackOfColumns();
    plan_.every_string = true;
    return "the text is every string in a record";
  }

  void ForTypes() {
    // The members of a struct are read only by name.
    std::vector<bool> outermost(survey_.columns.size());
    for (const size_t column : survey_.outermost) outermost[column] = true;
    for (size_t column = 0; column < survey_.listed; ++column) {
      if (!outermost[column]) finder_.Take(column);
    }
    if ((needs_.tokens || needs_.probabilities) && !plan_.tokens && plan_.text.empty()) {
      TakeWordsByType();
    }
    if (needs_.similarity && !HasVector()) TakeVectorByType();
    const bool only_scores = !options_.objectives.empty() &&
                             std::ranges::all_of(options_.objectives, [](const std::string& name) {
                               return name == "score";
                             });
    if (only_scores) return;
    if (!HasContent()) TakeVectorByType();
    if (!HasContent()) TakeWordsByType();
    if (HasContent()) return;
    finder_.Fail("none of the columns (" + ListNames(survey_.names) +
                 ") holds numbers, lists or text to summarize by; name one with --vector, "
                 "--tokens, --text or --neighbors");
  }

  void ForKeys() {
    const auto is_used = [&](size_t column) {
      const auto is_it = [&](const auto& field) { return field && field->column == column; };
      return finder_.taken[column] || is_it(plan_.score) || is_it(plan_.cost);
    };
    const auto is_seen = [&](size_t column) { return survey_.columns[column].present > 0; };
    // A path into an object with nothing in it gives an empty text, and is no sign of a typo.
    const auto is_empty_text = [&](size_t column) {
      return survey_.columns[column].profile.present() == 0 &&
             std::ranges::any_of(options_.text, [&](const std::string& path) {
               return path.starts_with(survey_.names[column]);
             });
    };
    if (survey_.outermost.empty() || std::ranges::any_of(survey_.outermost, is_used) ||
        std::ranges::any_of(survey_.outermost, is_empty_text)) {
      return;
    }
    for (size_t column = 0; column < survey_.columns.size(); ++column) {
      if (is_used(column) && is_seen(column)) return;
    }
    finder_.Fail("a record has " + finder_.List(survey_.outermost) +
                 ", but none of its keys is a field; name one, as in --text " +
                 Quote(survey_.names[survey_.outermost[0]]));
  }

 private:
  bool HasVector() const { return !plan_.vector.empty() || !vector_.columns.empty(); }
  bool HasContent() const {
    return HasVector() || plan_.tokens || plan_.neighbors || !plan_.text.empty();
  }

  void TakeVector(const Columns& columns) {
    for (const size_t column : columns) vector_.columns.push_back(finder_.Take(column));
  }

  void FailForLackOfColumns() {
    finder_.Fail("no column is left to summarize; name some with --text or --vector; there are: " +
                 ListNames(survey_.names));
  }

  Columns NumbersOfTable() {
    if (Columns lists = finder_.Free(ColumnKind::kList); !lists.empty()) return {lists[0]};
    const Columns texts = finder_.Free(ColumnKind::kText);
    for (const size_t column : texts) {
      const ColumnSurvey& seen = survey_.columns[column];
      if (seen.profile.kind() == NameKind::kEmbedding && seen.HoldsVectors()) return {column};
    }
    Columns columns;
    Columns counters;
    for (const size_t column : finder_.Free(ColumnKind::kNumber)) {
      const ColumnSurvey& seen = survey_.columns[column];
      const bool counts = IsPlainlyIdentifier(seen) || (column == 0 && survey_.has_unnamed_index) ||
                          CountsRows(seen.rising, column == 0);
      (counts ? counters : columns).push_back(column);
    }
    if (columns.empty() && texts.empty()) return counters;
    if (!counters.empty()) {
      vector_.remarks += "; left out as row numbers or ids: " + finder_.List(counters);
    }
    if (const Columns mixed = finder_.Free(ColumnKind::kMixed); !mixed.empty()) {
      vector_.remarks += "; left out as only partly numbers: " + finder_.List(mixed);
    }
    return columns;
  }

  void WarnOfLabelsAlone() const {
    const Columns& columns = vector_.columns;
    const auto is_label = [&](size_t column) {
      const ColumnSurvey& seen = survey_.columns[column];
      return seen.profile.kind() == NameKind::kLabel ||
             (columns.size() == 1 && seen.kind() == ColumnKind::kNumber &&
              (options_.from_client || seen.profile.IsWholeCategory()));
    };
    if (columns.empty() || !std::ranges::all_of(columns, is_label)) return;
    const absl::StatusOr<Meaning> meaning = survey_.ChooseMeaning(finder_.taken, TextWish::kFirst);
    if (!meaning.ok() || meaning->kind != Meaning::Kind::kText) return;
    const std::string& text = meaning->fields[0];
    if (!options_.from_client) {
      finder_.input.Warn("only " + finder_.List(columns) +
                         " is compared, which looks like a label, and not the text; pass --text " +
                         Quote(text) + " or use subsieve pick");
    } else if (const FieldProfile& words = survey_.columns[finder_.Match(text)[0]].profile;
               words.holds_conversations() || (words.AveragesWords(3) && !words.IsCategory())) {
      finder_.input.Warn("comparing only the numbers in " + finder_.List(columns) +
                         ", and not the text; pass --text " + Quote(text) +
                         " or use subsieve pick");
    }
  }

  // None, or else the only one.
  Columns Sole(const Columns& fitting, const std::string& field) {
    if (fitting.size() <= 1) return fitting;
    std::vector<std::string> names = finder_.Names(fitting);
    for (std::string& name : names) name = Quote(name);
    finder_.Fail("any of " + ListNames(names) + " could be the " + field + "; pass --" + field +
                 " " + names[0]);
    return {fitting[0]};
  }

  void TakeVectorByType() {
    TakeVector(Sole(finder_.FreeIf([](const ColumnSurvey& column) {
      return column.kind() == ColumnKind::kList;
    }),
                    "vector"));
    if (HasVector()) return;
    TakeVector(finder_.FreeIf([](const ColumnSurvey& column) {
      return (column.type == ColumnType::kWholeNumber || column.type == ColumnType::kNumber) &&
             !IsPlainlyIdentifier(column) && !GoesUpByOne(column);
    }));
    WarnOfLabelsAlone();
  }

  void TakeWordsByType() {
    Columns texts = finder_.FreeIf(
        [](const ColumnSurvey& column) { return column.profile.holds_conversations(); });
    if (texts.empty()) {
      for (const size_t column :
           Sole(finder_.FreeIf(std::mem_fn(&ColumnSurvey::HoldsLists)), "tokens")) {
        plan_.tokens = {finder_.Take(column)};
      }
      if (plan_.tokens) return;
      const auto is_string = [](const ColumnSurvey& column) {
        return column.type == ColumnType::kText ||
               (column.type == ColumnType::kJson && column.present > 0);
      };
      texts = finder_.FreeIf([&](const ColumnSurvey& column) {
        return is_string(column) && !IsPlainlyIdentifier(column);
      });
      if (texts.empty()) texts = finder_.FreeIf(is_string);
    }
    for (const size_t column : Sole(texts, "text")) plan_.text.push_back(finder_.Take(column));
  }

  ColumnFinder& finder_;
  const TableSurvey& survey_;
  const Options& options_;
  Needs needs_;
  ColumnPlan& plan_;
  VectorColumns& vector_;
};

}  // namespace

void TakeOwnFields(ColumnFinder& finder, ColumnPlan& plan, VectorColumns& vector) {
  const Options& options = finder.input.options;
  const bool json = options.defaults == Defaults::kJson;
  const bool keys = options.defaults == Defaults::kKeys;
  const bool only_text = json && !options.text.empty();
  if (options.defaults == Defaults::kTable || (only_text && options.objectives.empty())) return;
  const auto own = [&](std::string_view name, bool list) -> std::optional<ColumnPlan::Field> {
    const std::optional<size_t> column = finder.Exactly(name);
    if (!column || (finder.taken[*column] && !keys)) return std::nullopt;
    const ColumnSurvey& seen = finder.survey.columns[*column];
    const bool fits = list ? seen.HoldsLists() || seen.HoldsVectors()
                           : !seen.HoldsLists() || (json && name == "text");
    if (!fits && !keys) return std::nullopt;
    return ColumnPlan::Field{finder.Take(*column), options.defaults != Defaults::kTypes};
  };
  if (vector.columns.empty() && plan.vector.empty()) {
    if (const auto field = own("vector", true)) {
      vector.columns = {field->column};
      plan.optional_vector = field->optional;
    }
  }
  if (!plan.neighbors) plan.neighbors = own("neighbors", true);
  if (only_text) return;
  if (!plan.tokens) plan.tokens = own("tokens", true);
  if (!plan.payload) plan.payload = own("payload", false);
  if (const auto field = plan.text.empty() ? own("text", false) : std::nullopt) {
    plan.text = {field->column};
  }
  if (const auto field = keys ? own("labels", true) : std::nullopt) {
    plan.labels_object = field->column;
  }
}

std::string TakeDefaults(ColumnFinder& finder, ColumnPlan& plan, VectorColumns& vector) {
  Chooser chooser(finder, plan, vector);
  switch (finder.input.options.defaults) {
    case Defaults::kTable:
      return chooser.ForTable();
    case Defaults::kJson:
      return chooser.ForJson();
    case Defaults::kTypes:
      chooser.ForTypes();
      break;
    case Defaults::kKeys:
      chooser.ForKeys();
      break;
  }
  return "";
}

}  // namespace subsieve::readers
