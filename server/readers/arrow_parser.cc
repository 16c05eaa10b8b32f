// Parquet and Arrow, whose typed columns come from the helper in parts.

#include <algorithm>
#include <deque>
#include <utility>

#include "server/readers/arrow_helper.h"
#include "server/readers/fields.h"
#include "server/readers/parser.h"
#include "server/readers/row_reader.h"
#include "server/readers/row_rewriter.h"
#include "server/readers/table_sample.h"
#include "server/readers/typed_table.h"
#include "subsieve/v1/table.pb.h"

namespace subsieve::readers {
namespace {

// What is held to choose the columns by, at most.
constexpr size_t kSampleBytes = size_t{64} << 20;

class ArrowParser final : public Parser {
 public:
  ArrowParser(const InputFile& input, std::unique_ptr<ArrowHelper> helper, uint64_t& bytes_read)
      : input_(input),
        helper_(std::move(helper)),
        bytes_read_(bytes_read),
        bytes_before_(bytes_read) {}

  absl::Status Start(std::string& format) {
    for (size_t rows = 0, bytes = 0; rows < kRecordsForScales && bytes < kSampleBytes;) {
      const absl::StatusOr<bool> more = Fetch();
      if (!more.ok()) return more.status();
      if (!*more) break;
      rows += tables_.back().rows;
      bytes += part_.size();
    }
    if (tables_.empty()) return absl::DataLossError("subsieve-arrow gave no columns");
    TableSurvey survey(tables_[0]);
    for (Table& table : tables_) {
      // Scales rest on the same rows as those of any other format, however long the parts are.
      const size_t rows =
          std::exchange(table.rows, std::min(table.rows, kRecordsForScales - survey.rows));
      survey.Add(table);
      table.rows = rows;
    }
    for (const ColumnSurvey& column : survey.columns) {
      const bool nested = column.type >= ColumnType::kNumberList;
      const bool vector = nested && column.kind() == ColumnKind::kList;
      survey.as_objects = survey.as_objects || (is_vector_.size() < survey.listed && nested &&
                                                !vector && column.present > 0);
      is_vector_.push_back(vector);
    }
    format = survey.as_objects ? "jsonl" : "csv";
    return Plan(survey);
  }

  absl::StatusOr<bool> Skip(Record& record) override {
    for (; tables_.empty() || next_row_ == tables_[0].rows; next_row_ = 0) {
      if (!tables_.empty()) {
        tables_.erase(tables_.begin());
        messages_.pop_front();
      } else if (absl::StatusOr<bool> more = Fetch(); !more.ok() || !*more) {
        return absl::IsCancelled(more.status()) ? false : more;
      }
    }
    ++next_row_;
    record.line = ++rows_read_;
    return true;
  }

  absl::StatusOr<bool> Next(Record& record) override {
    if (absl::StatusOr<bool> found = Skip(record); !found.ok() || !*found) return found;
    Table& table = tables_[0];
    record.original =
        rewriter_ ? PrintRow(table, next_row_ - 1) : PrintObject(table, next_row_ - 1);
    if (!reader_) return true;
    if (absl::Status status = reader_->Read(table, next_row_ - 1, record); !status.ok())
      return status;
    return true;
  }

  bool applies_scales() const override { return true; }

  void Finish() override {
    if (reader_) reader_->Report(input_, names_);
  }

 private:
  // Adds the next part to those that are held.
  absl::StatusOr<bool> Fetch() {
    if (helper_ == nullptr) return false;
    absl::StatusOr<bool> more = helper_->NextPart(part_, input_.hooks.keep_reading);
    if (!more.ok()) return more;
    bytes_read_ = bytes_before_ + helper_->progress();
    if (!*more) {
      ArrowHelper::Release(std::move(helper_));
      return false;
    }
    const bool parsed = messages_.emplace_back().ParseFromString(part_);
    absl::StatusOr<Table> table = ViewTable(messages_.back());
    if (!table.ok()) return absl::DataLossError(table.status().message());
    AddPathColumns(input_.options, *table);
    if (names_.empty()) names_ = table->Names();
    if (!parsed || table->Names() != names_) {
      return absl::DataLossError("subsieve-arrow is of another release; reinstall the package");
    }
    tables_.push_back(*std::move(table));
    return true;
  }

  absl::Status Plan(const TableSurvey& survey) {
    Agreement& agreement = input_.agreement;
    TableShape shape;
    std::vector<bool> numeric;
    std::string header;
    for (size_t place = 0; place < survey.listed; ++place) {
      const ColumnType type = survey.columns[place].type;
      numeric.push_back(type == ColumnType::kWholeNumber || type == ColumnType::kNumber);
      AppendCell(shape.names.emplace_back(names_[place]), ',', header += place > 0 ? "," : "");
    }
    if (!survey.as_objects && !input_.companion && agreement.column_names.empty()) {
      agreement.header = header;
    }
    if (survey.rows == 0) return absl::OkStatus();

    Options options = input_.options;
    if (survey.as_objects && options.job == Job::kSummarize) options.defaults = Defaults::kJson;
    absl::StatusOr<ColumnPlan> plan =
        PlanColumns({options, input_.hooks, agreement, input_.file, input_.companion}, survey);
    if (!plan.ok()) return plan.status();
    if (!survey.as_objects) {
      ReviewSample(input_, tables_, [](size_t row) { return row + 1; }, *plan);
      shape.dialect.quotes = true;
      rewriter_.emplace(input_, shape, numeric);
      cells_.resize(survey.listed);
      row_.cells.resize(survey.listed);
    }
    reader_.emplace(*std::move(plan), options.date_order);
    return absl::OkStatus();
  }

  // Nobody reads an embedding's digits, and printing them would take most of the time.
  std::string Abbreviate(Column& column, size_t row) {
    numbers_.clear();
    if (column.type() == ColumnType::kNumberList)
      return Abbreviation(column.Length(row).value_or(0));
    return Abbreviation(column.AppendVector(row, numbers_).ok() ? numbers_.size() : 0);
  }
  static std::string Abbreviation(size_t count) {
    return "[" + std::to_string(count) + " numbers]";
  }

  std::string_view PrintRow(Table& table, size_t row) {
    text_.clear();
    for (size_t place = 0; place < cells_.size(); ++place) {
      Column& column = *table.columns[place];
      const bool abbreviated = is_vector_[place] && column.Has(row);
      if (abbreviated) cells_[place] = Abbreviate(column, row);
      row_.cells[place] = abbreviated ? std::string_view(cells_[place]) : column.Text(row);
      AppendCell(row_.cells[place], ',', text_ += place > 0 ? "," : "");
    }
    row_.text = text_.empty() ? std::string_view(R"("")") : text_;
    return rewriter_->Rewrite(row_);
  }

  std::string_view PrintObject(Table& table, size_t row) {
    text_ = "{";
    for (const size_t place : table.outermost) {
      Column& column = *table.columns[place];
      text_.append(text_.size() > 1 ? "," : "").append(JsonString(column.name())) += ':';
      if (!column.Has(row)) {
        text_ += "null";
      } else if (is_vector_[place]) {
        text_ += JsonString(Abbreviate(column, row));
      } else {
        column.AppendJson(row, text_);
      }
    }
    return text_ += '}';
  }

  const InputFile& input_;
  std::unique_ptr<ArrowHelper> helper_;  // Null after the last part.
  uint64_t& bytes_read_;
  uint64_t bytes_before_;
  std::string part_;
  std::deque<v1::Table> messages_;
  std::vector<Table> tables_;  // One for each message.
  std::vector<std::string> names_;
  std::vector<bool> is_vector_;
  size_t next_row_ = 0;  // Of the first table.
  uint64_t rows_read_ = 0;
  std::optional<RowReader> reader_;      // Unset if there are no rows.
  std::optional<RowRewriter> rewriter_;  // Set if the rows are flat.

  Row row_;
  std::vector<std::string> cells_;
  std::vector<float> numbers_;
  std::string text_;
};

}  // namespace

ParserOr OpenArrow(const InputFile& input, const std::string& path, uint64_t& bytes_read,
                   std::string& format) {
  absl::StatusOr<std::unique_ptr<ArrowHelper>> helper = ArrowHelper::Acquire();
  if (!helper.ok()) return helper.status();
  if (absl::Status sent = (*helper)->Request({"columns", path}); !sent.ok()) return sent;
  auto parser = std::make_unique<ArrowParser>(input, *std::move(helper), bytes_read);
  if (absl::Status started = parser->Start(format); !started.ok()) return started;
  return parser;
}

}  // namespace subsieve::readers
