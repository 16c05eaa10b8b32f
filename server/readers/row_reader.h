// Makes an element of a table's row, by a plan.

#ifndef SUBSIEVE_SERVER_READERS_ROW_READER_H_
#define SUBSIEVE_SERVER_READERS_ROW_READER_H_

#include <cstdint>
#include <deque>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "server/readers/column_plan.h"
#include "server/readers/signs.h"
#include "server/readers/table.h"
#include "server/readers/times.h"

namespace subsieve::readers {

class RowReader {
 public:
  using Counts = std::map<size_t, uint64_t>;  // By column.

  // `date_order` is as in Options.
  explicit RowReader(ColumnPlan plan, std::string_view date_order = "")
      : plan_(std::move(plan)), times_(date_order) {}

  // Fills in the element and the name of a cleared record. They are valid until the next call, and
  // while the table lives. InvalidArgument names the column at fault.
  absl::Status Read(Table& table, size_t row, Record& record);

  const ColumnPlan& plan() const { return plan_; }
  // The missing numbers that were filled in, in the rows that were read without a fault.
  Counts filled() const;
  // Tells the user of those, and of other gaps.
  void Report(const InputFile& input, const std::vector<std::string>& names) const;

 private:
  // Null if the row lacks the field, or has what an optional one cannot be.
  Column* Find(const std::optional<ColumnPlan::Field>& field, bool list) const;
  bool IsGap(Column& column) const;
  void Fault(const Column& column, const absl::Status& cause);
  std::string_view Keep(const Column& column, std::string_view text);

  // Nothing for a gap or a fault.
  std::string_view KeepJson(Column& column);
  std::string_view ReadName(Column& column);
  std::optional<double> ReadNumber(Column& column, bool optional);
  void ReadVector(ElementView& element);
  void ReadScoreAndCost(ElementView& element);
  void ReadTimestamp(ElementView& element, uint64_t line);
  void ReadText(ElementView& element);
  std::string_view ReadTextAsJson(bool has_time);
  void ReadLabels(ElementView& element);
  std::optional<WeightedNamesView> ReadNames(const std::optional<ColumnPlan::Field>& field);

  ColumnPlan plan_;
  TimeReader times_;
  SignSplitter signs_;
  std::vector<uint64_t> filled_;
  Counts unlabelled_;
  std::string time_note_;

  // Of the current row.
  Table* table_ = nullptr;
  size_t row_ = 0;
  absl::Status status_;
  std::vector<size_t> gaps_;
  std::vector<float> vector_;
  std::string text_;
  std::deque<std::string> strings_;
  std::vector<Label> object_labels_;
  std::vector<LabelView> labels_;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_ROW_READER_H_
