#include "core/patterns/open_records.h"

#include <algorithm>
#include <utility>

#include "core/patterns/log_parser.h"
#include "core/problem/settings.h"

namespace subsieve::internal {
namespace {

// Each of a large service's containers can be in a record, and a few in very long ones.
constexpr size_t kMostSources = 1024;
constexpr size_t kMostOpenBytes = size_t{4} << 20;

// What is held beside the text. It must not depend on whether the view is borrowed or kept, or the
// bound would depend on batches.
size_t BytesBesideText(const ElementView& view, std::string_view source) {
  size_t bytes = source.size() + view.id.size() + view.vector.size_bytes() + view.payload.size();
  for (const auto& [name, value] : view.labels) bytes += name.size() + value.size();
  for (const auto& list : {view.tokens, view.neighbors}) {
    if (!list) continue;
    for (const std::string_view name : list->names) bytes += name.size() + sizeof(double);
  }
  return bytes;
}

std::string_view LevelOf(const ElementView& view) {
  const auto found = std::ranges::find(view.labels, kLevelLabel, &LabelView::name);
  return found == view.labels.end() ? std::string_view() : found->value;
}

}  // namespace

OpenRecords::Sources::iterator OpenRecords::Touch(std::string_view name) {
  if (sources_.empty() || sources_.back().name != name) {
    if (const auto known = by_name_.find(name); known != by_name_.end()) {
      sources_.splice(sources_.end(), sources_, known->second);
    } else {
      sources_.push_back({std::string(name)});
      by_name_[sources_.back().name] = std::prev(sources_.end());
    }
  }
  return std::prev(sources_.end());
}

bool OpenRecords::Add(const Arrival& line, ReadyRecords& ready) {
  const auto source = Touch(line.view->line_source);
  const std::string_view level = LevelOf(*line.view);
  if (!level.empty() && !source->first_lines.empty() && level != source->first_lines.back().level) {
    source->joiner.End();
  }
  bytes_ -= source->joiner.bytes();
  const bool begins = source->joiner.Add(line.view->text.value_or(""), line.serial, line.arrived);
  bytes_ += source->joiner.bytes();
  if (begins) {
    source->first_lines.push_back(
        {line, nullptr, BytesBesideText(*line.view, source->name), std::string(level)});
    bytes_ += source->first_lines.back().bytes;
  }
  Drain(source, ready);
  while (sources_.size() > kMostSources || bytes_ > kMostOpenBytes) {
    sources_.front().joiner.End();
    Drain(sources_.begin(), ready);
  }
  return begins;
}

void OpenRecords::Drain(Sources::iterator source, ReadyRecords& ready) {
  bytes_ -= source->joiner.bytes();
  for (; source->joiner.Take(taken_); source->first_lines.pop_front()) {
    FirstLine& first = source->first_lines.front();
    bytes_ -= first.bytes;
    Arrival& arrival = ready.arrivals.emplace_back(std::move(first.arrival));
    if (!first.kept && arrival.view->text == taken_.text) continue;
    ElementView& view = ready.views.emplace_back(
        first.kept ? ready.kept.emplace_back(first.kept)->element.View(ready.arena)
                   : *arrival.view);
    view.text = ready.texts.emplace_back(std::move(taken_.text));
    arrival.view = &view;
  }
  bytes_ += source->joiner.bytes();
  if (!source->first_lines.empty()) return;
  by_name_.erase(source->name);
  sources_.erase(source);
}

void OpenRecords::Keep() {
  for (Source& source : sources_) {
    for (FirstLine& first : source.first_lines) {
      if (first.kept) continue;
      ElementView view = *first.arrival.view;
      view.text = "";
      first.arrival.view = &view;
      first.kept = first.arrival.ToRecord();
      first.arrival.view = nullptr;
    }
  }
}

void OpenRecords::End(int64_t time, ReadyRecords& ready) {
  for (auto next = sources_.begin(); next != sources_.end();) {
    next->joiner.End(time);
    Drain(next++, ready);
  }
}

void OpenRecords::Preview(ReadyRecords& ready) const {
  OpenRecords copy;
  for (const Source& source : sources_) {
    Source& twin = *copy.Touch(source.name);
    twin.joiner = source.joiner;
    twin.first_lines = source.first_lines;
  }
  copy.bytes_ = bytes_;
  copy.End(INT64_MAX, ready);
}

uint64_t OpenRecords::CountUpTo(int64_t time) const {
  uint64_t count = 0;
  for (const Source& source : sources_) {
    for (const FirstLine& first : source.first_lines) count += first.arrival.time <= time ? 1 : 0;
  }
  return count;
}

std::optional<int64_t> OpenRecords::idle_since() const {
  std::optional<int64_t> earliest;
  for (const Source& source : sources_) {
    if (const auto since = source.joiner.idle_since(); !earliest || since < earliest) {
      earliest = since;
    }
  }
  return earliest;
}

void OpenRecords::Save(Writer& writer) const {
  writer.Unsigned(sources_.size());
  for (const Source& source : sources_) {
    writer.Text(source.name);
    writer.Text(source.joiner.Serialize());
    for (const FirstLine& first : source.first_lines) {
      writer.WriteRecords({&first.kept, 1});
      writer.Signed(first.arrival.arrived);
    }
  }
}

void OpenRecords::Load(Reader& reader) {
  for (size_t left = reader.Unsigned(kMostSources); left > 0 && reader.ok(); --left) {
    Source& source = *Touch(reader.Text());
    std::optional<LineJoiner> joiner = LineJoiner::Restore(reader.Text());
    if (!reader.Require(joiner && joiner->idle_since() && source.first_lines.empty()) || !joiner) {
      return;
    }
    source.joiner = *std::move(joiner);
    bytes_ += source.joiner.bytes();
    while (source.first_lines.size() < source.joiner.records()) {
      const std::vector<RecordRef> read = reader.ReadRecords();
      if (!reader.Require(read.size() == 1)) return;
      const Arrival arrival{.serial = read[0]->serial,
                            .time = read[0]->time,
                            .arrived = std::clamp(reader.Signed(), -kLatestTime, kLatestTime)};
      ViewArena arena;
      const ElementView view = read[0]->element.View(arena);
      source.first_lines.push_back(
          {arrival, read[0], BytesBesideText(view, source.name), std::string(LevelOf(view))});
      bytes_ += source.first_lines.back().bytes;
    }
  }
}

}  // namespace subsieve::internal
