// How much evidence it takes to call a word a parameter. Its variants are the wordings that are
// equal but for the word in that place, its own included.
//
// The values are matters of judgement, and none is derived. All trade the same two faults: a lower
// threshold joins events that differ, and a higher one splits an event by its users' names and the
// like. The comments give the reasons for their order.

#ifndef SUBSIEVE_CORE_PATTERNS_JOINING_CONSTANTS_H_
#define SUBSIEVE_CORE_PATTERNS_JOINING_CONSTANTS_H_

#include <cstddef>
#include <cstdint>

namespace subsieve::internal::joining {

// An answer joins afresh each time, so it asks for no more variants than the rules below do.
inline constexpr uint32_t kVariantsInAnswer = 1;
// A join in the table cannot be undone, so it takes as many as a short error with no cue does.
inline constexpr uint32_t kVariantsForGood = 24;

// A wording that came at most so often is a sign that more variants are to come.
inline constexpr uint64_t kRareCount = 2;
// Variants are open-ended if one in so many is rare. Data keeps bringing new values, where a
// program's own words soon all repeat.
inline constexpr uint32_t kVariantsPerRareOne = 4;
// Variants that each came so often are more likely a program's own words than its data.
inline constexpr uint64_t kBusyCount = 100;

// A program hardly has so many words or codes of its own for one place, so no other sign is needed.
inline constexpr uint32_t kVariantsBeyondDoubt = 100;
// Codes tell events apart, until there are so many open-ended ones that they are more likely ids.
inline constexpr uint32_t kOpenEndedCodes = 24;
// A verb says what happened. It is taken for a name only after a noun, among so many plain words.
inline constexpr uint32_t kVariantsForVerb = 16;

// The more other words two messages share, the less likely it is that they agree by chance. A
// message is short, medium or long from so many on.
inline constexpr size_t kOtherWordsOfShort = 2;
inline constexpr size_t kOtherWordsOfMedium = 4;
inline constexpr size_t kOtherWordsOfLong = 6;

// How many plain variants it takes, in the usual case and where there is more reason for doubt.
struct Threshold {
  constexpr uint32_t Given(bool doubt) const { return doubt ? in_doubt : usual; }

  uint32_t usual;
  uint32_t in_doubt;
};

// A noun such as "user" announces a name, so the fewest that can differ will do. In doubt: the
// message is under medium length, and no wording has a number in that place.
inline constexpr Threshold kAfterNoun{2, 3};
// A preposition is a weaker cue, since a program's own words follow it too. In doubt: no wording
// has a number in that place.
inline constexpr Threshold kAfterPreposition{3, 4};
// With no cue, a long message vouches for the word; in a shorter one only open-ended variants do,
// and it takes more. In doubt: an error, where one word may be all that tells two apart.
inline constexpr Threshold kInLongMessage{3, 8};
inline constexpr Threshold kOpenEnded{8, 24};

// A word is rare if it is used no more than two rare wordings would use it.
inline constexpr uint64_t kUsesOfRareWord = 2 * kRareCount;
// So many rare words are dropped at once. A single one is left to the rules above.
inline constexpr size_t kFewestRareWords = 2;

// A round mostly drops one word from each wording, and passes over them all. This bounds the time,
// and may leave apart the messages that have more varying words.
inline constexpr int kMostRounds = 6;
// A guess at a wording's terms, which only sizes a table.
inline constexpr size_t kUsualTerms = 8;

}  // namespace subsieve::internal::joining

#endif  // SUBSIEVE_CORE_PATTERNS_JOINING_CONSTANTS_H_
