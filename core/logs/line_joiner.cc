#include <algorithm>
#include <array>
#include <deque>
#include <utility>
#include <vector>

#include "core/base/archive.h"
#include "core/logs/traces.h"
#include "core/logs/wrappers.h"
#include "subsieve/log_syntax.h"

namespace subsieve {
namespace internal {
namespace {

constexpr std::string_view kJoinerTag = "SSVLINES";
// Room for the deepest trace that Java prints by default, 1,024 frames.
constexpr size_t kFullRecordBytes = size_t{256} << 10;
// A program writes a trace at once, so few lines of others come between two of its own.
constexpr uint64_t kMostLinesBetween = 64;
constexpr size_t kMostPendingBytes = 4 * kFullRecordBytes;

struct PendingRecord {
  size_t bytes() const { return text.size() + writer.size() + sizeof(PendingRecord); }

  std::string text;
  size_t length = 0;  // Without blank lines at the end.
  uint64_t first = 0;
  bool open = true;
  // The rest matters only while it is open.
  std::string writer = {};  // The container, stream and process that its wrappers name.
  size_t indent = 0;
  Trace trace = Trace::kNone;
  LineEnd end = LineEnd::kWhole;
  uint64_t last_line = 0;
  int64_t last_time = 0;
};

// A line without its wrappers. It is valid until the next is read.
struct PeeledLine {
  void Read(std::string_view raw) {
    bare = {AsPlainText(raw, storage[0])};
    writer.clear();
    end = LineEnd::kWhole;
    if (const std::optional<InnerLine> inner = Unwrap(bare.text, storage[1])) {
      bare.text = AsPlainText(inner->text, storage[2]);
      writer.append(inner->container).append(inner->stream);
      end = inner->end;
    }
    if (const std::optional<SyslogLine> sent = AfterSyslogHeader(bare.text)) {
      bare = {sent->text, sent->tabs, true};
      writer.append(sent->sender);
    }
    for (; bare.text.starts_with(' ') || bare.text.starts_with('\t'); ++bare.indent) {
      bare.text.remove_prefix(1);
    }
  }

  BareLine bare;
  std::string writer;
  LineEnd end = LineEnd::kWhole;
  std::array<std::string, 3> storage;
};

}  // namespace
}  // namespace internal

using internal::PendingRecord;

struct LineJoiner::State {
  struct OpenRecord {
    size_t writer_hash;
    PendingRecord* record;
  };

  // The open record that `line` may continue. One that names no writer follows the line before it.
  PendingRecord* Candidate() const {
    if (open.empty()) return nullptr;
    PendingRecord* const last = open.back().record;
    if (line.writer.empty()) return last->last_line == lines ? last : nullptr;
    if (line.writer == last->writer) return last;
    const size_t hash = HashOf(line.writer);
    const auto found = std::ranges::find_if(open, [&](const OpenRecord& each) {
      return each.writer_hash == hash && each.record->writer == line.writer;
    });
    return found == open.end() ? nullptr : found->record;
  }

  static size_t HashOf(const std::string& writer) {
    return writer.empty() ? 0 : std::hash<std::string>()(writer);
  }

  void Close(PendingRecord& record) {
    if (!std::exchange(record.open, false)) return;
    open.erase(open.back().record == &record
                   ? open.end() - 1
                   : std::ranges::find(open, &record, &OpenRecord::record));
  }

  // Call once `record` has had a line.
  void CloseAtBounds(PendingRecord& record) {
    if (open.back().record != &record) {
      const auto place = std::ranges::find(open, &record, &OpenRecord::record);
      std::rotate(place, place + 1, open.end());
    }
    // Without a writer's name, only the very next line can continue a record.
    if (open.size() > 1 && open.end()[-2].record->writer.empty()) Close(*open.end()[-2].record);
    PendingRecord& quietest = *open.front().record;
    if (lines - quietest.last_line > internal::kMostLinesBetween) Close(quietest);
    if (record.text.size() >= internal::kFullRecordBytes) Close(record);
    if (bytes > internal::kMostPendingBytes) Close(pending.front());
  }

  bool Follows(PendingRecord& record) const {
    return CompletesLine(record.end, line.end) || Continues(line.bare, record.indent, record.trace);
  }

  PendingRecord& Begin(uint64_t number) {
    PendingRecord& record =
        pending.emplace_back(PendingRecord{.text = std::exchange(spare, {}),
                                           .first = number,
                                           .writer = line.writer,
                                           .indent = line.bare.indent,
                                           .trace = internal::TraceOpenedBy(line.bare.text)});
    record.text.clear();
    bytes += record.bytes();
    open.push_back({HashOf(record.writer), &record});
    return record;
  }

  void Append(std::string_view raw, PendingRecord& record) {
    bytes -= record.text.size();
    if (!record.text.empty()) record.text += '\n';
    record.text += raw;
    bytes += record.text.size();
    if (!line.bare.text.empty()) record.length = record.text.size();
    record.end = line.end;
  }

  void FindOpen() {
    open.clear();
    for (PendingRecord& record : pending) {
      if (record.open) open.push_back({HashOf(record.writer), &record});
    }
    std::ranges::sort(open, {}, [](const OpenRecord& each) { return each.record->last_line; });
  }

  std::deque<PendingRecord> pending;
  std::vector<OpenRecord> open;  // At most one for each writer, in the order of their last lines.
  uint64_t lines = 0;
  size_t bytes = 0;
  internal::PeeledLine line;
  std::string spare;  // Spares each record an allocation.
};

LineJoiner::LineJoiner() : state_(std::make_unique<State>()) {}
LineJoiner::LineJoiner(LineJoiner&&) noexcept = default;
LineJoiner::~LineJoiner() = default;

LineJoiner::LineJoiner(const LineJoiner& other) : state_(std::make_unique<State>(*other.state_)) {
  state_->FindOpen();
}

LineJoiner& LineJoiner::operator=(LineJoiner other) noexcept {
  state_.swap(other.state_);
  return *this;
}

bool LineJoiner::Add(std::string_view line, uint64_t number, int64_t time) {
  State& state = *state_;
  // Rotation by truncation leaves a run of NULs.
  line.remove_prefix(std::min(line.find_first_not_of('\0'), line.size()));
  PendingRecord* record = nullptr;
  bool begins = false;
  bool settled = false;  // Whether a line that is not blank has decided where all of them go.
  do {
    const std::string_view raw = internal::TakeUntil(line, '\n');
    state.line.Read(raw);
    if (record == nullptr) record = state.Candidate();
    const bool follows = record != nullptr && state.Follows(*record);
    const bool blank = state.line.bare.text.empty();
    if (!follows && !settled && !blank) {
      if (record != nullptr && record->writer == state.line.writer) state.Close(*record);
      record = &state.Begin(number);
      begins = true;
    }
    settled = settled || !blank;
    if (record != nullptr) state.Append(raw, *record);
  } while (!line.empty());
  if (record == nullptr) return false;
  record->last_line = ++state.lines;
  record->last_time = time;
  state.CloseAtBounds(*record);
  return begins;
}

void LineJoiner::End(int64_t time) {
  std::erase_if(state_->open, [time](const State::OpenRecord& each) {
    each.record->open = each.record->last_time > time;
    return !each.record->open;
  });
}

bool LineJoiner::Take(LogRecord& record) {
  State& state = *state_;
  if (state.pending.empty() || state.pending.front().open) return false;
  PendingRecord& oldest = state.pending.front();
  state.bytes -= oldest.bytes();
  oldest.text.resize(oldest.length);
  state.spare = std::exchange(record.text, std::move(oldest.text));
  record.first = oldest.first;
  state.pending.pop_front();
  return true;
}

std::optional<int64_t> LineJoiner::idle_since() const {
  if (state_->open.empty()) return std::nullopt;
  return state_->open.front().record->last_time;
}

size_t LineJoiner::records() const { return state_->pending.size(); }
size_t LineJoiner::bytes() const { return state_->bytes; }

std::string LineJoiner::Serialize() const {
  internal::ByteWriter writer(internal::kJoinerTag);
  writer.Unsigned(state_->lines);
  writer.Unsigned(state_->pending.size());
  for (const PendingRecord& record : state_->pending) {
    writer.Text(record.text);
    writer.Unsigned(record.length);
    writer.Unsigned(record.first);
    writer.Flag(record.open);
    writer.Text(record.writer);
    writer.Unsigned(record.indent);
    writer.Unsigned(static_cast<uint64_t>(record.trace));
    writer.Unsigned(static_cast<uint64_t>(record.end));
    writer.Unsigned(record.last_line);
    writer.Signed(record.last_time);
  }
  return std::move(writer).Seal();
}

std::optional<LineJoiner> LineJoiner::Restore(std::string_view serialized) {
  using internal::LineEnd;
  using internal::Trace;
  const absl::StatusOr<internal::Body> body = internal::Unseal(serialized, internal::kJoinerTag);
  if (!body.ok()) return std::nullopt;
  internal::ByteReader reader(*body);
  LineJoiner joiner;
  State& state = *joiner.state_;
  state.lines = reader.Unsigned(INT64_MAX);
  for (size_t left = reader.Count(); left > 0 && reader.ok(); --left) {
    PendingRecord& record = state.pending.emplace_back(PendingRecord{reader.Text()});
    record.length = reader.Unsigned(record.text.size());
    record.first = reader.Unsigned();
    record.open = reader.Flag();
    record.writer = reader.Text();
    record.indent = reader.Unsigned();
    record.trace = static_cast<Trace>(reader.Unsigned(static_cast<uint64_t>(Trace::kEnded)));
    record.end = static_cast<LineEnd>(reader.Unsigned(static_cast<uint64_t>(LineEnd::kMissing)));
    record.last_line = reader.Unsigned(state.lines);
    record.last_time = reader.Signed();
    state.bytes += record.bytes();
  }
  state.FindOpen();
  if (!reader.finished() || state.open.size() > internal::kMostLinesBetween + 1)
    return std::nullopt;
  return joiner;
}

}  // namespace subsieve
