#include "core/representatives/measure.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <queue>

#include "core/neighbors/nearest.h"
#include "core/problem/pick_constants.h"
#include "core/representatives/matcher.h"
#include "core/representatives/rows.h"

namespace subsieve::internal {
namespace {

// Some picks, as indices into PointTable::entries, and the stream as they see it.
class Coverage {
 public:
  Coverage(const PointTable& table, std::vector<uint32_t> picks, Work& work)
      : table_(table), picks_(std::move(picks)), directory_(Contents()), work_(work) {
    WeighRecords();
    weights_.resize(table.point_count());
    for (size_t entry = 0; entry < records_.size(); ++entry) {
      weights_[table.entries[entry].point] += records_[entry];
    }
    for (uint32_t point = 0; point < weights_.size(); ++point) {
      weights_[point] *= table.relevance[point] / static_cast<double>(table.population);
      if (weights_[point] > 0) columns_.push_back(point);
    }
    table.points->Gather(columns_);
  }

  // Finds each column's nearest pick, and returns the value. Fills `rows`, if given, for the picks.
  double Survey(std::vector<SparseRow>* rows) {
    std::vector<uint32_t> points;
    for (const uint32_t pick : directory_.members()) points.push_back(PointOf(pick));
    const Nearest among_all(*table_.space, *table_.points, std::move(points), work_);
    const std::vector<Nearest> among_first = rows != nullptr ? Prefixes() : std::vector<Nearest>();
    ColumnChunks chunks(columns_.size());
    nearest_.resize(table_.point_count());
    const auto survey = [&](size_t from, size_t to) {
      const auto which = std::span(columns_).subspan(from, to - from);
      std::vector<Neighbors> found = among_all.Search(*table_.points, which);
      for (size_t i = 0; i < which.size(); ++i) {
        if (!found[i].empty()) nearest_[which[i]] = found[i].front();
        for (Neighbor& each : found[i]) each.place = directory_.members()[each.place];
      }
      if (rows == nullptr) return;
      for (const Nearest& prefix : among_first) {
        const std::vector<Neighbors> more = prefix.Search(*table_.points, which);
        for (size_t i = 0; i < which.size(); ++i) AddMissing(more[i], found[i]);
      }
      for (size_t i = 0; i < which.size(); ++i) {
        for (Neighbor& each : found[i]) each.similarity = Worth(which[i], each.similarity);
      }
      chunks.Set(from, found);
    };
    work_.ForEachChunk(
        columns_.size(), picking::kQueriesPerSearch, survey,
        rows != nullptr ? picking::kProgressOfGains : picking::kProgressOfRandomValue);
    if (rows != nullptr) *rows = std::move(chunks).Transpose(picks_.size(), work_);
    double value = 0;
    for (const uint32_t point : columns_) value += Worth(point, nearest_[point].similarity);
    return value;
  }

  std::vector<double> Shares() const {
    std::vector<double> shares(picks_.size());
    double total = 0;
    for (const uint32_t point : columns_) {
      if (nearest_[point].similarity == 0) continue;
      shares[directory_.members()[nearest_[point].place]] += weights_[point];
      total += weights_[point];
    }
    for (double& share : shares) {
      share = total > 0 ? share / total : 1 / static_cast<double>(shares.size());
    }
    return shares;
  }

  // Rounds running totals, so that the counts add up.
  std::vector<uint64_t> Counts() const {
    std::vector<double> sums(picks_.size());
    for (size_t entry = 0; entry < records_.size(); ++entry) {
      const auto& [record, content, point, empty] = table_.entries[entry];
      const Assignment assignment = directory_.Assign(content, nearest_[point], table_.owned[point],
                                                      table_.relevance[point] > 0);
      if (assignment.representative) sums[*assignment.representative] += records_[entry];
    }
    std::partial_sum(sums.begin(), sums.end(), sums.begin());
    std::vector<uint64_t> counts;
    for (const double sum : sums) counts.push_back(static_cast<uint64_t>(std::round(sum)));
    std::adjacent_difference(counts.begin(), counts.end(), counts.begin());
    return counts;
  }

  size_t column_count() const { return columns_.size(); }

 private:
  uint32_t PointOf(size_t pick) const { return table_.entries[picks_[pick]].point; }

  std::vector<uint64_t> Contents() const {
    std::vector<uint64_t> contents;
    for (const uint32_t entry : picks_) contents.push_back(table_.entries[entry].content);
    return contents;
  }

  void WeighRecords() {
    const auto is_sampled = [&](uint32_t entry) { return entry < table_.sampled; };
    const size_t others =
        table_.sampled - static_cast<size_t>(std::ranges::count_if(picks_, is_sampled));
    const auto rest = static_cast<double>(table_.population - picks_.size());
    const double each = rest / static_cast<double>(others > 0 ? others : table_.sampled);
    records_.resize(table_.entries.size());
    std::fill_n(records_.begin(), table_.sampled, each);
    for (const uint32_t entry : picks_) records_[entry] = others > 0 ? 1 : records_[entry] + 1;
  }

  float Worth(uint32_t point, float similarity) const {
    const float best = std::min(similarity, nearest_[point].similarity);
    return static_cast<float>(weights_[point] * std::max(best - table_.owned[point], 0.0F));
  }

  std::vector<Nearest> Prefixes() const {
    std::vector<Nearest> prefixes;
    for (size_t size = picking::kComparedInPrefix;
         picking::kPicksPerLongPrefix * size < picks_.size(); size *= picking::kPrefixStep) {
      std::vector<uint32_t> points(size);
      for (size_t pick = 0; pick < size; ++pick) points[pick] = PointOf(pick);
      prefixes.emplace_back(*table_.space, *table_.points, std::move(points), work_,
                            picking::kComparedInPrefix);
    }
    return prefixes;
  }

  static void AddMissing(const Neighbors& more, Neighbors& found) {
    for (const Neighbor& each : more) {
      if (std::ranges::find(found, each.place, &Neighbor::place) == found.end())
        found.push_back(each);
    }
  }

  const PointTable& table_;
  std::vector<uint32_t> picks_;
  PickDirectory directory_;
  Work& work_;
  std::vector<double> records_;  // For each entry: how many records of the stream it counts as.
  std::vector<double> weights_;  // For each point: its part of the value.
  std::vector<uint32_t> columns_;
  Neighbors nearest_;  // For each point, among PickDirectory::members.
};

// Lazy greedy over all the rows. Returns each one's index and gain, in the order taken.
std::vector<std::pair<size_t, double>> RankByGain(const std::vector<SparseRow>& rows,
                                                  size_t columns, Work& work) {
  std::vector<float> best(columns);
  std::priority_queue<std::pair<double, ptrdiff_t>> queue;  // With minus the index, for ties.
  for (ptrdiff_t row = 0; row < std::ssize(rows); ++row) queue.emplace(kInfinity, -row);
  std::vector<std::pair<size_t, double>> ranking;
  for (; !queue.empty(); work.Advance()) {
    std::pair<double, ptrdiff_t> top(0, queue.top().second);
    queue.pop();
    const auto row = static_cast<size_t>(-top.second);
    for (const auto [column, value] : rows[row])
      top.first += std::max(value, best[column]) - best[column];
    if (!queue.empty() && top < queue.top()) {
      queue.push(top);
      continue;
    }
    for (const auto [column, value] : rows[row]) best[column] = std::max(best[column], value);
    ranking.emplace_back(row, top.first);
  }
  return ranking;
}

}  // namespace

std::vector<uint64_t> Measure(const PointTable& table, Outcome& outcome, Work& work) {
  const double weight = table.spec.schema.terms.front().weight;
  const std::vector<RecordRef> chosen = std::exchange(outcome.chosen, {});
  Coverage coverage(table, table.Find(chosen), work);
  std::vector<SparseRow> rows;
  coverage.Survey(&rows);
  const std::vector<double> shares = coverage.Shares();
  const std::vector<uint64_t> counts = coverage.Counts();
  std::vector<uint64_t> ranked_counts;
  outcome.gains.clear();
  outcome.value = 0;
  for (const auto& [pick, gain] : RankByGain(rows, coverage.column_count(), work)) {
    outcome.chosen.push_back(chosen[pick]);
    outcome.value += outcome.gains.emplace_back(weight * gain);
    outcome.shares.push_back(shares[pick]);
    ranked_counts.push_back(counts[pick]);
  }
  return ranked_counts;
}

double RandomValue(const PointTable& table, size_t count, Work& work) {
  return Coverage(table, FirstNumbers(count), work).Survey(nullptr);
}

}  // namespace subsieve::internal
