#include "server/input/batch.h"

#include <algorithm>
#include <bit>
#include <cstdint>

#include "absl/strings/str_cat.h"
#include "server/base/status.h"
#include "server/base/work.h"
#include "server/input/utf8.h"
#include "server/readers/ends.h"
#include "subsieve/tokenizer.h"
#include "subsieve/v1/messages.pb.h"

namespace subsieve::server {
namespace {

static_assert(std::endian::native == std::endian::little, "vectors are read in place");

using readers::CheckEnds;

template <typename T>
std::span<const T> Span(const google::protobuf::RepeatedField<T>& field) {
  return field.empty() ? std::span<const T>() : std::span(field.data(), field.size());
}

absl::Status CheckSize(const char* what, size_t size, size_t expected) {
  if (size == expected) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("the size of `", what, "` is ", size, " and must be ", expected));
}

absl::Status CheckMask(const std::string& present, size_t count) {
  return present.empty() ? absl::OkStatus() : CheckSize("present", present.size(), count);
}

bool Has(const std::string& present, size_t index) {
  return present.empty() || present[index] != 0;
}

// The part of `items` that `ends` gives to the element at `index`.
template <typename T>
std::span<T> Part(std::span<T> items, std::span<const uint32_t> ends, size_t index) {
  const size_t begin = index == 0 ? 0 : ends[index - 1];
  return items.subspan(begin, ends[index] - begin);
}

template <typename Column, typename Number>
absl::Status ReadNumbers(const Column& column, std::optional<Number> ElementView::* field,
                         std::span<ElementView> elements) {
  SUBSIEVE_SERVER_TRY(CheckSize("values", column.values_size(), elements.size()));
  SUBSIEVE_SERVER_TRY(CheckMask(column.present(), elements.size()));
  for (size_t i = 0; i < elements.size(); ++i) {
    if (Has(column.present(), i)) elements[i].*field = column.values(static_cast<int>(i));
  }
  return absl::OkStatus();
}

// With each string's framing, so that it bounds the element's size in a response.
size_t Bytes(const ElementView& element, bool packed) {
  constexpr size_t kFraming = 4;
  size_t bytes = element.id.size() + element.vector.size_bytes() +
                 element.text.value_or("").size() + element.payload.size() +
                 element.line_source.size();
  for (const auto* list : {&element.tokens, &element.neighbors}) {
    if (!*list) continue;
    const auto& [names, weights] = **list;
    bytes += weights.size_bytes() + names.size() * kFraming;
    if (packed && !names.empty()) {
      bytes += names.back().data() + names.back().size() - names.front().data();
    } else {
      for (const std::string_view name : names) bytes += name.size();
    }
  }
  for (const LabelView& label : element.labels) {
    bytes += label.name.size() + label.value.size() + 3 * kFraming;
  }
  return bytes;
}

}  // namespace

struct Batch::Sliced {
  bool IsUtf8(std::span<const std::string_view> part) const {
    return all_utf8 || std::ranges::all_of(part, server::IsUtf8);
  }

  std::span<const std::string_view> strings;
  bool all_utf8 = false;
};

WeightedNamesView Batch::View(const v1::WeightedNames& list) {
  const auto names = arena_.Allocate<std::string_view>(list.names_size());
  std::copy(list.names().begin(), list.names().end(), names.begin());
  return {names, Span(list.weights())};
}

uint64_t CountElements(const v1::Push& push) {
  return uint64_t{push.columns().count()} + push.table().count() + push.elements_size();
}

absl::Status Batch::Read(const v1::Push& push) {
  if (const uint64_t count = CountElements(push); count > limits_.batch_elements) {
    return LimitError(
        LimitOn::kRequest, "--max-batch-elements",
        absl::StrCat("a batch of ", count, " elements is above the server's ",
                     "--max-batch-elements of ", limits_.batch_elements, "; send smaller ones"));
  }
  if (push.has_columns() && !push.elements().empty()) {
    return absl::InvalidArgumentError("a Push has `elements` or `columns`, not both");
  }
  if (push.has_table() != push.has_layout() ||
      (push.has_table() && (push.has_columns() || !push.elements().empty()))) {
    return absl::InvalidArgumentError(
        "a Push with a `table` has a `layout`, and no other elements");
  }
  if (push.has_table()) return ReadTable(push.table(), push.layout());
  if (push.has_columns()) return ReadColumns(push.columns());
  ReadRows(push.elements());
  return absl::OkStatus();
}

void Batch::ReadRows(const Rows& rows) {
  elements_ = arena_.Allocate<ElementView>(rows.size());
  auto element = elements_.begin();
  for (const v1::Element& row : rows) {
    element->id = row.id();
    element->vector = Span(row.vector());
    if (row.has_tokens()) element->tokens = View(row.tokens());
    if (row.has_text()) element->text = row.text();
    if (row.has_neighbors()) element->neighbors = View(row.neighbors());
    if (row.has_score()) element->score = row.score();
    if (row.has_cost()) element->cost = row.cost();
    if (row.has_timestamp_micros()) element->timestamp_micros = row.timestamp_micros();
    const auto labels = arena_.Allocate<LabelView>(row.labels_size());
    std::transform(row.labels().begin(), row.labels().end(), labels.begin(),
                   [](const v1::Label& label) { return LabelView{label.name(), label.value()}; });
    element->labels = labels;
    element->payload = row.payload();
    element->line_source = row.line_source();
    ++element;
  }
  CompleteAll(/*packed=*/false);
}

absl::Status Batch::Slice(const v1::Strings& strings, Sliced& sliced) {
  const std::string& data = strings.data();
  SUBSIEVE_SERVER_TRY(CheckEnds(strings.ends(), data.size()));
  const auto ends = Span(strings.ends());
  const char* const bytes = data.c_str();
  auto* const views =
      std::pmr::polymorphic_allocator<std::string_view>(&arena_.memory).allocate(ends.size());
  arena_.bytes += ends.size() * sizeof(std::string_view);
  // If the whole is valid and no end cuts a character, every string is valid.
  bool cut = false;
  uint32_t begin = 0;
  std::string_view* view = views;
  for (const uint32_t end : ends) {
    std::construct_at(view++, bytes + begin, end - begin);
    cut |= IsContinuationByte(bytes[end]);
    begin = end;
  }
  sliced = {{views, view}, !cut && IsUtf8(data)};
  return absl::OkStatus();
}

template <typename Field>
absl::Status Batch::ReadStrings(const v1::StringColumn& column, Field ElementView::* field,
                                std::string_view if_not_utf8) {
  SUBSIEVE_SERVER_TRY(CheckSize("values.ends", column.values().ends_size(), elements_.size()));
  SUBSIEVE_SERVER_TRY(CheckMask(column.present(), elements_.size()));
  Sliced values;
  SUBSIEVE_SERVER_TRY(Slice(column.values(), values));
  for (size_t i = 0; i < elements_.size(); ++i) {
    if (!Has(column.present(), i)) continue;
    elements_[i].*field = values.strings[i];
    if (!values.IsUtf8(values.strings.subspan(i, 1))) elements_[i].defect = if_not_utf8;
  }
  return absl::OkStatus();
}

absl::Status Batch::ReadPayloads(const v1::StringColumn& column) {
  const std::string& data = column.values().data();
  const auto ends = Span(column.values().ends());
  SUBSIEVE_SERVER_TRY(CheckSize("values.ends", ends.size(), elements_.size()));
  SUBSIEVE_SERVER_TRY(CheckMask(column.present(), elements_.size()));
  SUBSIEVE_SERVER_TRY(CheckEnds(column.values().ends(), data.size()));
  for (size_t i = 0; i < elements_.size(); ++i) {
    if (!Has(column.present(), i)) continue;
    const auto payload = Part(std::span(data), ends, i);
    elements_[i].payload = {payload.data(), payload.size()};
  }
  return absl::OkStatus();
}

absl::Status Batch::ReadVectors(const v1::VectorColumn& column) {
  const std::string& data = column.data();
  const size_t dimension = column.dimension();
  if (dimension == 0) return absl::InvalidArgumentError("`dimension` must be at least 1");
  SUBSIEVE_SERVER_TRY(CheckSize("data", data.size(), elements_.size() * dimension * sizeof(float)));
  SUBSIEVE_SERVER_TRY(CheckMask(column.present(), elements_.size()));
  // A std::string's buffer is aligned for any number.
  const auto* floats = reinterpret_cast<const float*>(data.data());
  for (size_t i = 0; i < elements_.size(); ++i) {
    if (Has(column.present(), i)) elements_[i].vector = {floats + i * dimension, dimension};
  }
  return absl::OkStatus();
}

absl::Status Batch::ReadLists(const v1::ListColumn& column,
                              std::optional<WeightedNamesView> ElementView::* field,
                              std::string_view if_not_utf8) {
  const size_t total = column.names().ends_size();
  const auto weights = Span(column.weights());
  const auto ends = Span(column.ends());
  SUBSIEVE_SERVER_TRY(CheckSize("ends", ends.size(), elements_.size()));
  SUBSIEVE_SERVER_TRY(CheckEnds(column.ends(), total));
  SUBSIEVE_SERVER_TRY(CheckMask(column.present(), elements_.size()));
  if (!weights.empty()) {
    SUBSIEVE_SERVER_TRY(CheckSize("weights", weights.size(), total));
  }
  Sliced names;
  SUBSIEVE_SERVER_TRY(Slice(column.names(), names));
  for (size_t i = 0; i < elements_.size(); ++i) {
    if (!Has(column.present(), i)) continue;
    const WeightedNamesView list = {Part(names.strings, ends, i),
                                    weights.empty() ? weights : Part(weights, ends, i)};
    elements_[i].*field = list;
    if (!names.IsUtf8(list.names)) elements_[i].defect = if_not_utf8;
  }
  return absl::OkStatus();
}

absl::Status Batch::ReadLabels(const v1::Columns& columns) {
  std::vector<Sliced> values(columns.labels_size());
  size_t total = 0;
  for (int c = 0; c < columns.labels_size(); ++c) {
    const v1::LabelColumn& column = columns.labels(c);
    const size_t count = column.values().ends_size();
    if (column.ends().empty()) {
      SUBSIEVE_SERVER_TRY(CheckSize("values.ends", count, elements_.size()));
    } else {
      SUBSIEVE_SERVER_TRY(CheckSize("ends", column.ends_size(), elements_.size()));
      SUBSIEVE_SERVER_TRY(CheckEnds(column.ends(), count));
    }
    SUBSIEVE_SERVER_TRY(Slice(column.values(), values[c]));
    total += count;
  }
  auto next = arena_.Allocate<LabelView>(total).begin();
  for (size_t i = 0; i < elements_.size(); ++i) {
    const auto first = next;
    for (int c = 0; c < columns.labels_size(); ++c) {
      const v1::LabelColumn& column = columns.labels(c);
      const auto own = column.ends().empty() ? values[c].strings.subspan(i, 1)
                                             : Part(values[c].strings, Span(column.ends()), i);
      for (const std::string_view value : own) *next++ = {column.name(), value};
      if (!values[c].IsUtf8(own)) elements_[i].defect = "a label's value is not UTF-8";
    }
    elements_[i].labels = {first, next};
  }
  return absl::OkStatus();
}

absl::Status Batch::ReadColumns(const v1::Columns& columns) {
  elements_ = arena_.Allocate<ElementView>(columns.count());
  absl::Status status;
  const auto note = [&status](const char* column, const absl::Status& result) {
    if (!result.ok()) status.Update(At(absl::StrCat("columns.", column), result));
  };
  if (columns.has_ids()) {
    note("ids", ReadStrings(columns.ids(), &ElementView::id, "the id is not UTF-8"));
  }
  if (columns.has_vectors()) note("vectors", ReadVectors(columns.vectors()));
  if (columns.has_tokens()) {
    note("tokens", ReadLists(columns.tokens(), &ElementView::tokens, "a token is not UTF-8"));
  }
  if (columns.has_texts()) {
    note("texts", ReadStrings(columns.texts(), &ElementView::text, "the text is not UTF-8"));
  }
  if (columns.has_neighbors()) {
    note("neighbors",
         ReadLists(columns.neighbors(), &ElementView::neighbors, "a neighbor is not UTF-8"));
  }
  if (columns.has_scores()) {
    note("scores", ReadNumbers(columns.scores(), &ElementView::score, elements_));
  }
  if (columns.has_costs()) {
    note("costs", ReadNumbers(columns.costs(), &ElementView::cost, elements_));
  }
  if (columns.has_timestamps_micros()) {
    note("timestamps_micros",
         ReadNumbers(columns.timestamps_micros(), &ElementView::timestamp_micros, elements_));
  }
  if (!columns.labels().empty()) note("labels", ReadLabels(columns));
  if (columns.has_payloads()) note("payloads", ReadPayloads(columns.payloads()));
  if (columns.has_line_sources()) {
    note("line_sources", ReadStrings(columns.line_sources(), &ElementView::line_source,
                                     "the line's source is not UTF-8"));
  }
  if (!status.ok()) return status;
  CompleteAll(/*packed=*/true);
  return absl::OkStatus();
}

size_t Batch::bytes() const {
  size_t total = arena_.bytes;
  for (const Arena& arena : part_arenas_) total += arena.bytes;
  return total;
}

// Only splitting text takes long, so a part ends once it has enough of that.
void Batch::CompleteAll(bool packed) {
  constexpr size_t kPartTextBytes = size_t{128} << 10;
  std::vector<uint32_t> ends;
  size_t text_bytes = 0;
  for (size_t i = 0; i < elements_.size(); ++i) {
    if (elements_[i].text && !text_rules_.log_records) text_bytes += elements_[i].text->size();
    if (text_bytes < kPartTextBytes && i + 1 < elements_.size()) continue;
    ends.push_back(static_cast<uint32_t>(i + 1));
    text_bytes = 0;
    part_arenas_.emplace_back();
  }
  Work::ParallelFor(ends.size(), [&](size_t part) {
    std::vector<std::string_view> words;
    for (ElementView& element : Part(elements_, ends, part)) {
      Complete(element, packed, part_arenas_[part], words);
    }
  });
}

void Batch::Complete(ElementView& element, bool packed, Arena& arena,
                     std::vector<std::string_view>& words) const {
  if (!element.defect.empty()) return;
  if (element.text && element.text->size() <= limits_.element_bytes && !element.tokens &&
      !text_rules_.log_records) {
    words.clear();
    Tokenize(*element.text, {.keep_numbers = text_rules_.keep_numbers, .max_words = limits_.tokens},
             arena.memory, words);
    const auto names = arena.Allocate<std::string_view>(words.size());
    std::ranges::copy(words, names.begin());
    element.tokens = WeightedNamesView{names};
    packed = false;
  }
  if (const std::string defect = FindDefect(element, packed); !defect.empty()) {
    const auto copy = arena.Allocate<char>(defect.size());
    element.defect = {copy.data(), defect.copy(copy.data(), copy.size())};
  }
}

std::string Batch::FindDefect(const ElementView& element, bool packed) const {
  const auto too_many = [](uint64_t limit, const char* what, const char* flag) {
    return absl::StrCat("it has more than ", limit, " ", what, ", the server's ", flag);
  };
  if (element.vector.size() > limits_.dimension) {
    return too_many(limits_.dimension, "dimensions", "--max-dimension");
  }
  for (const auto& [list, what] :
       {std::pair(&element.tokens, "tokens"), std::pair(&element.neighbors, "neighbors")}) {
    if (!*list) continue;
    const auto& [names, weights] = **list;
    if (names.size() > limits_.tokens) return too_many(limits_.tokens, what, "--max-tokens");
    if (!weights.empty() && weights.size() != names.size()) {
      return absl::StrCat("it has ", names.size(), " ", what, " and ", weights.size(),
                          " weights; give one weight for each, or none");
    }
  }
  if (element.labels.size() > limits_.labels) {
    return too_many(limits_.labels, "label values", "--max-labels");
  }
  if (Bytes(element, packed) > limits_.element_bytes) {
    return too_many(limits_.element_bytes, "bytes", "--max-element-bytes");
  }
  return {};
}

}  // namespace subsieve::server
