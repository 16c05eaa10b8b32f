#include "server/readers/row_reader.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "server/readers/fields.h"
#include "server/readers/names.h"
#include "server/readers/remedy.h"

namespace subsieve::readers {

absl::Status RowReader::Read(Table& table, size_t row, Record& record) {
  table_ = &table;
  row_ = row;
  status_ = absl::OkStatus();
  gaps_.clear();
  strings_.clear();
  ElementView& element = record.element;
  ReadVector(element);
  ReadScoreAndCost(element);
  ReadTimestamp(element, record.line);
  if (Column* const id = Find(plan_.id, false)) {
    element.id = id->Length(row) ? KeepJson(*id) : Keep(*id, ReadName(*id));
  }
  if (plan_.name) {
    Column& name = *table.columns[*plan_.name];
    record.name = Keep(name, name.Text(row));
  }
  if (Column* const payload = Find(plan_.payload, false);
      payload != nullptr &&
      !(plan_.payload->optional && payload->type() != ColumnType::kText && payload->Number(row))) {
    element.payload =
        payload->Length(row) ? KeepJson(*payload) : Keep(*payload, payload->Bytes(row));
  }
  ReadText(element);
  ReadLabels(element);
  // Last, since a column's next call would end the life of its names.
  element.neighbors = ReadNames(plan_.neighbors);
  const bool same = element.neighbors && plan_.tokens && plan_.neighbors &&
                    plan_.tokens->column == plan_.neighbors->column;
  element.tokens = same ? element.neighbors : ReadNames(plan_.tokens);
  if (element.tokens && plan_.split_signs) signs_.Apply(*element.tokens);
  if (!status_.ok()) return status_;
  if (!gaps_.empty()) filled_.resize(std::max(filled_.size(), table.columns.size()));
  for (const size_t column : gaps_) ++filled_[column];
  return absl::OkStatus();
}

Column* RowReader::Find(const std::optional<ColumnPlan::Field>& field, bool list) const {
  if (!field) return nullptr;
  Column& column = *table_->columns[field->column];
  if (!column.Has(row_)) return nullptr;
  const bool misfit = field->optional && column.type() != ColumnType::kText &&
                      (list ? column.Number(row_).has_value() : column.Length(row_).has_value());
  return misfit ? nullptr : &column;
}

bool RowReader::IsGap(Column& column) const {
  return !column.Has(row_) || (!column.Length(row_) && IsMissing(Trim(column.Text(row_))));
}

void RowReader::Fault(const Column& column, const absl::Status& cause) {
  if (!cause.ok() && status_.ok()) status_ = Within("column " + Quote(column.name()), cause);
}

// Only a column of strings gives views of its source.
std::string_view RowReader::Keep(const Column& column, std::string_view text) {
  return column.type() == ColumnType::kText ? text : strings_.emplace_back(text);
}

// All of a list or an object, whose text would have only the strings in it.
std::string_view RowReader::KeepJson(Column& column) {
  column.AppendJson(row_, strings_.emplace_back());
  return strings_.back();
}

// Mending bytes that are not UTF-8, as a text's are, could make two names the same.
std::string_view RowReader::ReadName(Column& column) {
  const std::string_view name = column.Text(row_);
  if (column.type() == ColumnType::kBytes && name != column.Bytes(row_)) {
    Fault(column, absl::InvalidArgumentError("its bytes are not UTF-8"));
  }
  return name;
}

std::optional<double> RowReader::ReadNumber(Column& column, bool optional) {
  if (const std::optional<double> number = column.Number(row_)) return number;
  if (optional || IsGap(column)) return std::nullopt;
  if (column.type() == ColumnType::kBoolean) return column.Text(row_) == "true" ? 1 : 0;
  Fault(column, column.Length(row_) ? absl::InvalidArgumentError("expected a number, found a list")
                                    : ExplainBadNumber(Trim(column.Text(row_))));
  return std::nullopt;
}

void RowReader::ReadVector(ElementView& element) {
  vector_.clear();
  for (const ColumnPlan::Part& part : plan_.vector) {
    Column& column = *table_->columns[part.column];
    if (!part.list) {
      // Passing each number through ReadNumber would slow a wide table down.
      std::optional<double> value = column.Number(row_);
      if (!value) value = ReadNumber(column, false);
      if (!value) gaps_.push_back(part.column);
      vector_.push_back(static_cast<float>(part.scale.Apply(value.value_or(part.scale.fill))));
      if (std::isfinite(vector_.back())) continue;
      Fault(column, absl::InvalidArgumentError(Quote(column.Text(row_)) + " is too large"));
    } else if (plan_.keeps_gaps && plan_.vector.size() == 1 &&
               (IsGap(column) || Find({{part.column, plan_.optional_vector}}, true) == nullptr)) {
      return;
    } else {
      Fault(column,
            column.Has(row_) ? column.AppendVector(row_, vector_) : AppendNumberList("", vector_));
    }
  }
  element.vector = vector_;
}

void RowReader::ReadScoreAndCost(ElementView& element) {
  if (const auto& field = plan_.score) {
    element.score = ReadNumber(*table_->columns[field->column], field->optional);
    if (element.score && plan_.score_is_distance) element.score = -*element.score;
    if (!element.score && !field->optional && plan_.fills_score) {
      gaps_.push_back(field->column);
      element.score = 0;
    }
  }
  if (const auto& field = plan_.cost) {
    Column& column = *table_->columns[field->column];
    element.cost = ReadNumber(column, field->optional);
    if (field->optional && element.cost.value_or(0) < 0) element.cost.reset();
    // A guessed price could break the budget.
    if (!field->optional && !element.cost && !plan_.keeps_gaps) {
      Fault(column, absl::InvalidArgumentError("the cost is missing"));
    }
  }
}

void RowReader::ReadTimestamp(ElementView& element, uint64_t line) {
  if (!plan_.timestamp) return;
  Column& column = *table_->columns[plan_.timestamp->column];
  if (plan_.keeps_gaps && IsGap(column)) return;
  const absl::StatusOr<int64_t> time = times_.Read(Trim(column.Text(row_)));
  if (time.ok()) {
    element.timestamp_micros = *time;
  } else if (!plan_.timestamp->optional) {
    Fault(column, time.status());
  } else if (time_note_.empty()) {
    time_note_ = "line " + std::to_string(line) +
                 " and its like get no timestamp: " + CauseAndRemedy(time.status());
  }
}

void RowReader::ReadText(ElementView& element) {
  if (plan_.text_as_json) {
    element.text = ReadTextAsJson(element.timestamp_micros.has_value());
  } else if (plan_.text.size() == 1 && !plan_.every_string) {
    Column& column = *table_->columns[plan_.text[0]];
    // A missing text is an empty one, unless the element has something else to go by.
    const auto is_read = [&](size_t other) { return !table_->columns[other]->absent; };
    if (column.Has(row_) || !plan_.keeps_gaps ||
        !(column.absent || std::ranges::any_of(plan_.vector, is_read, &ColumnPlan::Part::column) ||
          (plan_.tokens && is_read(plan_.tokens->column)) ||
          (plan_.neighbors && is_read(plan_.neighbors->column)))) {
      element.text = Keep(column, column.Text(row_));
    }
  } else if (!plan_.text.empty()) {
    text_.clear();
    for (const size_t place : plan_.text) {
      Column& column = *table_->columns[place];
      const std::string_view part =
          plan_.every_string ? column.EveryString(row_) : column.Text(row_);
      if (!text_.empty() && !part.empty()) text_ += ' ';
      text_ += part;
    }
    element.text = text_;
  }
}

// An object comes out as it went in. A header's names are often capitalized, and keys are not.
std::string_view RowReader::ReadTextAsJson(bool has_time) {
  const bool as_is = table_->from_objects;
  text_ = "{";
  for (const size_t place : plan_.text) {
    Column& column = *table_->columns[place];
    const bool is_time = has_time && plan_.timestamp && place == plan_.timestamp->column;
    if (!column.Has(row_) ||
        (!as_is && (is_time || (!column.nested() && column.Text(row_).empty())))) {
      continue;
    }
    text_.append(text_.size() > 1 ? "," : "");
    text_.append(JsonString(as_is ? column.name() : absl::AsciiStrToLower(column.name()))) += ':';
    column.AppendJson(row_, text_);
  }
  return text_ += '}';
}

void RowReader::ReadLabels(ElementView& element) {
  labels_.clear();
  object_labels_.clear();
  if (plan_.labels_object) {
    Column& object = *table_->columns[*plan_.labels_object];
    if (object.Has(row_)) Fault(object, object.AppendLabels(row_, object_labels_));
    for (const Label& label : object_labels_) labels_.push_back({label.name, label.value});
  }
  for (const ColumnPlan::Label& label : plan_.labels) {
    if (std::ranges::count(object_labels_, label.name, &Label::name) > 0) continue;
    Column& column = *table_->columns[label.column];
    const auto add = [&](std::string_view value) {
      labels_.push_back({label.name, Compose(Keep(column, value), strings_.emplace_back())});
    };
    if (!column.Has(row_) || (!plan_.keeps_gaps && column.Text(row_).empty())) {
      if (!plan_.keeps_gaps) ++unlabelled_[label.column];
    } else if (!column.Length(row_)) {
      add(ReadName(column));
    } else if (const auto values = ReadNames({{label.column}})) {
      std::ranges::for_each(values->names, add);
    }
  }
  element.labels = labels_;
}

std::optional<WeightedNamesView> RowReader::ReadNames(
    const std::optional<ColumnPlan::Field>& field) {
  Column* const column = Find(field, true);
  if (column == nullptr) {
    return field && !plan_.keeps_gaps ? std::optional(WeightedNamesView()) : std::nullopt;
  }
  if (plan_.keeps_gaps && !column->Length(row_) && !IsGap(*column) &&
      !Trim(column->Text(row_)).starts_with('[')) {
    Fault(*column,
          absl::InvalidArgumentError("tokens and neighbors are lists; pass a string as text"));
  }
  const absl::StatusOr<WeightedNamesView> names = column->Names(row_);
  Fault(*column, names.status());
  return names.ok() ? std::optional(*names) : std::nullopt;
}

RowReader::Counts RowReader::filled() const {
  Counts counts;
  for (size_t column = 0; column < filled_.size(); ++column) {
    if (filled_[column] > 0) counts[column] = filled_[column];
  }
  return counts;
}

void RowReader::Report(const InputFile& input, const std::vector<std::string>& names) const {
  const auto warn = [&](const Counts& counts, const char* noun, const char* outcome) {
    std::vector<std::string> columns;
    uint64_t total = 0;
    for (const auto& [column, count] : counts) {
      total += count;
      columns.push_back(names[column] + " " + std::to_string(count));
    }
    if (total > 0) input.Warn(Count(total, noun) + outcome + ListNames(columns));
  };
  if (!time_note_.empty()) input.Note(time_note_);
  warn(filled(), "empty or NA cell", " filled in, with the column's mean or a score of 0: ");
  warn(unlabelled_, "empty cell", " left without a label, so no constraint applies: ");
}

}  // namespace subsieve::readers
