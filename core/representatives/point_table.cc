#include "core/representatives/point_table.h"

#include <algorithm>
#include <functional>

#include "core/base/hash.h"
#include "core/neighbors/nearest.h"
#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

std::vector<float> SimilaritiesTo(std::span<const Element> elements, const PointTable& table,
                                  Work& work) {
  std::vector<float> similarities;
  similarities.reserve(table.point_count());
  const Nearest nearest(*table.space, elements, work);
  for (const Neighbor& best : nearest.Best(*table.points, table.point_count(), work)) {
    similarities.push_back(best.similarity);
  }
  return similarities;
}

}  // namespace

uint64_t ContentKey(const Schema& schema, const ElementView& element, uint64_t point_key) {
  const bool by_text = schema.options.tokens_are_text && schema.dimension == 0 && element.text;
  return Combine(point_key, by_text ? Hash(*element.text) : 0);
}

PointTable::PointTable(const ProblemSpec& problem, std::span<const RecordRef> sample,
                       std::span<const RecordRef> others, uint64_t stream_size, Work& work)
    : spec(problem),
      entries(sample.size() + others.size()),
      sampled(sample.size()),
      population(std::max<uint64_t>(stream_size, entries.size())) {
  std::vector<uint64_t> point_keys(entries.size());
  work.ForEachChunk(entries.size(), picking::kQueriesPerSearch, [&](size_t from, size_t to) {
    ViewArena arena;
    for (size_t i = from; i < to; ++i) {
      entries[i].record = i < sampled ? sample[i] : others[i - sampled];
      const ElementView element = entries[i].record->element.View(arena);
      entries[i].empty =
          spec.schema.dimension == 0 && element.tokens->names.empty() &&
          element.text.value_or("").find_first_not_of(" \t\r\n") == std::string_view::npos;
      point_keys[i] = PointKey(spec.schema, element);
      entries[i].content = ContentKey(spec.schema, element, point_keys[i]);
    }
  });
  KeyMap<uint32_t> point_of_key(entries.size());
  entry_of_serial_.reserve(entries.size());
  std::vector<RecordRef> distinct;
  for (uint32_t i = 0; i < entries.size(); ++i) {
    const auto [found, fresh] = point_of_key.try_emplace(point_keys[i], distinct.size());
    if (fresh) {
      distinct.push_back(entries[i].record);
      copies.push_back(0);
    }
    entries[i].point = found->second;
    copies[found->second] += i < sampled ? 1 : 0;
    entry_of_serial_[entries[i].record->serial] = i;
  }
  space = Space::Fit(spec, distinct, work);
  points = space->Embed(distinct, work);
  owned = SimilaritiesTo(spec.settings.config.given, *this, work);
  WeighByFocus(work);
}

// Many records are a little like any query, and together they would outweigh the few that are about
// it. So a focus that filters heeds only those that get halfway from the median to the k-th best.
void PointTable::WeighByFocus(Work& work) {
  const Config& config = spec.settings.config;
  if (config.focus.empty()) return relevance.assign(point_count(), 1);
  relevance = SimilaritiesTo(config.focus, *this, work);
  if (!spec.schema.options.focus_filters || relevance.empty()) return;
  std::vector<float> ranked = relevance;
  std::ranges::sort(ranked, std::greater());
  const float kth = ranked[std::min<size_t>(config.k, ranked.size()) - 1];
  least_relevance = std::min(kth, (kth + ranked[ranked.size() / 2]) / 2);
  std::ranges::replace_if(relevance, [&](float each) { return each < least_relevance; }, 0.0F);
}

std::vector<uint32_t> PointTable::Find(std::span<const RecordRef> records) const {
  std::vector<uint32_t> found;
  found.reserve(records.size());
  for (const RecordRef& record : records) found.push_back(entry_of_serial_.at(record->serial));
  return found;
}

}  // namespace subsieve::internal
