// Columns are written straight in Protobuf's wire format, where packed numbers of
// a fixed size are just their bytes. Each field goes out as a request of its own
// that holds nothing else: a parser merges requests that follow one another.

#include "client/cpp/batch.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "subsieve/v1/messages.pb.h"

namespace subsieve::client {
namespace {

static_assert(std::endian::native == std::endian::little, "numbers are sent as they lie in memory");

// What an element takes in all the columns with slots of a fixed size, together.
constexpr size_t kSlotBytes = 56;
// Tags and lengths of a label's column.
constexpr size_t kLabelColumnBytes = 64;
// A smaller buffer is cheaper to copy than to hand over.
constexpr size_t kSmallestPart = 8192;
// Room for a column to outgrow its last batch. It counts against the buffer for resending.
constexpr size_t kMostSpare = 16384;

std::string Varint(uint64_t number) {
  std::string bytes;
  for (; number >= 0x80; number >>= 7) bytes.push_back(static_cast<char>(number | 0x80));
  bytes.push_back(static_cast<char>(number));
  return bytes;
}

// What precedes `size` bytes of a field, which `path` reaches through nested messages.
std::string Heading(std::initializer_list<int> path, size_t size) {
  constexpr uint64_t kLengthDelimited = 2;
  std::string heading;
  for (auto field = std::rbegin(path); field != std::rend(path); ++field) {
    heading.insert(0, Varint(*field << 3 | kLengthDelimited) + Varint(heading.size() + size));
  }
  return heading;
}

class Writer {
 public:
  explicit Writer(const v1::SummarizeRequest& start) { small_.Append(start.SerializeAsString()); }

  // Empties `bytes` into the field that `path` reaches from Push.columns.
  void Write(std::initializer_list<int> path, Bytes& bytes) {
    if (bytes.empty()) return;
    const std::string heading = Heading(path, bytes.size());
    small_.Append(Heading({v1::SummarizeRequest::kPushFieldNumber, v1::Push::kColumnsFieldNumber},
                          heading.size() + bytes.size()) +
                  heading);
    // A batch may be kept for long, and must not pin a buffer that is mostly empty.
    if (bytes.size() < kSmallestPart || bytes.size() < bytes.capacity() / 2) {
      small_.Append(bytes.view());
      bytes.Clear();
      return;
    }
    parts_.push_back(std::exchange(small_, {}));
    parts_.push_back(
        std::exchange(bytes, Bytes(bytes.size() + std::min(bytes.size() / 8, kMostSpare))));
  }

  std::vector<Bytes> Finish() && {
    if (!small_.empty()) parts_.push_back(std::move(small_));
    return std::move(parts_);
  }

 private:
  std::vector<Bytes> parts_;
  Bytes small_;
};

// Which rows have a field. There is no mask until one of them lacks it.
class Presence {
 public:
  void Mark(uint32_t row) {
    if (rows_ != row || !mask_.empty()) MarkInMask(row);
    rows_ = row + 1;
  }

  bool any() const { return rows_ > 0; }

  void Write(Writer& writer, std::initializer_list<int> path, uint32_t count) {
    if (rows_ != count) MarkAbsentUpTo(count);
    writer.Write(path, mask_);
    rows_ = 0;
  }

 private:
  // Apart, so that Mark is inlined.
  [[gnu::noinline]] void MarkInMask(uint32_t row) {
    MarkAbsentUpTo(row);
    mask_.Put('\1');
  }

  void MarkAbsentUpTo(uint32_t row) {
    mask_.PadTo(rows_, '\1');
    mask_.PadTo(row, '\0');
  }

  uint32_t rows_ = 0;
  Bytes mask_;
};

// Words are short and their lengths are random, so a branch on the length would
// cost more than the copy. This may write up to three bytes past the word.
void CopyWord(char* to, std::string_view word) {
  static constexpr char kNothing[4] = {};
  const size_t size = word.size();
  if (size - 1 >= 16) [[unlikely]] {
    std::ranges::copy(word, to);
    return;
  }
  // Four overlapping pieces cover 4 to 16 bytes, and three single bytes cover fewer.
  const char* const sources[] = {kNothing, word.data()};
  const size_t has_pieces = size >= 4;
  const char* const from = sources[has_pieces];
  const size_t last = (size - 4) * has_pieces;
  const size_t step = (size >= 8) * size_t{4};
  std::memcpy(to, from, 4);
  std::memcpy(to + step, from + step, 4);
  std::memcpy(to + last - step, from + last - step, 4);
  std::memcpy(to + last, from + last, 4);
  to[0] = word[0];
  to[size / 2] = word[size / 2];
  to[size - 1] = word[size - 1];
}

// Words are often cut from the record that is their element's payload. The bytes after such a word
// can be read too, so one move of a fixed size copies it.
void CopyWord(char* to, std::string_view word, std::string_view payload) {
  const uintptr_t place =
      reinterpret_cast<uintptr_t>(word.data()) - reinterpret_cast<uintptr_t>(payload.data());
  if (word.size() <= Bytes::kSlack && payload.size() >= Bytes::kSlack &&
      place <= payload.size() - Bytes::kSlack) {
    std::memcpy(to, payload.data() + place, Bytes::kSlack);
  } else {
    CopyWord(to, word);
  }
}

size_t TotalSize(std::span<const std::string_view> words) {
  size_t size = 0;
  for (const std::string_view word : words) size += word.size();
  return size;
}

struct Strings {
  void Add(std::string_view value) {
    data.Append(value);
    ends.Put(static_cast<uint32_t>(data.size()));
  }

  void Add(std::span<const std::string_view> words, std::string_view payload = {}) {
    auto end = static_cast<uint32_t>(data.size());
    char* next = data.Extend(TotalSize(words));
    char* next_end = ends.Extend(words.size() * sizeof(end));
    for (const std::string_view word : words) {
      CopyWord(next, word, payload);
      next += word.size();
      end += word.size();
      std::memcpy(next_end, &end, sizeof(end));
      next_end += sizeof(end);
    }
  }

  void PadTo(uint32_t rows) { ends.PadTo(rows, static_cast<uint32_t>(data.size())); }
  uint32_t count() const { return ends.size() / sizeof(uint32_t); }

  void Write(Writer& writer, int column, int field) {
    writer.Write({column, field, v1::Strings::kEndsFieldNumber}, ends);
    writer.Write({column, field, v1::Strings::kDataFieldNumber}, data);
  }

  Bytes data;
  Bytes ends;
};

// A column hears only of the rows that have its field, and pads the others.
struct StringColumn {
  void Add(uint32_t row, std::string_view value) {
    values.PadTo(row);
    values.Add(value);
    presence.Mark(row);
  }

  void Write(Writer& writer, int column, uint32_t count) {
    if (!presence.any()) return;
    values.PadTo(count);
    presence.Write(writer, {column, v1::StringColumn::kPresentFieldNumber}, count);
    values.Write(writer, column, v1::StringColumn::kValuesFieldNumber);
  }

  Strings values;
  Presence presence;
};

struct ListColumn {
  void Add(uint32_t row, const WeightedNamesView& list, std::string_view payload) {
    ends.PadTo(row, names.count());
    if (!list.weights.empty()) {
      weights.PadTo(names.count(), 1.0);
      weights.Append(list.weights.data(), list.weights.size_bytes());
    }
    names.Add(list.names, payload);
    ends.Put(names.count());
    presence.Mark(row);
  }

  void Write(Writer& writer, int column, uint32_t count) {
    if (!presence.any()) return;
    ends.PadTo(count, names.count());
    if (!weights.empty()) weights.PadTo(names.count(), 1.0);
    names.Write(writer, column, v1::ListColumn::kNamesFieldNumber);
    writer.Write({column, v1::ListColumn::kEndsFieldNumber}, ends);
    writer.Write({column, v1::ListColumn::kWeightsFieldNumber}, weights);
    presence.Write(writer, {column, v1::ListColumn::kPresentFieldNumber}, count);
  }

  Strings names;
  Bytes ends;
  Bytes weights;
  Presence presence;
};

template <typename Message, typename Number>
struct NumberColumn {
  void Add(uint32_t row, Number value) {
    values.PadTo(row, Number{});
    values.Put(value);
    presence.Mark(row);
  }

  void Write(Writer& writer, int column, uint32_t count) {
    if (!presence.any()) return;
    values.PadTo(count, Number{});
    writer.Write({column, Message::kValuesFieldNumber}, values);
    presence.Write(writer, {column, Message::kPresentFieldNumber}, count);
  }

  Bytes values;
  Presence presence;
};

struct VectorColumn {
  void Add(uint32_t row, std::span<const float> vector) {
    dimension = vector.size();
    data.PadTo(row * dimension, 0.0F);
    data.Append(vector.data(), vector.size_bytes());
    presence.Mark(row);
  }

  void Write(Writer& writer, int column, uint32_t count) {
    if (!presence.any()) return;
    data.PadTo(count * std::exchange(dimension, 0), 0.0F);
    presence.Write(writer, {column, v1::VectorColumn::kPresentFieldNumber}, count);
    writer.Write({column, v1::VectorColumn::kDataFieldNumber}, data);
  }

  size_t dimension = 0;
  Bytes data;
  Presence presence;
};

struct LabelColumn {
  // A row's end is put once a later row, or the end of the batch, shows where it is.
  void Add(uint32_t row, std::string_view value) {
    ends.PadTo(row, values.count());
    values.Add(std::span(&value, 1));
  }

  // An entry of a repeated field does not merge with the next, so it goes out whole.
  void Write(Writer& writer, int column, uint32_t count) {
    using Message = v1::LabelColumn;
    ends.PadTo(count, values.count());
    Bytes entry(kLabelColumnBytes + name.size() + values.data.size() + values.ends.size() +
                ends.size());
    const auto append = [&](std::initializer_list<int> path, std::string_view bytes) {
      entry.Append(Heading(path, bytes.size()));
      entry.Append(bytes);
    };
    append({Message::kNameFieldNumber}, name);
    append({Message::kValuesFieldNumber, v1::Strings::kDataFieldNumber}, values.data.view());
    append({Message::kValuesFieldNumber, v1::Strings::kEndsFieldNumber}, values.ends.view());
    append({Message::kEndsFieldNumber}, ends.view());
    writer.Write({column}, entry);
  }

  std::string name;
  Strings values = {};
  Bytes ends = {};
};

}  // namespace

struct BatchBuilder::Columns {
  LabelColumn* FindLabel(std::string_view name) {
    const auto found = std::ranges::find(labels, name, &LabelColumn::name);
    return found == labels.end() ? nullptr : &*found;
  }

  StringColumn ids;
  VectorColumn vectors;
  ListColumn tokens;
  StringColumn texts;
  ListColumn neighbors;
  NumberColumn<v1::DoubleColumn, double> scores;
  NumberColumn<v1::DoubleColumn, double> costs;
  NumberColumn<v1::Int64Column, int64_t> timestamps;
  std::vector<LabelColumn> labels;
  StringColumn payloads;
};

BatchBuilder::BatchBuilder(size_t max_bytes, uint32_t max_count)
    : max_bytes_(max_bytes), max_count_(max_count), columns_(std::make_unique<Columns>()) {}

BatchBuilder::~BatchBuilder() = default;

size_t BatchBuilder::SizeOf(const ElementView& element) {
  size_t size = kSlotBytes + element.id.size() + element.vector.size_bytes() +
                element.text.value_or("").size() + element.payload.size();
  for (const auto* list : {&element.tokens, &element.neighbors}) {
    if (!list->has_value()) continue;
    // Room for weights too, which a later element can bring upon the whole column.
    size += TotalSize((*list)->names) + (*list)->names.size() * (sizeof(uint32_t) + sizeof(double));
  }
  for (const LabelView& label : element.labels) size += label.value.size() + sizeof(uint32_t);
  return size;
}

// The empty slots that the element causes: its own in the columns of others, and
// those of others in the columns that it starts.
size_t BatchBuilder::PaddingFor(const ElementView& element) const {
  const size_t dimension = columns_->vectors.dimension;
  size_t padding = columns_->labels.size() * sizeof(uint32_t);
  if (dimension == 0) padding += count_ * element.vector.size_bytes();
  if (element.vector.empty()) padding += dimension * sizeof(float);
  for (const LabelView& label : element.labels) {
    if (columns_->FindLabel(label.name) != nullptr) continue;
    padding += kLabelColumnBytes + label.name.size() + (count_ + 1) * sizeof(uint32_t);
  }
  return padding;
}

bool BatchBuilder::TryAdd(const ElementView& element, size_t size) {
  Columns& all = *columns_;
  size += PaddingFor(element);
  if (count_ > 0) {
    if (count_ == max_count_ || bytes_ + size > max_bytes_) return false;
    const size_t dimension = all.vectors.dimension;
    if (dimension != 0 && !element.vector.empty() && element.vector.size() != dimension) {
      return false;
    }
  }
  if (!element.id.empty()) all.ids.Add(count_, element.id);
  if (!element.vector.empty()) all.vectors.Add(count_, element.vector);
  if (element.tokens) all.tokens.Add(count_, *element.tokens, element.payload);
  if (element.text) all.texts.Add(count_, *element.text);
  if (element.neighbors) all.neighbors.Add(count_, *element.neighbors, element.payload);
  if (element.score) all.scores.Add(count_, *element.score);
  if (element.cost) all.costs.Add(count_, *element.cost);
  if (element.timestamp_micros) all.timestamps.Add(count_, *element.timestamp_micros);
  for (const LabelView& label : element.labels) {
    LabelColumn* column = all.FindLabel(label.name);
    if (column == nullptr) column = &all.labels.emplace_back(LabelColumn{std::string(label.name)});
    column->Add(count_, label.value);
  }
  if (!element.payload.empty()) all.payloads.Add(count_, element.payload);
  ++count_;
  bytes_ += size;
  return true;
}

EncodedBatch BatchBuilder::Take(uint64_t offset) {
  Columns& all = *columns_;
  v1::SummarizeRequest start;
  start.mutable_push()->set_offset(offset);
  v1::Columns& shape = *start.mutable_push()->mutable_columns();
  shape.set_count(count_);
  if (all.vectors.dimension != 0) shape.mutable_vectors()->set_dimension(all.vectors.dimension);

  Writer writer(start);
  all.ids.Write(writer, v1::Columns::kIdsFieldNumber, count_);
  all.tokens.Write(writer, v1::Columns::kTokensFieldNumber, count_);
  all.texts.Write(writer, v1::Columns::kTextsFieldNumber, count_);
  all.neighbors.Write(writer, v1::Columns::kNeighborsFieldNumber, count_);
  all.scores.Write(writer, v1::Columns::kScoresFieldNumber, count_);
  all.costs.Write(writer, v1::Columns::kCostsFieldNumber, count_);
  all.timestamps.Write(writer, v1::Columns::kTimestampsMicrosFieldNumber, count_);
  for (LabelColumn& label : std::exchange(all.labels, {})) {
    label.Write(writer, v1::Columns::kLabelsFieldNumber, count_);
  }
  // A server in this process reads the last of these two in place.
  all.vectors.Write(writer, v1::Columns::kVectorsFieldNumber, count_);
  all.payloads.Write(writer, v1::Columns::kPayloadsFieldNumber, count_);
  bytes_ = 0;
  return {std::move(writer).Finish(), std::exchange(count_, 0)};
}

}  // namespace subsieve::client
