// The rows of a table, read by the rules that read files.

#include <algorithm>

#include "server/base/status.h"
#include "server/input/batch.h"
#include "server/readers/layout.h"
#include "server/readers/row_reader.h"
#include "server/readers/typed_table.h"

namespace subsieve::server {

ElementView Batch::Keep(const ElementView& element) {
  const auto keep_all = [&]<typename T>(std::span<const T> items) {
    T* const copy = std::pmr::polymorphic_allocator<T>(&arena_.memory).allocate(items.size());
    arena_.bytes += items.size_bytes();
    return std::span<T>(copy, std::uninitialized_copy(items.begin(), items.end(), copy));
  };
  const auto keep = [&](std::string_view text) {
    return text.empty() ? std::string_view()
                        : std::string_view(keep_all(std::span(text)).data(), text.size());
  };
  ElementView kept = element;
  for (std::string_view* text : {&kept.id, &kept.payload, &kept.defect}) *text = keep(*text);
  if (kept.text) kept.text = keep(*kept.text);
  kept.vector = keep_all(kept.vector);
  for (std::optional<WeightedNamesView>* list : {&kept.tokens, &kept.neighbors}) {
    if (!*list) continue;
    const std::span<std::string_view> names = keep_all((*list)->names);
    std::ranges::transform(names, names.begin(), keep);
    *list = {names, keep_all((*list)->weights)};
  }
  const std::span<LabelView> labels = keep_all(kept.labels);
  for (LabelView& label : labels) label = {keep(label.name), keep(label.value)};
  kept.labels = labels;
  return kept;
}

absl::Status Batch::ReadTable(const v1::Table& rows, const v1::Layout& layout) {
  absl::StatusOr<readers::Table> table = readers::ViewTable(rows);
  SUBSIEVE_SERVER_TRY(table.status());
  absl::StatusOr<readers::ColumnPlan> plan = readers::PlanOfLayout(layout, *table);
  SUBSIEVE_SERVER_TRY(plan.status());
  readers::RowReader reader(*std::move(plan));
  elements_ = arena_.Allocate<ElementView>(table->rows);
  for (size_t row = 0; row < table->rows; ++row) {
    readers::Record record;
    const absl::Status status = reader.Read(*table, row, record);
    const std::string defect(status.message());
    elements_[row] = Keep(status.ok() ? record.element : ElementView{.defect = defect});
  }
  for (const auto& [column, count] : reader.filled()) {
    filled_cells_[table->columns[column]->name()] += count;
  }
  CompleteAll(/*packed=*/false);
  return absl::OkStatus();
}

}  // namespace subsieve::server
