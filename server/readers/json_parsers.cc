// Finds the records in JSON Lines and in JSON, without holding more than one.

#include <algorithm>
#include <chrono>
#include <utility>

#include "absl/strings/ascii.h"
#include "server/readers/cells.h"
#include "server/readers/detect.h"
#include "server/readers/json_documents.h"
#include "server/readers/json_element.h"
#include "server/readers/parser.h"

namespace subsieve::readers {
namespace {

// The parsers differ in how they find the next record's text.
class JsonTextParser : public Parser {
 public:
  explicit JsonTextParser(const InputFile& input) : converter_(JsonConverter::Create(input)) {}

  absl::Status Survey(std::span<const std::string_view> texts) {
    return converter_->Survey(texts.first(std::min(texts.size(), kRecordsForScales)));
  }

  absl::StatusOr<bool> Next(Record& record) final {
    if (absl::StatusOr<bool> found = Skip(record); !found.ok() || !*found) return found;
    if (absl::Status status = converter_->Convert(text_, record); !status.ok()) return status;
    // Where the whole record is the text, as in a log, it is so on one line.
    if (record.element.text.value_or("").data() == text_.data())
      record.element.text = record.original;
    return true;
  }

  bool applies_scales() const final { return converter_->applies_scales(); }
  void Finish() final { converter_->Finish(); }

 protected:
  // Skip() calls this. The text has Stream::kPadding readable bytes after it.
  void set_text(std::string_view text) { text_ = text; }

 private:
  std::unique_ptr<JsonConverter> converter_;
  std::string_view text_;
};

// Lines cut from an array keep their commas.
std::string_view WithoutComma(std::string_view line) {
  return line.ends_with(',') ? line.substr(0, line.size() - 1) : line;
}

class JsonLinesParser final : public JsonTextParser {
 public:
  JsonLinesParser(const InputFile& input, TextCursor& cursor)
      : JsonTextParser(input), cursor_(cursor) {}

  absl::StatusOr<bool> Skip(Record& record) override {
    std::string_view text;
    while (text.empty() || text.starts_with("//") || IsCodeFence(text)) {
      record.line = cursor_.next_line();
      absl::StatusOr<bool> found = cursor_.NextLine(record.original);
      if (!found.ok() || !*found) return found;
      text = Trim(record.original);
    }
    set_text(WithoutComma(text));
    return true;
  }

 private:
  TextCursor& cursor_;
};

// The records that were taken out of one document.
class UnwrappedParser final : public JsonTextParser {
 public:
  UnwrappedParser(const InputFile& input, std::vector<std::string> records)
      : JsonTextParser(input), records_(std::move(records)) {}

  std::vector<std::string_view> texts() const { return {records_.begin(), records_.end()}; }

  absl::StatusOr<bool> Skip(Record& record) override {
    if (next_ == records_.size()) return false;
    record.original = records_[next_++];
    record.line = next_;
    padded_.assign(record.original).append(Stream::kPadding, ' ');
    set_text({padded_.data(), record.original.size()});
    return true;
  }

 private:
  std::vector<std::string> records_;
  size_t next_ = 0;
  std::string padded_;
};

// Follows strings and brackets to the end of one value, however it is cut into
// chunks. The value's syntax is checked afterwards.
class ValueScanner {
 public:
  // `text` starts with the value, and grows from call to call.
  std::optional<size_t> FindEnd(std::string_view text) {
    for (; at_ < text.size(); ++at_) {
      const char c = text[at_];
      if (in_string_) {
        if (c == '\\') ++at_;
        in_string_ = c != '"';
        if (!in_string_ && depth_ == 0) return at_ + 1;
      } else if (c == '"') {
        in_string_ = true;
      } else if (c == '{' || c == '[') {
        ++depth_;
      } else if (depth_ == 0) {
        if (at_ > 0 && (c == ',' || c == ']' || c == '\n')) return at_;
      } else if ((c == '}' || c == ']') && --depth_ == 0) {
        return at_ + 1;
      }
    }
    return std::nullopt;
  }

 private:
  size_t at_ = 0;
  size_t depth_ = 0;
  bool in_string_ = false;
};

// The records are the items of top-level arrays, and other top-level values.
class JsonParser final : public JsonTextParser {
 public:
  JsonParser(const InputFile& input, TextCursor& cursor)
      : JsonTextParser(input), cursor_(cursor), stream_(cursor.stream()) {}

  absl::StatusOr<bool> Skip(Record& record) override {
    if (!SkipToValue()) {
      if (!in_array_ || !stream_.complete()) return false;
      in_array_ = false;
      record.line = cursor_.next_line();
      return absl::InvalidArgumentError("the file ends before the array's closing bracket");
    }
    record.line = cursor_.next_line();
    ValueScanner scanner;
    std::optional<size_t> end;
    while (!(end = scanner.FindEnd(stream_.data()))) {
      if (stream_.data().size() > kMaxRecordBytes) {
        return absl::FailedPreconditionError(
            "the value at line " + std::to_string(record.line) +
            " is longer than 16 MiB; if it wraps the records, "
            "unwrap them, as with jq -c '.data[]', or have pandas write "
            R"(them with orient="records")");
      }
      if (stream_.Fill()) continue;
      if (!stream_.complete()) return false;
      end = stream_.data().size();
      in_array_ = false;
      break;
    }
    const std::string_view text = stream_.data().substr(0, *end);
    cursor_.Skip(*end);
    set_text(text);
    record.original = OnOneLine(text);
    return true;
  }

 private:
  bool SkipToValue() {
    while (stream_.Require(1)) {
      const char c = stream_.data().front();
      if (c == '/' || c == '`') {  // A comment, or a Markdown fence.
        std::string_view line;
        cursor_.NextLine(line).IgnoreError();
        if (stream_.finished() && !stream_.complete()) return false;
        continue;
      }
      if (c == (in_array_ ? ']' : '[')) {
        in_array_ = !in_array_;
      } else if (c != ',' && !absl::ascii_isspace(c)) {
        return true;
      }
      cursor_.Skip(1);
    }
    return false;
  }

  // So that the chosen records, printed, are JSON Lines.
  std::string_view OnOneLine(std::string_view text) {
    if (text.find('\n') == std::string_view::npos) return text;
    line_.clear();
    for (const std::string_view part : FirstLines(text, text.size())) {
      line_.append(line_.ends_with(',') ? " " : "").append(part);
    }
    return line_;
  }

  TextCursor& cursor_;
  Stream& stream_;
  bool in_array_ = false;
  std::string line_;
};

// The whole objects at the start of a JSON file.
std::vector<std::string_view> FirstObjects(std::string_view text) {
  std::vector<std::string_view> objects;
  for (size_t start = 0; (start = text.find_first_of("{\"")) != std::string_view::npos;) {
    const std::optional<size_t> length = ValueScanner().FindEnd(text.substr(start));
    // Within a list in a list, objects are parts of a record.
    if (!length || std::ranges::count(text.substr(0, start), '[') > 1) break;
    objects.push_back(text.substr(start, *length));
    text.remove_prefix(start + *length);
  }
  return objects;
}

// Past blank lines, comments and Markdown's fences.
std::string_view SkipAsides(std::string_view text) {
  while (true) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
    if (!text.starts_with("//") && !IsCodeFence(text)) return text;
    text.remove_prefix(std::min(text.find('\n'), text.size()));
  }
}

// The records, if the file is one object that holds a table. Consumes nothing, but may read on.
std::vector<std::string> RecordsOfLoneDocument(const InputFile& input, Stream& stream) {
  constexpr std::chrono::milliseconds kWaitForEnd{500};
  if (input.options.format == "jsonl" || !stream.Require(1) ||
      !SkipAsides(stream.data()).starts_with('{')) {
    return {};
  }
  const size_t start = stream.data().size() - SkipAsides(stream.data()).size();
  ValueScanner scanner;
  std::optional<size_t> length;
  while (!(length = scanner.FindEnd(stream.data().substr(start)))) {
    if (stream.data().size() > kMaxRecordBytes || !stream.Fill()) return {};
  }
  const auto more_follows = [&] {
    return !SkipAsides(stream.data().substr(start + *length)).empty();
  };
  if (more_follows()) return {};
  const bool wrappers =
      input.options.job != Job::kSummarize && FormatOfExtension(input.file) != "jsonl";
  Unwrapped found = UnwrapDocument(stream.data().substr(start, *length), wrappers);
  if (found.remark.empty()) return {};
  // A pipe that stays open may hold a stream of such objects.
  const Deadline deadline = Deadline::clock::now() + kWaitForEnd;
  while (!more_follows() && stream.data().size() <= 2 * kMaxRecordBytes && stream.Fill(deadline)) {
  }
  if (more_follows() || !stream.complete()) return {};
  found.records.empty() ? input.Warn(found.remark) : input.Note(found.remark);
  return std::move(found.records);
}

template <typename Concrete, typename Split>
ParserOr OpenJsonText(const InputFile& input, TextCursor& cursor, size_t sample_bytes,
                      Split split) {
  std::unique_ptr<JsonTextParser> parser;
  std::vector<std::string_view> texts;
  if (std::vector<std::string> records = RecordsOfLoneDocument(input, cursor.stream());
      !records.empty()) {
    auto unwrapped = std::make_unique<UnwrappedParser>(input, std::move(records));
    texts = unwrapped->texts();
    parser = std::move(unwrapped);
  } else {
    parser = std::make_unique<Concrete>(input, cursor);
    if (SurveysJson(input.options)) texts = split(cursor.stream().data().substr(0, sample_bytes));
  }
  if (absl::Status status = parser->Survey(texts); !status.ok()) return status;
  return parser;
}

}  // namespace

ParserOr OpenJsonLines(const InputFile& input, TextCursor& cursor, std::string_view sample) {
  return OpenJsonText<JsonLinesParser>(input, cursor, sample.size(), [](std::string_view text) {
    std::vector<std::string_view> lines = FirstLines(text, kRecordsForScales);
    std::ranges::transform(lines, lines.begin(), WithoutComma);
    return lines;
  });
}

ParserOr OpenJson(const InputFile& input, TextCursor& cursor, std::string_view sample) {
  return OpenJsonText<JsonParser>(input, cursor, sample.size(), FirstObjects);
}

}  // namespace subsieve::readers
