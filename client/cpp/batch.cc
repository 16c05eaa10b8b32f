#include "client/cpp/batch.h"

#include <algorithm>
#include <bit>
#include <string_view>
#include <utility>

#include "subsieve/v1/messages.pb.h"

namespace subsieve::client {
namespace {

static_assert(std::endian::native == std::endian::little, "vectors are sent as they lie in memory");

// What an element takes in all the columns with slots of a fixed size, together.
constexpr size_t kSlotBytes = 56;
// Tags and lengths of a label's column.
constexpr size_t kLabelColumnBytes = 64;

template <typename Number, typename Filler>
void PadTo(google::protobuf::RepeatedField<Number>& numbers, size_t count, Filler filler) {
  while (std::cmp_less(numbers.size(), count)) numbers.Add(static_cast<Number>(filler));
}

void Append(v1::Strings& strings, std::string_view value) {
  strings.mutable_data()->append(value);
  strings.add_ends(strings.data().size());
}

// A column hears only of the rows that have its field. Pad gives it empty slots up to `rows`, and
// Put fills the next one.
void Pad(v1::StringColumn& column, uint32_t rows) {
  PadTo(*column.mutable_values()->mutable_ends(), rows, column.values().data().size());
}
void Put(v1::StringColumn& column, std::string_view value) {
  Append(*column.mutable_values(), value);
}

void Pad(v1::VectorColumn& column, uint32_t rows) {
  column.mutable_data()->resize(sizeof(float) * column.dimension() * rows);
}
void Put(v1::VectorColumn& column, std::span<const float> vector) {
  column.mutable_data()->append(reinterpret_cast<const char*>(vector.data()), vector.size_bytes());
}

void Pad(v1::ListColumn& column, uint32_t rows) {
  const int names = column.names().ends_size();
  PadTo(*column.mutable_ends(), rows, names);
  if (!column.weights().empty()) PadTo(*column.mutable_weights(), names, 1);
}
void Put(v1::ListColumn& column, const WeightedNamesView& list) {
  v1::Strings& names = *column.mutable_names();
  if (!list.weights.empty()) {
    PadTo(*column.mutable_weights(), names.ends_size(), 1);
    column.mutable_weights()->Add(list.weights.begin(), list.weights.end());
  }
  std::string& data = *names.mutable_data();
  for (const std::string_view name : list.names) names.add_ends(data.append(name).size());
  column.add_ends(names.ends_size());
}

void Pad(v1::DoubleColumn& column, uint32_t rows) { PadTo(*column.mutable_values(), rows, 0); }
void Put(v1::DoubleColumn& column, double value) { column.add_values(value); }

void Pad(v1::Int64Column& column, uint32_t rows) { PadTo(*column.mutable_values(), rows, 0); }
void Put(v1::Int64Column& column, int64_t value) { column.add_values(value); }

// A row's end is put once a later row, or the end of the batch, shows where it is.
void Pad(v1::LabelColumn& column, uint32_t rows) {
  PadTo(*column.mutable_ends(), rows, column.values().ends_size());
}

template <typename Column, typename Value>
void Fill(Column& column, uint32_t row, const Value& value) {
  std::string& present = *column.mutable_present();
  if (present.size() < row) {
    present.resize(row, '\0');
    Pad(column, row);
  }
  present.push_back('\1');
  Put(column, value);
}

template <typename Column>
void Complete(Column& column, uint32_t rows) {
  Pad(column, rows);
  column.mutable_present()->resize(rows, '\0');
  if (std::ranges::count(column.present(), '\0') == 0) column.clear_present();
}

template <typename Columns>
auto FindLabel(Columns& labels, std::string_view name) {
  return std::ranges::find_if(labels, [&](const auto& column) { return column.name() == name; });
}

}  // namespace

size_t BatchBuilder::SizeOf(const ElementView& element) {
  size_t size = kSlotBytes + element.id.size() + element.vector.size_bytes() +
                element.text.value_or("").size() + element.payload.size() +
                element.line_source.size();
  for (const auto* list : {&element.tokens, &element.neighbors}) {
    if (!list->has_value()) continue;
    // Room for weights too, which a later element can bring upon the whole column.
    for (const std::string_view name : (*list)->names) {
      size += name.size() + sizeof(uint32_t) + sizeof(double);
    }
  }
  for (const LabelView& label : element.labels) size += label.value.size() + sizeof(uint32_t);
  return size;
}

// The empty slots that the element causes: its own in the columns of others, and
// those of others in the columns that it starts.
size_t BatchBuilder::PaddingFor(const ElementView& element) const {
  const size_t dimension = columns_.vectors().dimension();
  size_t padding = columns_.labels_size() * sizeof(uint32_t);
  if (dimension == 0) padding += count() * element.vector.size_bytes();
  if (element.vector.empty()) padding += dimension * sizeof(float);
  for (const LabelView& label : element.labels) {
    if (FindLabel(columns_.labels(), label.name) != columns_.labels().end()) continue;
    padding += kLabelColumnBytes + label.name.size() + ((count() + 1) * sizeof(uint32_t));
  }
  return padding;
}

bool BatchBuilder::TryAdd(const ElementView& element, size_t size) {
  v1::Columns& all = columns_;
  const uint32_t row = count();
  size += PaddingFor(element);
  if (row > 0 && (row == max_count_ || bytes_ + size > max_bytes_)) return false;
  if (!element.vector.empty()) {
    if (all.has_vectors() && element.vector.size() != all.vectors().dimension()) return false;
    all.mutable_vectors()->set_dimension(element.vector.size());
    Fill(*all.mutable_vectors(), row, element.vector);
  }
  if (!element.id.empty()) Fill(*all.mutable_ids(), row, element.id);
  if (element.tokens) Fill(*all.mutable_tokens(), row, *element.tokens);
  if (element.text) Fill(*all.mutable_texts(), row, *element.text);
  if (element.neighbors) Fill(*all.mutable_neighbors(), row, *element.neighbors);
  if (element.score) Fill(*all.mutable_scores(), row, *element.score);
  if (element.cost) Fill(*all.mutable_costs(), row, *element.cost);
  if (element.timestamp_micros) {
    Fill(*all.mutable_timestamps_micros(), row, *element.timestamp_micros);
  }
  for (const LabelView& label : element.labels) {
    const auto found = FindLabel(*all.mutable_labels(), label.name);
    const bool is_new = found == all.mutable_labels()->end();
    v1::LabelColumn& column = is_new ? *all.add_labels() : *found;
    if (is_new) column.set_name(std::string(label.name));
    Pad(column, row);
    Append(*column.mutable_values(), label.value);
  }
  if (!element.payload.empty()) Fill(*all.mutable_payloads(), row, element.payload);
  if (!element.line_source.empty()) Fill(*all.mutable_line_sources(), row, element.line_source);
  all.set_count(row + 1);
  bytes_ += size;
  return true;
}

v1::Columns BatchBuilder::TakeColumns() {
  v1::Columns all = std::exchange(columns_, {});
  bytes_ = 0;
  const uint32_t rows = all.count();
  if (all.has_ids()) Complete(*all.mutable_ids(), rows);
  if (all.has_vectors()) Complete(*all.mutable_vectors(), rows);
  if (all.has_tokens()) Complete(*all.mutable_tokens(), rows);
  if (all.has_texts()) Complete(*all.mutable_texts(), rows);
  if (all.has_neighbors()) Complete(*all.mutable_neighbors(), rows);
  if (all.has_scores()) Complete(*all.mutable_scores(), rows);
  if (all.has_costs()) Complete(*all.mutable_costs(), rows);
  if (all.has_timestamps_micros()) Complete(*all.mutable_timestamps_micros(), rows);
  for (v1::LabelColumn& column : *all.mutable_labels()) Pad(column, rows);
  if (all.has_payloads()) Complete(*all.mutable_payloads(), rows);
  if (all.has_line_sources()) Complete(*all.mutable_line_sources(), rows);
  return all;
}

EncodedBatch BatchBuilder::Take(uint64_t offset) {
  v1::SummarizeRequest request;
  request.mutable_push()->set_offset(offset);
  *request.mutable_push()->mutable_columns() = TakeColumns();
  return {request.SerializeAsString(), request.push().columns().count()};
}

}  // namespace subsieve::client
