#include "core/representatives/rows.h"

#include <algorithm>
#include <cmath>

#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

// For standing for itself, a record gets what its nearest other would give it, and this share of
// the rest.
float OwnShare(const PointTable& table) {
  const double sampled = static_cast<double>(table.sampled) / static_cast<double>(table.population);
  const double most = table.spec.schema.options.serves_unseen_records ? picking::kMostOwnShare : 1;
  return static_cast<float>(std::min(sampled, most));
}

class RowMaker {
 public:
  RowMaker(const PointTable& table, const RowRequest& request, Work& work)
      : table_(table),
        request_(request),
        own_share_(OwnShare(table)),
        place_of_(table.point_count(), kNoPlace) {
    const auto index = [&](size_t count, size_t finds) {
      const std::span<const uint32_t> members = request.candidates.first(count);
      return table.space->Index(*table.points, {members.begin(), members.end()},
                                picking::kLeastEffort + (picking::kEffortPerFind * finds), work);
    };
    landmarks_ = index(request.landmarks, picking::kFloorRank);
    candidates_ = index(request.candidates.size(), request.rows_per_column());
    for (uint32_t place = 0; place < request.candidates.size(); ++place) {
      place_of_[request.candidates[place]] = place;
    }
  }

  std::vector<Neighbors> Columns(std::span<const uint32_t> points) const {
    std::vector<Neighbors> landmarks(points.size());
    landmarks_->Search(*table_.points, points, picking::kFloorRank, {}, landmarks);
    std::vector<float> floors(points.size());
    for (size_t i = 0; i < points.size(); ++i) {
      DiscountShorter(points[i], landmarks[i]);
      floors[i] = FloorOf(landmarks[i]);
    }
    std::vector<Neighbors> columns(points.size());
    candidates_->Search(*table_.points, points, picking::kMostCrowding * request_.rows_per_column(),
                        floors, columns);
    for (size_t i = 0; i < points.size(); ++i) {
      // The landmarks were found already, and more surely.
      EraseIf(columns[i], [&](const Neighbor& each) { return each.place < request_.landmarks; });
      DiscountShorter(points[i], columns[i]);
      if (request_.exact) {
        landmarks_->Rescore(*table_.points, points[i], landmarks[i]);
        candidates_->Rescore(*table_.points, points[i], columns[i]);
      }
      columns[i].insert(columns[i].end(), landmarks[i].begin(), landmarks[i].end());
      Value(points[i], FloorOf(landmarks[i]), columns[i]);
    }
    return columns;
  }

 private:
  static constexpr uint32_t kNoPlace = UINT32_MAX;

  static float FloorOf(const Neighbors& landmarks) {
    if (landmarks.size() < picking::kFloorRank) return 0;
    return std::ranges::min(landmarks, {}, &Neighbor::similarity).similarity;
  }

  // A text of two common words is fairly similar to many, and says little of any. Left alone, such
  // texts would take most places. So each counts as if it were padded to the length of `point`.
  // Similarities of texts are exact, so no rescoring undoes this.
  void DiscountShorter(uint32_t point, Neighbors& neighbors) const {
    const auto length = static_cast<float>(table_.points->length(point));
    if (length == 0 || !table_.spec.schema.options.tokens_are_text) return;
    for (Neighbor& each : neighbors) {
      const auto own = static_cast<float>(table_.points->length(request_.candidates[each.place]));
      if (own < length) each.similarity *= std::sqrt(own / length);
    }
  }

  // Turns a column's similarities into what they are worth.
  void Value(uint32_t point, float floor, Neighbors& column) const {
    floor = std::max(floor, table_.owned[point]);
    const uint32_t own = place_of_[point];
    EraseIf(column, [&](auto& each) { return each.place == own || each.similarity <= floor; });
    const uint32_t copies = table_.copies[point];
    if (own != kNoPlace && floor < 1 && !table_.points->blank(point)) {
      float other = floor;
      for (const Neighbor& each : column) other = std::max(other, each.similarity);
      column.push_back({own, copies > 1 ? 1 : other + (own_share_ * (1 - other))});
    }
    const float weight =
        table_.relevance[point] * (copies > 0 ? static_cast<float>(copies) : own_share_);
    for (Neighbor& each : column) each.similarity = weight * (each.similarity - floor);
  }

  const PointTable& table_;
  const RowRequest& request_;
  float own_share_;
  std::vector<uint32_t> place_of_;
  std::unique_ptr<NeighborIndex> landmarks_;
  std::unique_ptr<NeighborIndex> candidates_;
};

}  // namespace

size_t RowRequest::rows_per_column() const {
  return 1 + (picking::kFloorRank * candidates.size() / std::max(landmarks, picking::kFloorRank));
}

std::vector<SparseRow> MakeRows(const PointTable& table, const RowRequest& request, Work& work) {
  ColumnChunks chunks(request.columns.size());
  {
    const RowMaker maker(table, request, work);
    work.ForEachChunk(
        request.columns.size(), picking::kQueriesPerSearch,
        [&](size_t from, size_t to) {
          chunks.Set(from, maker.Columns(request.columns.subspan(from, to - from)));
        },
        request.share);
  }
  return std::move(chunks).Transpose(request.candidates.size(), work);
}

void ColumnChunks::Set(size_t first, std::span<const Neighbors> columns) {
  Chunk& chunk = chunks_[first / picking::kQueriesPerSearch];
  size_t total = 0;
  for (const Neighbors& column : columns) total += column.size();
  chunk.entries.reserve(total);
  for (const Neighbors& column : columns) {
    for (const Neighbor& each : column) {
      if (each.similarity > 0) chunk.entries.push_back(each);
    }
    chunk.ends.push_back(static_cast<uint32_t>(chunk.entries.size()));
  }
}

std::vector<SparseRow> ColumnChunks::Transpose(size_t row_count, Work& work) && {
  std::vector<uint32_t> sizes(row_count);
  for (const Chunk& chunk : chunks_) {
    for (const Neighbor& entry : chunk.entries) ++sizes[entry.place];
  }
  std::vector<SparseRow> rows(row_count);
  // With room for the one entry that a selection adds.
  for (size_t row = 0; row < row_count; ++row) rows[row].reserve(sizes[row] + 1);
  uint32_t column = 0;
  for (Chunk& chunk : chunks_) {
    size_t at = 0;
    for (const uint32_t end : chunk.ends) {
      for (; at < end; ++at) {
        rows[chunk.entries[at].place].push_back({column, chunk.entries[at].similarity});
      }
      ++column;
    }
    chunk = {};
    work.Advance();
  }
  return rows;
}

}  // namespace subsieve::internal
