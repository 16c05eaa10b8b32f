#include "server/readers/log_records.h"

#include <simdjson.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/readers/cells.h"
#include "server/readers/decode.h"
#include "server/readers/ends.h"
#include "server/readers/json_element.h"
#include "server/readers/remedy.h"
#include "subsieve/log_syntax.h"
#include "subsieve/v1/interpretation.pb.h"

namespace subsieve::readers {
namespace {

constexpr std::chrono::milliseconds kWaitForContinuation{250};

class RecordMaker {
 public:
  explicit RecordMaker(const InputFile& input)
      : converter_(input.options.labels.empty() ? nullptr : JsonConverter::Create(input)) {}

  // `record` points into `joined`, and is valid until the next call.
  absl::Status Make(const LogRecord& joined, Record& record) {
    const std::string_view text = joined.text;
    record.line = joined.first;
    absl::Status status;
    if (converter_ != nullptr) {
      std::string_view json = Trim(text.substr(0, text.find('\n')));
      if (json.ends_with(',')) json.remove_suffix(1);
      padded_.assign(json).append(Stream::kPadding, ' ');
      if (json.starts_with('{'))
        status = converter_->Convert({padded_.data(), json.size()}, record);
    }
    record.element.text = record.original = text;
    return status;
  }

  void Finish() {
    if (converter_ != nullptr) converter_->Finish();
  }

 private:
  std::unique_ptr<JsonConverter> converter_;
  std::string padded_;
};

class LogParser final : public Parser {
 public:
  LogParser(const InputFile& input, TextCursor& cursor) : cursor_(cursor), maker_(input) {}

  absl::StatusOr<bool> Next(Record& record) override {
    while (!joiner_.Take(joined_)) {
      if (!last_read_.ok() || !*last_read_) {
        record.line = line_number_;
        return std::exchange(last_read_, true);
      }
      joiner_.records() == 0 || LineIsComing() ? ReadLine() : joiner_.End();
    }
    if (absl::Status status = maker_.Make(joined_, record); !status.ok()) return status;
    return true;
  }

  void Finish() override { maker_.Finish(); }

 private:
  void ReadLine() {
    line_number_ = cursor_.next_line();
    std::string_view line;
    last_read_ = cursor_.NextLine(line);
    last_read_.ok() && *last_read_ ? void(joiner_.Add(line, line_number_)) : joiner_.End();
  }

  // A writer that buffers may pause in the middle of a line.
  bool LineIsComing() {
    Stream& stream = cursor_.stream();
    for (size_t searched = 0; stream.data().find('\n', searched) == std::string_view::npos;) {
      searched = stream.data().size();
      if (searched > kMaxRecordBytes) break;
      const Deadline deadline = std::chrono::steady_clock::now() + kWaitForContinuation;
      if (!stream.Fill(deadline)) return stream.finished();
    }
    return true;
  }

  TextCursor& cursor_;
  RecordMaker maker_;
  LineJoiner joiner_;
  LogRecord joined_;
  uint64_t line_number_ = 0;  // Of the line last read.
  // The end or a fault waits here until the records before it have been given out.
  absl::StatusOr<bool> last_read_ = true;
};

bool IsUtf8(std::string_view text) { return simdjson::validate_utf8(text.data(), text.size()); }

// `bytes` is one line or several, which are decoded as a file's are.
void AddLines(std::string_view bytes, uint64_t number, LineJoiner& joiner) {
  std::unique_ptr<Stream> decoded;
  if (bytes.ends_with("\r\n")) bytes.remove_suffix(2);
  if (!IsUtf8(bytes) || bytes.find('\r') != bytes.npos || bytes.starts_with("\ufeff")) {
    decoded = Decode(OpenMemory(bytes), "", [](const std::string& /*warning*/) {});
    while (decoded->Fill()) {
    }
    bytes = decoded->data();
  }
  do {
    const std::string_view line = bytes.substr(0, bytes.find('\n'));
    joiner.Add(line, number);
    bytes.remove_prefix(std::min(line.size() + 1, bytes.size()));
  } while (!bytes.empty());
}

absl::Status BadPending() {
  return absl::InvalidArgumentError("`pending` is not from an earlier answer; send it unchanged");
}

absl::Status TakeRecords(LineJoiner& joiner, RecordMaker& maker, bool skip_invalid,
                         v1::ReadElementsResponse& response) {
  for (LogRecord joined; joiner.Take(joined);) {
    if (!IsUtf8(joined.text)) return BadPending();
    response.add_first_lines(joined.first);
    v1::Element& element = *response.add_elements();
    Record record;
    if (const absl::Status status = maker.Make(joined, record); !status.ok()) {
      if (skip_invalid) continue;
      return {status.code(), absl::StrCat("line ", joined.first, ": ", status.message())};
    }
    for (const auto& [name, value] : record.element.labels) {
      v1::Label& label = *element.add_labels();
      label.set_name(std::string(name));
      label.set_value(std::string(value));
    }
    element.set_text(std::move(joined.text));
  }
  return absl::OkStatus();
}

}  // namespace

bool JoinsLines(const Options& options) {
  Options unlabelled = options;
  unlabelled.labels.clear();
  return options.job == Job::kLogs && !NamesColumns(unlabelled);
}

ParserOr OpenLog(const InputFile& input, TextCursor& cursor, std::string_view sample) {
  if (!JoinsLines(input.options)) return OpenJsonLines(input, cursor, sample);
  return std::make_unique<LogParser>(input, cursor);
}

absl::Status ReadLogLines(const v1::LogLines& lines, const Options& options,
                          v1::ReadElementsResponse& response) {
  const std::string_view data = lines.lines().data();
  const auto& ends = lines.lines().ends();
  if (absl::Status fit = CheckEnds(ends, data.size()); !fit.ok()) return Within("lines", fit);
  std::optional<LineJoiner> joiner =
      lines.pending().empty() ? LineJoiner() : LineJoiner::Restore(lines.pending());
  if (!joiner) return BadPending();

  const Options settled = Settled({.job = Job::kLogs, .labels = options.labels});
  const Hooks hooks;
  Agreement agreement;
  const InputFile input{settled, hooks, agreement, "the log"};
  RecordMaker maker(input);
  uint64_t number = lines.first();
  size_t begin = 0;
  for (const size_t end : ends) {
    AddLines(data.substr(begin, end - begin), number++, *joiner);
    begin = end;
    absl::Status status = TakeRecords(*joiner, maker, options.skip_invalid, response);
    if (!status.ok()) return status;
  }
  if (!lines.more()) joiner->End();
  absl::Status status = TakeRecords(*joiner, maker, options.skip_invalid, response);
  if (joiner->records() > 0) response.set_pending(joiner->Serialize());
  return status;
}

}  // namespace subsieve::readers
