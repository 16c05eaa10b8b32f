#include "server/readers/layout.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "absl/container/flat_hash_map.h"
#include "server/readers/names.h"
#include "server/readers/nested_column.h"
#include "server/readers/typed_table.h"
#include "subsieve/v1/interpretation.pb.h"

namespace subsieve::readers {
namespace {

// A path takes no room in a message and is looked up in every row, so this bounds the work.
constexpr size_t kMostPaths = 1024;

absl::Status Invalid(std::string_view message) {
  return absl::InvalidArgumentError(std::string(message));
}

std::string ColumnOf(const v1::FieldColumns& fields, const SingleField& field) {
  return v1::FieldColumns::GetReflection()->GetString(
      fields, v1::FieldColumns::descriptor()->FindFieldByName(field.name));
}

void SetColumn(v1::FieldColumns& fields, const SingleField& field, const std::string& column) {
  v1::FieldColumns::GetReflection()->SetString(
      &fields, v1::FieldColumns::descriptor()->FindFieldByName(field.name), column);
}

ColumnScale FromMessage(const v1::ColumnScale& scale) {
  return {scale.column(), scale.fill(), scale.offset(), scale.divisor()};
}

v1::Layout LayoutOf(const ColumnPlan& plan, const std::vector<std::string>& names) {
  v1::Layout layout;
  v1::FieldColumns& fields = *layout.mutable_fields();
  for (const SingleField& field : kSingleFields) {
    const std::optional<ColumnPlan::Field>& planned = plan.*field.planned;
    if (planned) SetColumn(fields, field, names[planned->column]);
    if (planned && planned->optional) layout.add_optional_fields(field.name);
  }
  for (const ColumnPlan::Part& part : plan.vector) {
    fields.add_vector(names[part.column]);
    if (part.list) continue;
    v1::ColumnScale& scale = *layout.add_scales();
    scale.set_column(names[part.column]);
    scale.set_fill(part.scale.fill);
    scale.set_offset(part.scale.offset);
    scale.set_divisor(part.scale.divisor);
  }
  if (plan.optional_vector) layout.add_optional_fields("vector");
  for (const size_t column : plan.text) fields.add_text(names[column]);
  for (const auto& [column, name] : plan.labels) (*layout.mutable_labels())[name] = names[column];
  layout.set_labels_from_object(plan.labels_object.has_value());
  layout.set_score_is_distance(plan.score_is_distance);
  layout.set_text_as_json(plan.text_as_json);
  layout.set_split_signs(plan.split_signs);
  return layout;
}

// The stream's layout without what a companion lacks, unless it lacks what is compared.
std::optional<v1::Layout> ForCompanion(v1::Layout layout, const TableSurvey& survey) {
  std::set<std::string_view> seen;
  for (size_t column = 0; column < survey.columns.size(); ++column) {
    const ColumnSurvey& each = survey.columns[column];
    if (!each.derived || each.present > 0) seen.insert(survey.names[column]);
  }
  const auto lacks = [&](const std::string& name) { return !name.empty() && !seen.contains(name); };
  v1::FieldColumns& fields = *layout.mutable_fields();
  // Scaled numbers can be compared with nothing else, so reading the rows names what is missing.
  if (layout.scales().empty() &&
      (std::ranges::any_of(fields.vector(), lacks) || std::ranges::any_of(fields.text(), lacks) ||
       lacks(fields.tokens()) || lacks(fields.neighbors()))) {
    return std::nullopt;
  }
  for (const SingleField& field : kSingleFields) {
    if (lacks(ColumnOf(fields, field))) SetColumn(fields, field, "");
  }
  for (auto label = layout.mutable_labels()->begin(); label != layout.mutable_labels()->end();) {
    label = lacks(label->second) ? layout.mutable_labels()->erase(label) : std::next(label);
  }
  return layout;
}

// Finds the columns that a layout names. After a fault it gives 0.
class Resolver {
 public:
  explicit Resolver(Table& table) : table_(table), most_names_(table.columns.size() + kMostPaths) {
    for (size_t place = 0; place < table.columns.size(); ++place) {
      places_[table.columns[place]->name()].push_back(place);
    }
  }

  size_t Find(const std::string& name) {
    if (++names_ > most_names_ || table_.columns.size() >= most_names_) {
      status.Update(Invalid("the layout names over 1,024 columns that the table lacks"));
    }
    if (!status.ok()) return 0;
    std::vector<size_t>& places = places_[name];
    if (const size_t before = table_.columns.size(); places.empty()) {
      AddPathColumn(name, table_);
      if (table_.columns.size() > before) places.push_back(before);
    }
    if (places.size() == 1) return places[0];
    status = Invalid(places.empty()
                         ? "no column " + Quote(name) + "; " + SuggestName(table_.Names(), name)
                         : Count(places.size(), "column") + " are named " + Quote(name) +
                               "; rename all but one");
    return 0;
  }

  absl::Status status;

 private:
  Table& table_;
  size_t most_names_;
  size_t names_ = 0;
  absl::flat_hash_map<std::string, std::vector<size_t>> places_;
};

}  // namespace

LayoutChooser::LayoutChooser(const v1::ChooseLayoutRequest& first, Options options)
    : request_(first) {
  if (first.purpose() == v1::ChooseLayoutRequest::PURPOSE_RERANK) options.job = Job::kRerank;
  const v1::FieldColumns& fields = first.fields();
  for (const SingleField& field : kSingleFields) options.*field.named = ColumnOf(fields, field);
  options.text.assign(fields.text().begin(), fields.text().end());
  options.vector.assign(fields.vector().begin(), fields.vector().end());
  options.no_id = first.no_id();
  options.only_text = first.only_text();
  options.from_client = true;
  if (!first.scale().empty()) options.scale = first.scale();
  options_ = Settled(std::move(options));
  if (options_.job == Job::kSummarize && !first.only_text()) {
    options_.defaults = first.rows().from_objects() ? Defaults::kKeys : Defaults::kTypes;
  } else if (first.unnamed() || first.rows().count() == 0) {
    options_.defaults = Defaults::kTypes;
  }
}

absl::Status LayoutChooser::Add(const v1::Table& rows) {
  absl::StatusOr<Table> table = ViewTable(rows);
  if (!table.ok()) return table.status();
  const v1::FieldColumns& like = request_.like().fields();
  std::vector<std::string> paths(like.text().begin(), like.text().end());
  paths.insert(paths.end(), like.vector().begin(), like.vector().end());
  for (const SingleField& field : kSingleFields) paths.push_back(ColumnOf(like, field));
  for (const auto& [label, column] : request_.like().labels()) paths.push_back(column);
  for (const v1::ColumnScale& scale : request_.scales()) paths.push_back(scale.column());
  if (paths.size() + options_.text.size() + options_.vector.size() + options_.labels.size() >
      4 * (table->columns.size() + kMostPaths)) {
    return Invalid("the request names far more columns than the table has");
  }
  AddPathColumns(options_, *table);
  for (const std::string& path : paths) AddPathColumn(path, *table);
  if (!survey_) {
    survey_.emplace(*table);
    survey_->has_header = !request_.unnamed();
  } else if (table->Names() != survey_->names) {
    return Invalid("further rows must have the columns of the first");
  }
  survey_->Add(*table);
  return absl::OkStatus();
}

absl::Status LayoutChooser::Choose(v1::ChooseLayoutResponse& response) const {
  if (absl::Status valid = Validate(options_); !valid.ok()) return valid;
  if (!survey_) return Invalid("the call sent no rows");
  const bool companion = !request_.companion().empty();
  if (companion && request_.has_like() &&
      (options_.job != Job::kSummarize || !request_.like().scales().empty())) {
    if (std::optional<v1::Layout> layout = ForCompanion(request_.like(), *survey_)) {
      *response.mutable_layout() = *std::move(layout);
      return absl::OkStatus();
    }
  }
  Agreement agreement;
  if (!request_.scales().empty()) {
    std::ranges::transform(request_.scales(), std::back_inserter(agreement.scales.emplace()),
                           FromMessage);
  }
  const Hooks hooks = {.tell = [&](Severity severity, std::string_view message) {
    if (severity == Severity::kWarning) response.add_warnings(std::string(message));
  }};
  const absl::StatusOr<ColumnPlan> plan =
      PlanColumns({options_, hooks, agreement, "", companion}, *survey_);
  if (!plan.ok()) return absl::InvalidArgumentError(plan.status().message());
  if (companion && !plan->estimated_scale.empty() && plan->estimated_scale != "none") {
    return Invalid("the scales of numeric columns cannot be estimated from " +
                   request_.companion() + "; give the stream's scales, or --scale none");
  }
  *response.mutable_layout() = LayoutOf(*plan, survey_->names);
  response.set_estimated_scale(plan->estimated_scale);
  return absl::OkStatus();
}

absl::StatusOr<ColumnPlan> PlanOfLayout(const v1::Layout& layout, Table& table) {
  const auto is_optional = [&](std::string_view field) {
    return std::ranges::count(layout.optional_fields(), field) > 0;
  };
  Resolver resolver(table);
  ColumnPlan plan;
  for (const SingleField& field : kSingleFields) {
    const std::string name = ColumnOf(layout.fields(), field);
    if (!name.empty()) plan.*field.planned = {resolver.Find(name), is_optional(field.name)};
  }
  std::map<std::string_view, ColumnScale> scales;
  for (const v1::ColumnScale& scale : layout.scales()) {
    if (!std::isfinite(scale.fill() + scale.offset() + scale.divisor()) || scale.divisor() == 0) {
      return Invalid("the scale of " + Quote(scale.column()) +
                     " must be finite, and its divisor not 0");
    }
    scales[scale.column()] = FromMessage(scale);
  }
  for (const std::string& name : layout.fields().vector()) {
    const auto scale = scales.find(name);
    const bool list = scale == scales.end();
    plan.vector.push_back({resolver.Find(name), list, list ? ColumnScale() : scale->second});
  }
  if (layout.text_as_json() && table.from_objects) {
    plan.text = table.outermost;  // The objects of a log differ in their keys.
  } else {
    for (const std::string& name : layout.fields().text()) plan.text.push_back(resolver.Find(name));
  }
  for (const auto& [name, column] : layout.labels()) {
    plan.labels.push_back({resolver.Find(column), name});
  }
  std::ranges::sort(plan.labels, {}, &ColumnPlan::Label::name);  // A map has no order.
  if (layout.labels_from_object()) plan.labels_object = resolver.Find("labels");
  if (!resolver.status.ok()) return resolver.status;
  plan.optional_vector = is_optional("vector");
  plan.score_is_distance = layout.score_is_distance();
  plan.text_as_json = layout.text_as_json();
  plan.split_signs = layout.split_signs();
  plan.keeps_gaps = true;
  return plan;
}

}  // namespace subsieve::readers
