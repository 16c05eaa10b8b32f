// The records of a session that further lines may still continue, by the source of those lines.

#ifndef SUBSIEVE_CORE_PATTERNS_OPEN_RECORDS_H_
#define SUBSIEVE_CORE_PATTERNS_OPEN_RECORDS_H_

#include <cstdint>
#include <deque>
#include <list>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/model/record.h"
#include "core/model/state_archive.h"
#include "subsieve/log_syntax.h"

namespace subsieve::internal {

// Elements on their way to a tracker, with what those of them that were joined point to.
struct ReadyRecords {
  std::vector<Arrival> arrivals;
  std::deque<std::string> texts;
  std::deque<ElementView> views;
  std::vector<RecordRef> kept;
  ViewArena arena;
};

// A record has the serial and the times of its first line. A line that is labelled with another
// level never continues it. Beyond 1,024 sources or 4 MiB, the records end of the source that has
// been silent for longest.
class OpenRecords {
 public:
  // Returns whether the line begins a record. The records that it ends are added to `ready`. Its
  // view is borrowed until Keep.
  bool Add(const Arrival& line, ReadyRecords& ready);
  void Keep();
  // Ends the records whose last line arrived at or before `time`.
  void End(int64_t time, ReadyRecords& ready);
  // What End would give for all of them, with no change here.
  void Preview(ReadyRecords& ready) const;

  bool empty() const { return sources_.empty(); }
  size_t bytes() const { return bytes_; }
  // How many began at or before `time`, on the clock of Arrival::time.
  uint64_t CountUpTo(int64_t time) const;
  // As in LineJoiner.
  std::optional<int64_t> idle_since() const;

  void Save(Writer& writer) const;
  void Load(Reader& reader);

 private:
  struct FirstLine {
    Arrival arrival;
    RecordRef kept = nullptr;  // In place of the arrival's view, and without the text.
    size_t bytes = 0;
    std::string level = {};
  };

  struct Source {
    std::string name;
    LineJoiner joiner = {};
    std::deque<FirstLine> first_lines = {};  // One for each of the joiner's records.
  };
  using Sources = std::list<Source>;

  Sources::iterator Touch(std::string_view name);
  // Moves out what has ended, and forgets a source that has nothing left.
  void Drain(Sources::iterator source, ReadyRecords& ready);

  Sources sources_;  // The one that sent a line last comes last.
  std::map<std::string_view, Sources::iterator> by_name_;
  size_t bytes_ = 0;
  LogRecord taken_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PATTERNS_OPEN_RECORDS_H_
