#include "server/readers/typed_table.h"

#include <unicode/unistr.h>

#include <algorithm>
#include <deque>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_join.h"
#include "server/readers/column_plan.h"
#include "server/readers/ends.h"
#include "server/readers/fields.h"
#include "server/readers/nested_column.h"
#include "server/readers/remedy.h"
#include "server/readers/typed_values.h"

namespace subsieve::readers {
namespace {

class NumberColumn final : public Column {
 public:
  NumberColumn(std::string name, Values values)
      : Column(std::move(name), values.whole() ? ColumnType::kWholeNumber : ColumnType::kNumber),
        values_(values) {}

  bool Has(size_t row) override { return Number(row).has_value(); }
  std::string_view Text(size_t row) override { return Has(row) ? values_.Spell(row, text_) : ""; }
  double NumberOrNan(size_t row) override { return values_.Has(row) ? values_.Number(row) : NAN; }
  absl::StatusOr<WeightedNamesView> Names(size_t /*row*/) override {
    return absl::InvalidArgumentError("expected a list, found a number");
  }
  void AppendJson(size_t row, std::string& json) override { values_.AppendJsonNumber(row, json); }

 private:
  Values values_;
  std::string text_;
};

class StringColumn final : public Column {
 public:
  StringColumn(std::string name, ColumnType type, Values values)
      : Column(std::move(name), type), values_(values) {
    numeric = type == ColumnType::kNumber;
  }

  bool Has(size_t row) override { return values_.Has(row); }
  std::string_view Bytes(size_t row) override { return Has(row) ? values_.String(row) : ""; }
  std::string_view Text(size_t row) override {
    if (type() != ColumnType::kBytes) return Bytes(row);
    text_.clear();
    return icu::UnicodeString::fromUTF8(Bytes(row)).toUTF8String(text_);
  }
  double NumberOrNan(size_t row) override {
    return type() <= ColumnType::kNumber ? Column::NumberOrNan(row) : NAN;
  }

 private:
  Values values_;
  std::string text_;
};

class JsonColumn final : public NestedColumn {
 public:
  JsonColumn(std::string name, Values values)
      : NestedColumn(std::move(name), ColumnType::kJson), values_(values) {}

  bool Has(size_t row) override { return values_.Has(row); }
  void AppendJson(size_t row, std::string& json) override { json += values_.String(row); }

 private:
  Values values_;
};

// Lists of whole numbers that differ in length, such as a tokenizer's, are no vectors.
bool ListsNames(const std::string& name, const Values& values) {
  if (values.has_strings()) return true;
  if (!values.whole() || KindOfName(name) == NameKind::kEmbedding) return false;
  return name == "tokens" || name == "neighbors" || values.ListsDifferInLength();
}

// Vectors and tokens are most of the data, so they are read without the detour through JSON.
class ListColumn final : public NestedColumn {
 public:
  ListColumn(const std::string& name, Values values)
      : NestedColumn(name,
                     ListsNames(name, values) ? ColumnType::kNameList : ColumnType::kNumberList),
        values_(values) {
    const size_t count = values.has_strings() ? values.number_bytes() / values.width() : 0;
    for (size_t at = 0; at < count && !weighted_; ++at) weighted_ = values.Number(at) != 1;
  }

  bool Has(size_t row) override { return values_.Has(row); }

  std::optional<size_t> Length(size_t row) override {
    return values_.Items(row).second - values_.Items(row).first;
  }

  absl::Status AppendVector(size_t row, std::vector<float>& vector) override {
    if (values_.has_strings()) return NestedColumn::AppendVector(row, vector);
    values_.AppendFloats(values_.Items(row).first, values_.Items(row).second, vector);
    return absl::OkStatus();
  }

  absl::StatusOr<WeightedNamesView> Names(size_t row) override {
    names_.clear();
    weights_.clear();
    spelled_.clear();
    for (auto [at, end] = values_.Items(row); at < end; ++at) {
      if (values_.has_strings()) {
        names_.push_back(values_.String(at));
        if (weighted_) weights_.push_back(values_.Number(at));
      } else if (!std::isnan(values_.Number(at))) {
        names_.push_back(values_.Spell(at, spelled_.emplace_back()));
      }
    }
    return WeightedNamesView{names_, weights_};
  }

  std::string_view Text(size_t row) override {
    if (values_.has_strings() || !Has(row)) return NestedColumn::Text(row);
    return text_ = absl::StrJoin(Names(row)->names, " ",
                                 [](std::string* text, std::string_view name) { *text += name; });
  }

  void Profile(size_t row, FieldProfile& profile) override {
    if (values_.has_strings()) return NestedColumn::Profile(row, profile);
    if (type() == ColumnType::kNameList) return profile.AddStrings(Text(row));
    std::vector<float> numbers;
    if (AppendVector(row, numbers).ok() && !numbers.empty()) profile.AddNumberList(numbers);
  }

  void AppendJson(size_t row, std::string& json) override {
    const bool weighted = values_.has_strings() && values_.has_numbers();
    json += weighted ? '{' : '[';
    const auto [begin, end] = values_.Items(row);
    for (size_t at = begin; at < end; ++at) {
      if (at > begin) json += ',';
      if (values_.has_strings()) json += JsonString(values_.String(at));
      if (weighted) json += ':';
      if (values_.has_numbers()) values_.AppendJsonNumber(at, json);
    }
    json += weighted ? '}' : ']';
  }

 private:
  Values values_;
  bool weighted_ = false;  // Some weight of the column is not 1.
  std::vector<std::string_view> names_;
  std::vector<double> weights_;
  std::deque<std::string> spelled_;
  std::string text_;
};

class StructColumn final : public NestedColumn {
 public:
  StructColumn(std::string name, Values values)
      : NestedColumn(std::move(name), ColumnType::kStruct), values_(values) {}

  bool Has(size_t row) override { return values_.Has(row); }

  void AppendJson(size_t row, std::string& json) override {
    json += '{';
    for (Column* member : members) {
      if (member->type() == ColumnType::kBytes || !member->Has(row)) continue;
      if (!json.ends_with('{')) json += ',';
      json += JsonString(std::string_view(member->name()).substr(name().size() + 1)) + ':';
      member->AppendJson(row, json);
    }
    json += '}';
  }

  std::vector<Column*> members;

 private:
  Values values_;
};

bool Spans(const Ends& ends, size_t count, size_t total) {
  return std::cmp_equal(ends.size(), count) && CheckEnds(ends, total).ok();
}

bool AreUtf8(const v1::Strings& strings) {
  const std::string& data = strings.data();
  return simdjson::validate_utf8(data) &&
         std::none_of(strings.ends().begin(), strings.ends().end(),
                      [&](uint32_t end) { return (data[end] & 0xC0) == 0x80; });
}

// What is wrong with a column, if anything. Each takes at least a byte for each row, so a small
// message cannot ask for much work.
const char* FindMisfit(const v1::TableColumn& message, size_t rows) {
  using Message = v1::TableColumn;
  const Values values(message);
  const Message::Type type = message.type();
  if (!Message::Type_IsValid(type)) return "this server does not know its type";
  const bool bare = type == Message::TYPE_UNSPECIFIED || type == Message::TYPE_STRUCT;
  if (message.present().size() != rows && (!message.present().empty() || bare)) {
    return "`present` must have a byte for each row";
  }
  if (type == Message::TYPE_UNSPECIFIED &&
      message.present().find_first_not_of('\0') != std::string::npos) {
    return "it has values but no type";
  }
  if (bare) return nullptr;
  size_t count = rows;
  if (type == Message::TYPE_LIST) {
    count = message.list_ends().empty() ? 0 : *message.list_ends().rbegin();
    if (!Spans(message.list_ends(), rows, count))
      return "`list_ends` must have an end for each row";
  }
  const bool may_be_numbers = type == Message::TYPE_NUMBER || type == Message::TYPE_LIST;
  if (values.has_numbers() && values.number_bytes() != count * values.width()) {
    return "`numbers` has the wrong size";
  }
  if (may_be_numbers && values.has_numbers() && !values.has_strings()) return nullptr;
  if (!Spans(message.strings().ends(), count, message.strings().data().size())) {
    return "`strings` must have an end for each value, never falling, and the last at their size";
  }
  return type == Message::TYPE_BYTES || AreUtf8(message.strings()) ? nullptr : "it is not UTF-8";
}

std::unique_ptr<Column> MakeColumn(std::string name, const v1::TableColumn& message) {
  const Values values(message);
  const auto strings = [&](ColumnType type) {
    return std::make_unique<StringColumn>(std::move(name), type, values);
  };
  switch (message.type()) {
    case v1::TableColumn::TYPE_NUMBER:
      if (!values.has_numbers()) return strings(ColumnType::kNumber);
      return std::make_unique<NumberColumn>(std::move(name), values);
    case v1::TableColumn::TYPE_STRING:
      return strings(ColumnType::kText);
    case v1::TableColumn::TYPE_BYTES:
      return strings(ColumnType::kBytes);
    case v1::TableColumn::TYPE_BOOLEAN:
      return strings(ColumnType::kBoolean);
    case v1::TableColumn::TYPE_TIME:
      return strings(ColumnType::kTime);
    case v1::TableColumn::TYPE_LIST:
      return std::make_unique<ListColumn>(name, values);
    case v1::TableColumn::TYPE_STRUCT:
      return std::make_unique<StructColumn>(std::move(name), values);
    default:
      return std::make_unique<JsonColumn>(std::move(name), values);
  }
}

struct TableViewer {
  // `hidden`: it is part of an element's tokens or neighbors, which count as one field.
  absl::StatusOr<Column*> Add(const v1::TableColumn& message, const std::string& name,
                              bool hidden) {
    constexpr size_t kLongestName = 1024;
    const char* misfit = name.size() > kLongestName ? "its name is longer than 1,024 bytes"
                                                    : FindMisfit(message, table.rows);
    if (misfit != nullptr)
      return Within("column " + Quote(name), absl::InvalidArgumentError(misfit));
    std::unique_ptr<Column> made = MakeColumn(name, message);
    Column* const column = made.get();
    const bool is_struct = column->type() == ColumnType::kStruct;
    const bool weights = name == "tokens" || name == "neighbors";
    const bool listed = !hidden && column->type() != ColumnType::kBytes && (weights || !is_struct);
    (listed ? table.columns : unlisted).push_back(std::move(made));
    if (!is_struct) return column;
    for (const v1::TableColumn& part : message.members()) {
      absl::StatusOr<Column*> member = Add(part, name + "." + part.name(), hidden || weights);
      if (!member.ok()) return member;
      static_cast<StructColumn*>(column)->members.push_back(*member);
    }
    return column;
  }

  Table table;
  std::vector<std::unique_ptr<Column>> unlisted = {};
};

}  // namespace

absl::StatusOr<Table> ViewTable(const v1::Table& message) {
  TableViewer viewer{{.rows = message.count(), .from_objects = message.from_objects()}};
  std::vector<const Column*> outermost;
  for (const v1::TableColumn& part : message.columns()) {
    const absl::StatusOr<Column*> column = viewer.Add(part, part.name(), /*hidden=*/false);
    if (!column.ok()) return column.status();
    outermost.push_back(*column);
  }
  Table& table = viewer.table;
  table.listed = table.columns.size();
  std::ranges::move(viewer.unlisted, std::back_inserter(table.columns));
  absl::flat_hash_map<const Column*, size_t> places;
  for (const auto& column : table.columns) places.emplace(column.get(), places.size());
  for (const Column* column : outermost) table.outermost.push_back(places[column]);
  return std::move(table);
}

void AddPathColumns(const Options& options, Table& table) {
  const bool keys = options.defaults == Defaults::kKeys;
  std::vector<std::string> names;
  for (const SingleField& field : kSingleFields) {
    names.push_back(options.*field.named);
    if (keys) names.emplace_back(field.name);
  }
  for (const auto* list : {&options.text, &options.vector, &options.labels}) {
    names.insert(names.end(), list->begin(), list->end());
  }
  for (const std::string& label : options.labels) names.push_back("labels." + label);
  if (keys) names.insert(names.end(), {"vector", "text", "labels"});
  for (const std::string& name : names) AddPathColumn(name, table);
}

}  // namespace subsieve::readers
