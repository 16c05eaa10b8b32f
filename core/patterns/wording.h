// What a log record says once its parameters are left out, and the index that finds it again.

#ifndef SUBSIEVE_CORE_PATTERNS_WORDING_H_
#define SUBSIEVE_CORE_PATTERNS_WORDING_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/base/archive.h"
#include "core/base/key_map.h"
#include "core/logs/vocabulary.h"

namespace subsieve::internal {

// How much a record matters apart from its count. It is the level, or more if the words say so.
enum class Concern : uint8_t { kDebug, kOrdinary, kWarning, kError, kFatal };
inline constexpr size_t kConcerns = 5;

// How much evidence it takes to call a word a parameter.
enum class Firmness : uint8_t { kPlain, kVerb, kCode, kFixed };
// What the word before it hints.
enum class Cue : uint8_t { kNone, kPreposition, kNoun };

// A word, and the gap before it, in which parameters lie.
struct Term {
  uint64_t word = 0;
  // A hash of the names in the gap. 0 if it has no parameter.
  uint32_t gap = 0;
  Firmness firmness = Firmness::kFixed;
  Cue cue = Cue::kNone;
  bool varied = false;  // The gap differs between records.
  // The gap has been found to hold words: up to so many, and none firmer than `widest`.
  uint8_t room = 0;
  Firmness widest = Firmness::kPlain;
};

struct Wording {
  static constexpr size_t kMostTerms = 64;

  // Equal for wordings with the same context and words.
  uint64_t Key() const;
  // For each term, what Key() would be without it.
  void KeysWithoutEach(std::vector<uint64_t>& keys) const;
  bool open() const;
  bool severe() const { return concern >= Concern::kError; }

  // Makes a word part of the gap after it.
  void Drop(size_t place);
  // Whether `other` is this wording, but for words that the gaps have room for.
  bool Covers(const Wording& other) const;
  // Notes how the gaps of `other` differ. It has this wording's words, and maybe more.
  void Absorb(const Wording& other);

  void Save(ByteWriter& writer) const;
  void Load(ByteReader& reader);

  // A hash of the level, the concern and the labels that constraints read.
  uint64_t context = 0;
  Level level = Level::kUnknown;
  Concern concern = Concern::kOrdinary;
  // The last one has no word, and holds the gap at the end.
  std::vector<Term> terms;
};

// Finds wordings by their places in a list that the caller keeps.
class WordingIndex {
 public:
  void Clear();
  // Of equal wordings, the first is found.
  void Add(const Wording& wording, uint32_t place);

  // The equal wording, or else the longest that covers it. `at` gives the wording at a place.
  template <typename At>
  std::optional<uint32_t> Find(const Wording& wording, const At& at) const {
    const auto found = exact_.find(wording.Key());
    return found != exact_.end() ? found->second : FindCovering(wording, at);
  }

  // The longest shorter wording that covers it.
  template <typename At>
  std::optional<uint32_t> FindCovering(const Wording& wording, const At& at) const {
    std::optional<uint32_t> best;
    if (open_.empty()) return best;
    for (size_t i = 0; i < wording.terms.size() && i <= kMostLeading; ++i) {
      const auto found = open_.find(Anchor(wording, i));
      if (found == open_.end()) continue;
      for (const uint32_t place : found->second) {
        const Wording& wider = at(place);
        if (wider.terms.size() < wording.terms.size() &&
            (!best || wider.terms.size() > at(*best).terms.size()) && wider.Covers(wording)) {
          best = place;
        }
      }
    }
    return best;
  }

 private:
  // These bound the work for one record.
  static constexpr size_t kMostLeading = 3;
  static constexpr size_t kMostPerAnchor = 64;

  static uint64_t Anchor(const Wording& wording, size_t place) {
    return Combine(wording.context, wording.terms[place].word);
  }

  KeyMap<uint32_t> exact_;
  KeyMap<std::vector<uint32_t>> open_;  // Those with room in a gap, by their first word.
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PATTERNS_WORDING_H_
