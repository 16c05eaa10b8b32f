#include "server/readers/table_sample.h"

#include <map>
#include <set>

#include "server/readers/names.h"

namespace subsieve::readers {
namespace {

// Whether `test` holds for the text and the number of any sound row.
template <typename Test>
bool AnyCell(std::span<Table> sample, size_t column, Test test) {
  size_t number = 0;
  for (Table& table : sample) {
    for (size_t row = 0; row < table.rows; ++row, ++number) {
      const bool sound = table.ragged.empty() || !table.ragged[row];
      if (sound && test(table.columns[column]->Text(row), number)) return true;
    }
  }
  return false;
}

}  // namespace

void ReviewSample(const InputFile& input, std::span<Table> sample,
                  const std::function<uint64_t(size_t)>& line_of, ColumnPlan& plan) {
  std::set<std::string> ids;
  if (plan.id && plan.id->optional &&
      AnyCell(sample, plan.id->column,
              [&](std::string_view id, size_t) { return !ids.emplace(id).second; })) {
    plan.id.reset();
  }
  // "Adelie" and "adelie" would each get a quota of their own.
  for (const ColumnPlan::Label& label : plan.labels) {
    if (std::ranges::count(input.options.labels, label.name) == 0) continue;
    std::map<std::string, std::string> spellings;
    std::string storage;
    AnyCell(sample, label.column, [&](std::string_view cell, size_t row) {
      if (LooksLikeNumber(cell)) return false;
      const std::string_view value = Compose(cell, storage);
      const auto [first, added] = spellings.try_emplace(FoldName(value), value);
      if (first->first.size() <= 2 || first->second == value) return false;
      input.Warn("column " + Quote(sample[0].columns[label.column]->name()) + " has both " +
                 Quote(first->second) + " and " + Quote(value) + " (line " +
                 std::to_string(line_of(row)) + "), which count as different values");
      return true;
    });
  }
}

}  // namespace subsieve::readers
