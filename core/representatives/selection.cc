#include "core/representatives/selection.h"

#include <algorithm>
#include <functional>

#include "core/base/hash.h"
#include "core/problem/pick_constants.h"
#include "core/representatives/rows.h"
#include "core/stream/row_selection.h"

namespace subsieve::internal {
namespace {

// Indices into PointTable::entries.
using Entries = std::vector<uint32_t>;

void Extend(Entries& entries, const Entries& more) {
  entries.insert(entries.end(), more.begin(), more.end());
}

class Selector {
 public:
  Selector(const PointTable& table, Work& work) : table_(table), work_(work) {
    const Config& config = table.spec.settings.config;
    Replay replay{std::span(config.given)};
    for (const Arrival& given : replay.arrivals()) {
      const Schema& schema = table.spec.schema;
      given_.insert(ContentKey(schema, *given.view, PointKey(schema, *given.view)));
      if (!given.view->id.empty()) given_.insert(Hash(given.view->id));
    }
    // What a focus asks for may be too rare to be in the sample.
    const bool any_point = table.spec.schema.options.focus_filters && !config.focus.empty();
    for (uint32_t point = 0; point < table.point_count(); ++point) {
      if (table.relevance[point] > 0 && (table.copies[point] > 0 || any_point)) {
        columns_.push_back(point);
      }
    }
  }

  // The entries from `first` on that may be chosen.
  Entries Eligible(size_t first) const {
    Entries eligible;
    for (auto entry = static_cast<uint32_t>(first); entry < table_.entries.size(); ++entry) {
      if (IsEligible(table_.entries[entry])) eligible.push_back(entry);
    }
    return eligible;
  }

  // Up to k eligible entries at different points, which are sampled ones while those last.
  Entries RandomLandmarks() const {
    Entries landmarks;
    std::vector<bool> taken(table_.point_count());
    for (uint32_t i = 0; i < table_.entries.size(); ++i) {
      const PointTable::Entry& entry = table_.entries[i];
      if (landmarks.size() == table_.spec.settings.config.k) break;
      if (taken[entry.point] || !IsEligible(entry)) continue;
      taken[entry.point] = true;
      landmarks.push_back(i);
    }
    return landmarks;
  }

  struct Screened {
    Entries picks;
    std::vector<RecordRef> shortlist;
  };

  Screened Screen(const Entries& landmarks, const Entries& candidates) {
    Screened screened = ScreenOnce(landmarks, candidates);
    // Where the constraints allow far fewer picks, the floors were too high.
    const size_t count = screened.picks.size();
    if (count == 0 || picking::kMostLandmarksPerPick * count >= landmarks.size()) return screened;
    return ScreenOnce(screened.picks, candidates);
  }

  // Offers the landmarks and the candidates, with their rows.
  std::unique_ptr<RowSelection> Round(const Entries& landmarks, const Entries& candidates,
                                      bool exact) {
    std::vector<uint32_t> points;
    std::vector<uint32_t> row_of(table_.point_count(), UINT32_MAX);
    const auto list_points = [&](const Entries& entries) {
      for (const uint32_t entry : entries) {
        const uint32_t point = table_.entries[entry].point;
        if (row_of[point] != UINT32_MAX) continue;
        row_of[point] = static_cast<uint32_t>(points.size());
        points.push_back(point);
      }
      return points.size();
    };
    RowRequest request{
        .landmarks = list_points(landmarks), .exact = exact, .share = picking::kProgressOfRows};
    list_points(candidates);
    request.candidates = points;
    size_t column_count = ScreeningColumns(request.landmarks);
    if (exact) {
      column_count = std::max(
          column_count, columns_.size() * picking::kMostRowsPerColumn / request.rows_per_column());
    }
    std::vector<uint32_t> columns = columns_;
    columns.resize(std::min(column_count, columns.size()));
    table_.points->Gather(columns);
    request.columns = columns;

    Entries offered = landmarks;
    Extend(offered, candidates);
    return Offer(Distinct(std::move(offered)), MakeRows(table_, request, work_), row_of,
                 request.columns.size());
  }

 private:
  bool IsEligible(const PointTable::Entry& entry) const {
    const TrackingOptions& options = table_.spec.schema.options;
    if (options.tokens_are_text && entry.empty) return false;
    if (options.focus_filters && table_.relevance[entry.point] == 0) return false;
    return given_.empty() ||
           !(given_.contains(entry.content) || given_.contains(Hash(entry.record->element.id())));
  }

  Screened ScreenOnce(const Entries& landmarks, const Entries& candidates) {
    const std::unique_ptr<RowSelection> selection = Round(landmarks, candidates, false);
    std::vector<RecordRef> shortlist = selection->Shortlist();
    Entries picks = table_.Find(selection->Conclude().chosen);
    work_.Advance(picking::kProgressOfScreening);
    return {std::move(picks), std::move(shortlist)};
  }

  // By serial. Where no constraint could tell copies apart, only the first of them is left.
  Entries Distinct(Entries entries) const {
    std::vector<std::pair<uint64_t, uint32_t>> order;
    for (const uint32_t entry : entries)
      order.emplace_back(table_.entries[entry].record->serial, entry);
    std::ranges::sort(order);
    order.erase(std::ranges::unique(order).begin(), order.end());
    const Settings& settings = table_.spec.settings;
    const bool constrained = !settings.matchoid.rules().empty() || settings.config.budget ||
                             !settings.config.minimums.empty();
    KeySet seen(constrained ? 0 : order.size());
    entries.clear();
    for (const auto& [serial, entry] : order) {
      if (constrained || seen.insert(table_.entries[entry].content).second)
        entries.push_back(entry);
    }
    return entries;
  }

  // Each content also gets a column of its own, worth next to nothing. So once the sample is
  // served, the places that are left go to records that differ from those chosen.
  std::unique_ptr<RowSelection> Offer(const Entries& entries, std::vector<SparseRow> point_rows,
                                      const std::vector<uint32_t>& row_of, size_t column_count) {
    std::vector<uint32_t> uses(point_rows.size());
    for (const uint32_t entry : entries) ++uses[row_of[table_.entries[entry].point]];
    auto selection =
        std::make_unique<RowSelection>(table_.spec, column_count + entries.size(), false);
    KeyMap<uint32_t> own_columns(entries.size());
    for (size_t start = 0; start < entries.size(); start += picking::kQueriesPerSearch) {
      std::vector<RecordRef> records;
      std::vector<SparseRow> rows;
      for (size_t i = start; i < std::min(entries.size(), start + picking::kQueriesPerSearch);
           ++i) {
        const auto& [record, content, point, empty] = table_.entries[entries[i]];
        SparseRow& shared = point_rows[row_of[point]];
        SparseRow& row = rows.emplace_back(--uses[row_of[point]] == 0 ? std::move(shared) : shared);
        const uint32_t own = own_columns.try_emplace(content, column_count + i).first->second;
        if (const float value = picking::kWorthOfDiffering * table_.relevance[point]; value > 0) {
          row.push_back({own, value});
        }
        records.push_back(record);
      }
      selection->Offer(records, rows);
    }
    return selection;
  }

  const PointTable& table_;
  Work& work_;
  KeySet given_;                   // Their contents and their ids.
  std::vector<uint32_t> columns_;  // Points, in random order.
};

}  // namespace

size_t ScreeningColumns(size_t picks) {
  return std::min(picking::kBaseColumnsForFew + (picking::kColumnsPerPickForFew * picks),
                  picking::kBaseColumnsForMany + (picking::kColumnsPerPickForMany * picks));
}

std::vector<RecordRef> Shortlist(const PointTable& table, Work& work) {
  Selector selector(table, work);
  Entries candidates = selector.Eligible(table.sampled);
  std::vector<RecordRef> kept = selector.Screen(selector.RandomLandmarks(), candidates).shortlist;
  const Config& config = table.spec.settings.config;
  if (config.focus.empty()) return kept;
  // Those nearest to a focus stay, however little else is like them yet.
  std::ranges::stable_sort(candidates, std::greater(), [&](uint32_t entry) {
    return table.relevance[table.entries[entry].point];
  });
  KeySet contents;
  for (const uint32_t entry : candidates) {
    if (contents.size() == picking::kNearFocusPerPick * config.k) break;
    if (contents.insert(table.entries[entry].content).second)
      kept.push_back(table.entries[entry].record);
  }
  SortUnique(kept);
  return kept;
}

Outcome Select(const PointTable& table, Work& work) {
  Selector selector(table, work);
  const Entries random = selector.RandomLandmarks();
  const auto [picks, shortlist] = selector.Screen(random, selector.Eligible(0));
  // The random landmarks stand for any cluster that they hid from the first round.
  Entries candidates = random;
  Extend(candidates, table.Find(shortlist));
  return selector.Round(picks, candidates, true)->Conclude();
}

}  // namespace subsieve::internal
