// Summarizes the latest elements, or the latest time.
//
// The stream is cut into panes an eighth of the window long. The open pane is a
// Segment, and closed ones shrink to coresets. A query merges what is still
// alive in them, so memory does not depend on the window's length.

#ifndef SUBSIEVE_CORE_STREAM_WINDOW_H_
#define SUBSIEVE_CORE_STREAM_WINDOW_H_

#include <cstdint>
#include <deque>
#include <memory>
#include <span>

#include "core/stream/segment.h"

namespace subsieve::internal {

class Window final : public Tracker {
 public:
  // The two constructors of a kind of Segment.
  struct Segments {
    std::unique_ptr<Segment> (*create)(const ProblemSpec& spec, size_t sample_size);
    std::unique_ptr<Segment> (*resume)(const ProblemSpec& spec, Coreset coreset);
  };

  Window(const ProblemSpec& spec, Segments segments);

  void Add(std::span<const Arrival> arrivals, Skipped& skipped) override;
  std::vector<RecordRef> Conclude(int64_t now, Summary& summary) const override;
  uint64_t CountExpired(int64_t now) const override;
  void Expire(int64_t now) override;
  Footprint footprint() const override;
  void Save(Writer& writer) const override;
  void Load(Reader& reader) override;
  void SaveMatcher(Writer& writer, const Summary& answer, int64_t now) const override;

 private:
  struct Pane {
    Coreset coreset;
    int64_t closed_at;  // No element of it is later.
    Footprint footprint = coreset.footprint();
  };

  std::unique_ptr<Segment> NewSegment() const;
  Coreset CoresetOfOpenPane() const;
  // A segment of all that is alive.
  std::unique_ptr<Segment> Alive(int64_t now) const;
  // The time at and before which elements have expired.
  int64_t Horizon(int64_t now) const { return std::max(clock_, now) - length_; }

  const ProblemSpec& spec_;
  Segments segments_;
  int64_t length_;
  int64_t clock_ = -kLatestTime;  // The latest time seen.
  std::deque<Pane> closed_;
  std::unique_ptr<Segment> open_;
  int64_t opened_at_ = 0;
  // The open pane's last k elements, in a time window. When a burst has all but
  // expired, they keep the summary from running empty before the window does.
  std::deque<RecordRef> latest_;
};

// For TrackerKind::create: one segment of this kind, or a window of them.
template <typename Kind>
std::unique_ptr<Tracker> NewSegmentTracker(const ProblemSpec& spec) {
  if (!spec.settings.windowed()) return std::make_unique<Kind>(spec, spec.SampleCapacity());
  const auto make = [](const ProblemSpec& own, auto start) -> std::unique_ptr<Segment> {
    return std::make_unique<Kind>(own, std::move(start));
  };
  return std::make_unique<Window>(spec, Window::Segments{make, make});
}

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_STREAM_WINDOW_H_
