#include "server/readers/column_plan.h"

#include <algorithm>
#include <map>
#include <utility>

#include "server/readers/column_defaults.h"
#include "server/readers/names.h"

namespace subsieve::readers {
namespace {

class Planner {
 public:
  Planner(const InputFile& input, const TableSurvey& survey)
      : input_(input),
        options_(input.options),
        needs_(NeedsOf(input.options)),
        survey_(survey),
        finder_{input, survey},
        settled_(input.agreement.scales.has_value()) {
    plan_.keeps_gaps = options_.from_client || survey.as_objects;
    // On a search engine's scale, 0 may be the best of all scores.
    plan_.fills_score = !plan_.keeps_gaps && options_.job != Job::kRerank;
    plan_.split_signs = options_.from_client && options_.job != Job::kSummarize;
  }

  absl::StatusOr<ColumnPlan> Plan() {
    PlanNamed();
    GuessIdAndNumbers();
    TakeOwnFields(finder_, plan_, vector_);
    PlanLabels();
    if (finder_.status.ok()) PlanContent();
    for (const auto& field : {plan_.score, plan_.cost}) {
      if (field && !field->optional) CheckNumbers(field->column);
    }
    if (!finder_.status.ok()) return finder_.status;
    if (!settled_) {
      std::vector<ColumnScale>& scales = input_.agreement.scales.emplace();
      for (const ColumnPlan::Part& part : plan_.vector) {
        if (!part.list) scales.push_back(part.scale);
      }
    }
    return std::move(plan_);
  }

 private:
  // A program's names are its columns' own, where a shell's user may spell them loosely.
  void RequireExactly(const std::string& name) {
    if (!options_.from_client) return;
    const std::vector<size_t> matches = finder_.Match(name);
    if (matches.empty() || survey_.names[matches[0]] == name) return;
    finder_.Fail("no column " + Quote(name) + "; " + finder_.Suggest(name));
  }

  void PlanNamed() {
    for (const std::string& name : options_.text) RequireExactly(name);
    for (const std::string& name : options_.vector) RequireExactly(name);
    for (const SingleField& field : kSingleFields) {
      const std::string& name = options_.*field.named;
      if (name.empty() || (input_.companion && finder_.Match(name).empty())) continue;
      RequireExactly(name);
      if (const auto column = finder_.Find(std::string("--") + field.name, name)) {
        plan_.*field.planned = {*column};
      }
    }
    plan_.text = finder_.FindAll("--text", options_.text);
    if (const auto& agreed = input_.agreement.scales; agreed && !agreed->empty()) {
      AdoptScales(*agreed);
    } else {
      vector_.columns = finder_.FindAll("--vector", options_.vector);
    }
  }

  // The column that is called like a field. To a client, one that is not `needed` is as likely a
  // measurement.
  std::optional<ColumnPlan::Field> Guess(std::string_view field, bool needed) const {
    const bool keys = options_.defaults == Defaults::kKeys;
    const std::vector<size_t> matches = finder_.Match(field);
    if (matches.size() != 1 ||
        (options_.from_client && !keys && (!needed || finder_.taken[matches[0]])) ||
        (survey_.columns[matches[0]].HoldsLists() && !keys)) {
      return std::nullopt;
    }
    return ColumnPlan::Field{matches[0], !needed};
  }

  void GuessIdAndNumbers() {
    const bool client = options_.from_client;
    const bool takes_needed = client || options_.job != Job::kSummarize;
    if (const auto id = options_.id.empty() ? Guess("id", client) : std::nullopt;
        id && (!client || (survey_.names[id->column] == "id" && GuessesId(options_)))) {
      finder_.Take(id->column);
      if (options_.job == Job::kRerank) plan_.name = id->column;
      if (GuessesId(options_)) plan_.id = {id->column, true};
    }
    if (options_.score.empty()) {
      plan_.score = Guess("score", needs_.score || options_.needs_score);
      if (options_.job == Job::kRerank) FindRelevance();
    }
    if (plan_.score && (needs_.score || (options_.needs_score && takes_needed))) {
      finder_.Take(plan_.score->column);
    } else if (needs_.score && options_.job == Job::kSummarize && !needs_.vector &&
               !input_.companion && !plan_.keeps_gaps) {
      finder_.Fail("the objective needs a score; name its column with --score; " +
                   finder_.Suggest("score"));
    }
    if (options_.cost.empty()) plan_.cost = Guess("cost", options_.needs_cost && plan_.keeps_gaps);
    if (plan_.cost && options_.needs_cost && takes_needed) finder_.Take(plan_.cost->column);
    if (options_.timestamp.empty()) {
      const bool logs = options_.job == Job::kLogs;
      plan_.timestamp = Guess("timestamp", client && (logs || options_.needs_timestamp));
      if (plan_.timestamp && logs) plan_.timestamp->optional = true;
    }
    if (plan_.timestamp) finder_.Take(plan_.timestamp->column);
  }

  void FindRelevance() {
    for (const std::string_view name : kScoreNames) {
      plan_.score = Guess(name, true);
      if (!plan_.score) continue;
      plan_.score_is_distance = name == kScoreNames.back();
      if (plan_.score_is_distance) input_.Note(kDistanceNote);
      return;
    }
  }

  void PlanLabels() {
    for (const std::string& name : options_.labels) PlanLabel(name);
    // A text that is only part of a log's record does not tell its level.
    if (options_.job == Job::kLogs && (!plan_.text.empty() || options_.only_text)) {
      if (const auto level = Guess("level", true)) plan_.labels.push_back({level->column, "level"});
    }
    for (size_t column = 0; column < survey_.listed && plan_.keeps_gaps; ++column) {
      if (survey_.names[column].starts_with("labels.")) finder_.Take(column);
    }
  }

  void PlanLabel(const std::string& name) {
    const auto is_seen = [&](const std::string& path) {
      return std::ranges::any_of(finder_.Match(path), [&](size_t column) {
        const ColumnSurvey& seen = survey_.columns[column];
        return seen.present > 0 || !(seen.derived || options_.defaults == Defaults::kKeys);
      });
    };
    const std::string nested = "labels." + name;  // As in an element.
    const std::string& path = plan_.keeps_gaps && !is_seen(name) && is_seen(nested) ? nested : name;
    std::optional<size_t> column;
    if (is_seen(path) || !(input_.companion || survey_.as_objects)) {
      column = finder_.Find("the constraint", path);
    } else if (!input_.companion) {
      input_.Warn("no record has the label or field " + Quote(name) +
                  ", so its constraint does nothing; " + finder_.Suggest(name));
      column = finder_.Exactly(name);  // Later objects may have it.
    }
    if (column) plan_.labels.push_back({*column, name});
  }

  void AdoptScales(const std::vector<ColumnScale>& scales) {
    std::map<std::string_view, size_t> uses;  // Columns may share a name.
    for (const ColumnScale& scale : scales) {
      const std::vector<size_t> matches = MatchName(survey_.names, scale.column);
      const size_t use = uses[scale.column]++;
      std::optional<size_t> column;
      if (!matches.empty()) {
        column = matches[use % matches.size()];
      } else if (!survey_.has_header && survey_.listed == scales.size()) {
        column = plan_.vector.size();
      } else {
        column = finder_.Find("the vector", scale.column);
      }
      if (column) plan_.vector.push_back({finder_.Take(*column), false, scale});
    }
  }

  void PlanContent() {
    const bool has_content = !plan_.text.empty() || !plan_.vector.empty() ||
                             !vector_.columns.empty() || plan_.tokens || plan_.neighbors;
    const bool by_rule = options_.defaults == Defaults::kTable &&
                         (options_.job != Job::kSummarize || options_.only_text);
    const bool logs = options_.job == Job::kLogs;
    std::string note;
    if (!by_rule && !logs && !options_.only_text) {
      note = TakeDefaults(finder_, plan_, vector_);
    } else if (options_.only_text ? plan_.text.empty() : !has_content) {
      by_rule && (!logs || options_.only_text) ? PlanByMeaning() : PlanWholeRow();
    }
    if (!finder_.status.ok()) return;
    TakeVector(vector_.columns, by_rule && NameAnEmbedding(finder_.Names(vector_.columns)));
    if (!note.empty()) input_.Note(note + " (see --text and --vector)");
  }

  std::string ScaleMethod(bool embedding) const {
    // Vectors that an earlier file gave unscaled must stay comparable with these.
    if (settled_) return "none";
    if (options_.scale != "auto") return options_.scale;
    if (embedding) return "none";
    if (options_.from_client && (needs_.probabilities || needs_.tokens)) return "max";
    if (needs_.probabilities) return "none";
    return needs_.non_negative ? "max" : "standard";
  }

  // A file's cells each get their error as they are read. A client's column gets one.
  void CheckNumbers(size_t column) {
    const ColumnSurvey& seen = survey_.columns[column];
    if (options_.from_client && options_.defaults != Defaults::kKeys &&
        seen.kind() == ColumnKind::kText && seen.moments.count == 0) {
      finder_.Fail("column " + Quote(survey_.names[column]) + " does not hold numbers");
    }
  }

  void TakeVector(const std::vector<size_t>& columns, bool embedding) {
    if (columns.empty()) return;
    const std::string method = ScaleMethod(embedding);
    const bool as_is = options_.defaults == Defaults::kJson ||
                       (options_.defaults == Defaults::kKeys && columns.size() == 1);
    for (const size_t column : columns) {
      const ColumnSurvey& seen = survey_.columns[column];
      const bool list = as_is || seen.HoldsVectors() || seen.HoldsLists();
      if (!list) {
        CheckNumbers(column);
        plan_.estimated_scale = method;
      }
      plan_.vector.push_back(
          {column, list, EstimateScale(survey_.names[column], seen.moments, method)});
    }
    const bool scaled = !plan_.estimated_scale.empty() && method != "none";
    const std::string how = DescribeScaling(scaled ? method : "none", survey_.rows, "row");
    input_.Note("the vector is " + finder_.List(columns) +
                (scaled || columns.size() > 1 ? how : "") + vector_.remarks +
                " (see --vector, --text and --scale)");
    if (scaled && survey_.hurried) {
      input_.Warn("the pipe is slow, so the scales rest on only " + Count(survey_.rows, "row") +
                  "; for better ones, use --save-scales on a sample and --load-scales here");
    }
  }

  void WarnOfLostNumbers() const {
    const std::vector<size_t> columns = finder_.FreeIf([](const ColumnSurvey& column) {
      const std::string_view cell = column.first_cell;
      const size_t unit = cell.rfind(' ');
      return column.kind() == ColumnKind::kMixed ||
             (column.kind() == ColumnKind::kText && unit != std::string_view::npos &&
              cell.size() - unit <= 5 && LooksLikeNumber(cell.substr(0, unit)));
    });
    if (columns.empty()) return;
    input_.Warn("left out, for the units or words among its numbers: " + finder_.List(columns) +
                "; remove those if it is a measurement");
  }

  // The free columns of these names, as far as there are any.
  std::vector<size_t> TakeAll(const std::vector<std::string>& names) {
    std::vector<size_t> columns;
    for (const std::string& name : names) {
      const std::vector<size_t> matches = MatchName(survey_.names, name);
      const auto free =
          std::ranges::find_if(matches, [&](size_t match) { return !finder_.taken[match]; });
      if (free != matches.end()) columns.push_back(finder_.Take(*free));
    }
    return columns;
  }

  void PlanByMeaning() {
    std::optional<Meaning>& agreed = input_.agreement.meaning;
    std::vector<size_t> columns = agreed ? TakeAll(agreed->fields) : std::vector<size_t>();
    absl::StatusOr<Meaning> meaning = agreed.value_or(Meaning());
    if (columns.empty()) {
      meaning = survey_.ChooseMeaning(finder_.taken, TextWishOf(input_));
      finder_.status.Update(meaning.status());
      if (!meaning.ok()) return;
      if (!meaning->warning.empty()) input_.Warn(meaning->warning);
      columns = TakeAll(meaning->fields);
      if (!agreed) agreed = *meaning;
    }
    if (meaning->kind == Meaning::Kind::kText) {
      plan_.text = columns;
    } else if (meaning->kind == Meaning::Kind::kTokens && !columns.empty()) {
      plan_.tokens = {columns[0]};
    } else {
      TakeVector(columns, meaning->kind == Meaning::Kind::kSpread);
      if (meaning->kind == Meaning::Kind::kMeasurements) WarnOfLostNumbers();
      return;
    }
    input_.Note(meaning->Describe() + " (see --text and --vector)");
  }

  void PlanWholeRow() {
    plan_.text_as_json = survey_.has_header && options_.job == Job::kLogs;
    plan_.text = survey_.outermost;
    if (survey_.has_unnamed_index) plan_.text.erase(plan_.text.begin());
  }

  const InputFile& input_;
  const Options& options_;
  Needs needs_;
  const TableSurvey& survey_;
  ColumnFinder finder_;
  bool settled_;  // An earlier file has given the scales.
  VectorColumns vector_;
  ColumnPlan plan_;
};

}  // namespace

size_t ColumnPlan::CellsNeeded() const {
  size_t cells = 0;
  const auto need = [&](size_t column) { cells = std::max(cells, column + 1); };
  for (const Part& part : vector) need(part.column);
  for (const size_t column : text) need(column);
  for (const Label& label : labels) need(label.column);
  for (const SingleField& field : kSingleFields) {
    if (const std::optional<Field>& planned = this->*field.planned) need(planned->column);
  }
  return cells;
}

absl::StatusOr<ColumnPlan> PlanColumns(const InputFile& input, const TableSurvey& survey) {
  return Planner(input, survey).Plan();
}

}  // namespace subsieve::readers
