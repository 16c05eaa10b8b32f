// CSV, TSV and their kin.

#include <algorithm>
#include <utility>

#include "server/readers/parser.h"
#include "server/readers/row_reader.h"
#include "server/readers/row_rewriter.h"
#include "server/readers/table_sample.h"
#include "server/readers/table_shape.h"

namespace subsieve::readers {
namespace {

class TextColumn final : public Column {
 public:
  TextColumn(std::string name, const Row* rows, size_t place)
      : Column(std::move(name), ColumnType::kText), rows_(rows), place_(place) {}

  bool Has(size_t row) override { return place_ < rows_[row].cells.size(); }
  std::string_view Text(size_t row) override { return Has(row) ? rows_[row].cells[place_] : ""; }
  double NumberOrNan(size_t row) override { return ParseNumber(Text(row), decimal).value_or(NAN); }

 private:
  const Row* rows_;
  size_t place_;
};

Table ViewRows(const TableShape& shape, std::span<const Row> rows) {
  Table table{.rows = rows.size(), .listed = shape.names.size()};
  for (size_t place = 0; place < table.listed; ++place) {
    table.columns.push_back(std::make_unique<TextColumn>(shape.names[place], rows.data(), place));
    table.columns.back()->decimal = shape.decimal;
    table.outermost.push_back(place);
  }
  return table;
}

class TableParser final : public Parser {
 public:
  TableParser(const InputFile& input, TextCursor& cursor, const TableShape& shape,
              const std::vector<bool>& numeric, ColumnPlan plan)
      : input_(input),
        cursor_(cursor),
        cells_needed_(input.options.job == Job::kLogs ? 2
                                                      : std::max<size_t>(plan.CellsNeeded(), 2)),
        reader_(std::move(plan), input.options.date_order),
        rewriter_(input, shape, numeric),
        table_(ViewRows(shape, {&row_, 1})) {
    shape_.dialect = shape.dialect;
    shape_.names = shape.names;
    if (shape.header) header_.assign(shape.header->cells.begin(), shape.header->cells.end());
    for (size_t place = 0; place < numeric.size(); ++place) {
      table_.columns[place]->numeric = numeric[place];
    }
  }

  absl::StatusOr<bool> Skip(Record& record) override {
    // Files joined by `cat` repeat their header.
    do {
      record.line = cursor_.next_line();
      absl::StatusOr<bool> found = cursor_.NextRow(shape_.dialect, row_);
      if (!found.ok() || !*found) return found;
    } while (row_.blank() || std::ranges::equal(row_.cells, header_) || row_.text == "```");
    return true;
  }

  absl::StatusOr<bool> Next(Record& record) override {
    if (absl::StatusOr<bool> found = Skip(record); !found.ok() || !*found) return found;
    if (row_.doubt != Row::Doubt::kNone) WarnOfQuote();
    // Editors and spreadsheets drop empty cells from the end of a row.
    if (row_.cells.size() < shape_.names.size() && row_.cells.size() >= cells_needed_) {
      if (short_rows_++ == 0) first_short_line_ = row_.line;
      row_.cells.resize(shape_.names.size());
    }
    if (!shape_.Fits(row_)) {
      return absl::InvalidArgumentError(
          "the row has " + Count(row_.cells.size(), "cell") + " and the table has " +
          Count(shape_.names.size(), "column") +
          (row_.cells.size() > shape_.names.size() ? " (a cell with the delimiter needs quotes)"
                                                   : ""));
    }
    record.original = rewriter_.Rewrite(row_);
    if (absl::Status status = reader_.Read(table_, 0, record); !status.ok()) return status;
    return true;
  }

  bool applies_scales() const override { return true; }

  void Finish() override {
    if (short_rows_ > 0) {
      input_.Warn(Count(short_rows_, "row") + " ended early, first at line " +
                  std::to_string(first_short_line_) + ", but had every column that is read");
    }
    reader_.Report(input_, shape_.names);
  }

 private:
  void WarnOfQuote() {
    const bool as_text = row_.doubt == Row::Doubt::kTakenAsText;
    if (std::exchange(as_text ? warned_of_stray_ : warned_of_join_, true)) return;
    input_.Warn("line " + std::to_string(row_.line) +
                (as_text ? " has a stray quotation mark, which is taken as text here and "
                           "elsewhere; if it does quote a cell, pass --quotes"
                         : " opens a quoted cell that takes in lines which look like rows; if "
                           "they are, pass --no-quotes"));
  }

  const InputFile& input_;
  TextCursor& cursor_;
  TableShape shape_;  // Without the parts that point into the sample.
  std::vector<std::string> header_;
  size_t cells_needed_;
  RowReader reader_;
  RowRewriter rewriter_;
  uint64_t short_rows_ = 0;
  uint64_t first_short_line_ = 0;
  bool warned_of_stray_ = false;
  bool warned_of_join_ = false;
  Row row_;
  Table table_;  // Of that one row.
};

}  // namespace

ParserOr OpenTable(const InputFile& input, TextCursor& cursor, std::string_view sample) {
  Agreement& agreement = input.agreement;
  const auto find = [&] {
    return FindTable(sample, cursor.next_line(), input.options, agreement.column_names);
  };
  TableShape shape = find();
  // Until a row of data comes there is nothing to send, so waiting delays nothing.
  while (shape.rows.empty() && cursor.hurried()) {
    sample = cursor.LookAhead(/*more=*/true);
    shape = find();
  }
  // The header that is printed must be that of the first rows, so a file without any gives way.
  const bool first = !input.companion && agreement.column_names.empty();
  if (first && (shape.header || !shape.rows.empty())) {
    agreement.header = shape.header ? shape.header->text : "";
  }
  if (shape.rows.empty()) {
    const Stream& stream = cursor.stream();
    const std::string_view rest = stream.data().substr(shape.body_offset);
    if (!stream.finished() || (stream.complete() && rest.find('"') != std::string_view::npos &&
                               SplitRows(rest, shape.dialect, 1).empty())) {
      return absl::FailedPreconditionError(
          "no whole row follows the header: a quotation mark is never closed, or the row is "
          "longer than 2 MiB; fix the file or check --format");
    }
    if (shape.header && stream.complete()) {
      input.Warn("there is a header but no data (--no-header if it is data)");
    }
    return std::make_unique<EmptyParser>(/*is_table=*/true);
  }

  if (!shape.title.empty()) {
    input.Note("passed over " + Count(shape.title.size(), "line") + " above the table, from " +
               Quote(shape.title[0]) + " (see --skip-lines and --no-header)");
  }
  if (!shape.header && !input.options.header) {
    input.Note("found no header, so the first row is data (see --header)");
  }
  Table table = ViewRows(shape, shape.rows);
  for (const Row& row : shape.rows) table.ragged.push_back(!shape.Fits(row));
  TableSurvey survey(table, shape.HasUnnamedIndex());
  survey.has_header = shape.header.has_value();
  survey.hurried = cursor.hurried();
  survey.Add(table);
  absl::StatusOr<ColumnPlan> plan = PlanColumns(input, survey);
  if (!plan.ok()) return plan.status();
  ReviewSample(input, {&table, 1}, [&](size_t row) { return shape.rows[row].line; }, *plan);
  std::vector<bool> numeric;
  for (const ColumnSurvey& column : survey.columns) {
    numeric.push_back(column.kind() == ColumnKind::kNumber);
  }
  auto parser = std::make_unique<TableParser>(input, cursor, shape, numeric, *std::move(plan));
  cursor.Skip(shape.body_offset);
  return parser;
}

}  // namespace subsieve::readers
