#include "core/patterns/joining.h"

#include <algorithm>
#include <utility>

#include "core/patterns/joining_constants.h"

namespace subsieve::internal {
namespace {

// The wordings that are equal but for the word in one place.
struct Variants {
  uint32_t all = 0;
  uint32_t plain = 0;  // Those whose word is Firmness::kPlain.
  uint32_t rare = 0;
  uint32_t busy = 0;
};

// `numbered`: yet another wording has a number or a name in that place.
bool IsParameter(const Wording& wording, const Term& term, const Variants& variants,
                 bool numbered) {
  const size_t others = wording.terms.size() - 2;
  const bool open_ended = variants.rare * joining::kVariantsPerRareOne >= variants.all;
  if (term.firmness == Firmness::kCode) {
    return variants.all >= (open_ended ? joining::kOpenEndedCodes : joining::kVariantsBeyondDoubt);
  }
  if (others == 0) return false;
  if (variants.all >= joining::kVariantsBeyondDoubt) return true;
  const uint32_t plain = variants.plain + (numbered ? 1 : 0);
  const bool after_noun = term.cue == Cue::kNoun;
  if (term.firmness == Firmness::kVerb) return after_noun && plain >= joining::kVariantsForVerb;
  if (after_noun &&
      plain >= joining::kAfterNoun.Given(!numbered && others < joining::kOtherWordsOfMedium)) {
    return true;
  }
  if (others < joining::kOtherWordsOfShort) return false;
  if (term.cue == Cue::kPreposition && plain >= joining::kAfterPreposition.Given(!numbered))
    return true;
  if (others >= joining::kOtherWordsOfLong && variants.busy < variants.all &&
      plain >= joining::kInLongMessage.Given(wording.severe())) {
    return true;
  }
  return open_ended && plain >= joining::kOpenEnded.Given(wording.severe());
}

void Pour(Cluster& from, Cluster& into) {
  into.wording.Absorb(from.wording);
  into.count += from.count;
  into.members.insert(into.members.end(), from.members.begin(), from.members.end());
  from.members.clear();
}

// Joins each cluster to an equal one, or to one that covers it.
void Coalesce(std::vector<Cluster>& clusters) {
  const auto at = [&](uint32_t place) -> const Wording& { return clusters[place].wording; };
  std::vector<std::pair<size_t, uint32_t>> shortest_first;
  for (uint32_t i = 0; i < clusters.size(); ++i) shortest_first.emplace_back(at(i).terms.size(), i);
  std::ranges::sort(shortest_first);
  std::vector<Cluster> unsorted = std::exchange(clusters, {});
  for (const auto& [size, i] : shortest_first) clusters.push_back(std::move(unsorted[i]));
  KeyMap<uint32_t> places;
  for (uint32_t i = 0; i < clusters.size(); ++i) {
    const auto [first, fresh] = places.try_emplace(at(i).Key(), i);
    if (!fresh) Pour(clusters[i], clusters[first->second]);
  }
  WordingIndex index;
  for (uint32_t i = 0; i < clusters.size(); ++i) {
    if (clusters[i].members.empty()) continue;
    if (const std::optional<uint32_t> wider = index.FindCovering(at(i), at)) {
      Pour(clusters[i], clusters[*wider]);
    } else if (at(i).open()) {
      index.Add(at(i), i);
    }
  }
  std::erase_if(clusters, [](const Cluster& cluster) { return cluster.members.empty(); });
}

// Drops from each wording the word with the most variants, if it is a parameter.
bool DropVaryingWords(std::vector<Cluster>& clusters, uint32_t least_variants) {
  const auto bucket = [](uint64_t key, size_t place, const Term& term) {
    return key + Scramble((2 * place) + (term.firmness == Firmness::kCode ? 1 : 0));
  };
  KeyMap<Variants> buckets;
  KeyMap<uint64_t> filled_gaps;  // For each wording, a bit for each gap with a parameter.
  buckets.reserve(joining::kUsualTerms * clusters.size());
  std::vector<uint64_t> keys;
  for (const auto& [wording, count, members] : clusters) {
    wording.KeysWithoutEach(keys);
    uint64_t& filled = filled_gaps[wording.Key()];
    for (size_t i = 0; i < keys.size(); ++i) {
      const Term& term = wording.terms[i];
      if (term.gap != 0) filled |= uint64_t{1} << i;
      if (term.firmness == Firmness::kFixed) continue;
      Variants& variants = buckets[bucket(keys[i], i, term)];
      ++variants.all;
      variants.plain += term.firmness == Firmness::kPlain ? 1 : 0;
      variants.rare += count <= joining::kRareCount ? 1 : 0;
      variants.busy += count >= joining::kBusyCount ? 1 : 0;
    }
  }
  bool dropped = false;
  for (auto& [wording, count, members] : clusters) {
    wording.KeysWithoutEach(keys);
    size_t best = 0;
    uint32_t most = 0;
    for (size_t i = 0; i < keys.size(); ++i) {
      const Term& term = wording.terms[i];
      if (term.firmness == Firmness::kFixed) continue;
      const Variants& variants = buckets[bucket(keys[i], i, term)];
      if (variants.all < least_variants || variants.all <= most) continue;
      const auto shorter = filled_gaps.find(keys[i]);
      const bool numbered = shorter != filled_gaps.end() && (shorter->second >> i & 1U) != 0 &&
                            term.gap == 0 && wording.terms[i + 1].gap == 0;
      if (!IsParameter(wording, term, variants, numbered)) continue;
      best = i;
      most = variants.all;
    }
    if (most == 0) continue;
    wording.Drop(best);
    dropped = true;
  }
  return dropped;
}

// Rare wordings may differ in several words at once. Drops those that hardly any other record has,
// where most words remain and many wordings then agree.
bool DropRareWords(std::vector<Cluster>& clusters, uint32_t least_variants) {
  KeyMap<uint64_t> uses;
  for (const auto& [wording, count, members] : clusters) {
    for (const Term& term : wording.terms) uses[term.word ^ wording.context] += count;
  }
  std::vector<std::pair<Cluster*, Wording>> shortened;
  KeyMap<uint32_t> agreeing;
  for (Cluster& cluster : clusters) {
    if (cluster.count > joining::kRareCount) continue;
    const Wording& whole = cluster.wording;
    const auto common = [&](const Term& term) {
      return term.firmness >= Firmness::kCode ||
             uses[term.word ^ whole.context] > joining::kUsesOfRareWord;
    };
    const auto kept = static_cast<size_t>(std::ranges::count_if(whole.terms, common)) - 1;
    const size_t rare = whole.terms.size() - 1 - kept;
    if (rare < joining::kFewestRareWords || kept <= rare) continue;
    Wording& wording = shortened.emplace_back(&cluster, whole).second;
    for (size_t i = whole.terms.size(); i-- > 0;) {
      if (!common(whole.terms[i])) wording.Drop(i);
    }
    ++agreeing[wording.Key()];
  }
  bool dropped = false;
  for (auto& [cluster, wording] : shortened) {
    const uint32_t needed = std::max(least_variants, joining::kOpenEnded.Given(wording.severe()));
    if (agreeing[wording.Key()] < needed) continue;
    cluster->wording = std::move(wording);
    dropped = true;
  }
  return dropped;
}

}  // namespace

std::vector<Cluster> JoinWordings(std::vector<Cluster> clusters, uint32_t least_variants,
                                  const Settings& settings) {
  Coalesce(clusters);
  for (int round = 0; round < joining::kMostRounds; ++round) {
    settings.Heartbeat();
    if (!DropVaryingWords(clusters, least_variants) && !DropRareWords(clusters, least_variants)) {
      break;
    }
    Coalesce(clusters);
  }
  return clusters;
}

}  // namespace subsieve::internal
