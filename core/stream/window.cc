#include "core/stream/window.h"

#include <algorithm>

namespace subsieve::internal {
namespace {

constexpr int64_t kPanes = 8;

}  // namespace

Window::Window(const ProblemSpec& spec, Segments segments) : spec_(spec), segments_(segments) {
  const Config& config = spec.settings.config;
  length_ = config.window_micros.value_or(static_cast<int64_t>(config.window_elements.value_or(0)));
}

// Half a sample for each pane fills the window's, unless one pane holds most of it.
std::unique_ptr<Segment> Window::NewSegment() const {
  return segments_.create(spec_, (spec_.SampleCapacity() + 1) / 2);
}

Coreset Window::CoresetOfOpenPane() const {
  Coreset coreset = open_->MakeCoreset();
  coreset.candidates.insert(coreset.candidates.end(), latest_.begin(), latest_.end());
  SortUnique(coreset.candidates);
  return coreset;
}

void Window::Add(std::span<const Arrival> arrivals, Skipped& skipped) {
  const Config& config = spec_.settings.config;
  size_t done = 0;
  const auto pass_on = [&](size_t end) {
    if (end > done) open_->Add(arrivals.subspan(done, end - done), skipped);
    done = end;
  };
  for (size_t i = 0; i < arrivals.size(); ++i) {
    const Arrival& arrival = arrivals[i];
    if (arrival.time <= Horizon(clock_)) {
      pass_on(i);
      ++done;
      ++skipped.late;
      continue;
    }
    if (open_ && arrival.time - opened_at_ >= (length_ + kPanes - 1) / kPanes) {
      pass_on(i);
      open_->Settle();
      closed_.push_back({CoresetOfOpenPane(), clock_});
      open_ = nullptr;
      latest_.clear();
    }
    clock_ = std::max(clock_, arrival.time);
    Expire(clock_);
    if (!open_) {
      open_ = NewSegment();
      opened_at_ = clock_;
    }
    if (config.window_micros) {
      latest_.push_back(arrival.ToRecord());
      if (latest_.size() > config.k) latest_.pop_front();
    }
  }
  pass_on(arrivals.size());
}

std::unique_ptr<Segment> Window::Alive(int64_t now) const {
  const int64_t horizon = Horizon(now);
  const auto alive = [&](const RecordRef& record) {
    return record->time > horizon ? record : nullptr;
  };
  Coreset all(spec_);
  for (const Pane& pane : closed_) {
    if (pane.closed_at > horizon) all.Absorb(pane.coreset, alive);
  }
  if (open_ && clock_ > horizon) all.Absorb(CoresetOfOpenPane(), alive);
  // A sliver of a burst may be alive with none of it sampled.
  if (all.sample.size() == 0 && spec_.schema.samples(spec_.settings.config)) {
    all.sample.Substitute(all.candidates);
  }
  return segments_.resume(spec_, std::move(all));
}

std::vector<RecordRef> Window::Conclude(int64_t now, Summary& summary) const {
  return Alive(now)->Conclude(now, summary);
}

void Window::SaveMatcher(Writer& writer, const Summary& answer, int64_t now) const {
  Alive(now)->SaveMatcher(writer, answer, now);
}

uint64_t Window::CountExpired(int64_t now) const {
  uint64_t count = 0;
  const auto tally = [&](const Coreset& coreset, int64_t closed_at) {
    const auto expired = [&](const RecordRef& record) { return record->time <= Horizon(now); };
    count += static_cast<uint64_t>(std::ranges::count_if(coreset.candidates, expired) +
                                   std::ranges::count_if(coreset.sample.Records(), expired));
    if (closed_at <= Horizon(now)) ++count;
  };
  for (const Pane& pane : closed_) tally(pane.coreset, pane.closed_at);
  if (open_) tally(CoresetOfOpenPane(), clock_);
  return count;
}

void Window::Expire(int64_t now) {
  while (!closed_.empty() && closed_.front().closed_at <= Horizon(now)) closed_.pop_front();
  if (clock_ > Horizon(now)) return;
  open_ = nullptr;
  latest_.clear();
}

Footprint Window::footprint() const {
  Footprint footprint = open_ ? open_->footprint() : Footprint();
  for (const Pane& pane : closed_) footprint += pane.footprint;
  if (!latest_.empty()) footprint.bytes += latest_.size() * BytesOf(*latest_.back());
  return footprint;
}

void Window::Save(Writer& writer) const {
  writer.Signed(clock_);
  writer.Unsigned(closed_.size());
  for (const Pane& pane : closed_) {
    pane.coreset.Save(writer);
    writer.Signed(pane.closed_at);
  }
  writer.Flag(open_ != nullptr);
  if (!open_) return;
  writer.Signed(opened_at_);
  writer.WriteRecords(std::vector(latest_.begin(), latest_.end()));
  open_->Save(writer);
}

void Window::Load(Reader& reader) {
  const auto read_time = [&] { return std::clamp(reader.Signed(), -kLatestTime, kLatestTime); };
  clock_ = read_time();
  for (size_t left = reader.Unsigned(2 * kPanes); left > 0; --left) {
    Coreset coreset(spec_);
    coreset.Load(reader);
    closed_.push_back({std::move(coreset), read_time()});
  }
  if (!reader.Flag()) return;
  opened_at_ = read_time();
  for (RecordRef& record : reader.ReadRecords()) latest_.push_back(std::move(record));
  open_ = NewSegment();
  open_->Load(reader);
}

}  // namespace subsieve::internal
