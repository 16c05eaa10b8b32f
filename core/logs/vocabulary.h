// The words that logs in general give a meaning to: levels, units, outcomes and the like.

#ifndef SUBSIEVE_CORE_LOGS_VOCABULARY_H_
#define SUBSIEVE_CORE_LOGS_VOCABULARY_H_

#include <cstdint>
#include <string_view>

namespace subsieve::internal {

enum class Level : uint8_t { kUnknown, kTrace, kDebug, kInfo, kWarn, kError, kFatal };

// As in Event::level.
std::string_view LevelName(Level level);
// For a level's name in any spelling, or its number in syslog, Bunyan or Pino.
Level ParseLevel(std::string_view name);
Level SyslogLevel(unsigned priority);

// The hash of a word, whatever its case, is made a byte at a time. It is stored.
constexpr uint64_t ExtendWordHash(uint64_t hash, char c) {
  return (hash + (static_cast<uint8_t>(c) | 0x20U)) * 0x9e3779b97f4a7c15U;
}

constexpr uint64_t WordHash(std::string_view word) {
  uint64_t hash = 0;
  for (const char c : word) hash = ExtendWordHash(hash, c);
  return hash;
}

struct Meaning {
  enum Role : uint32_t {
    kDate = 1U << 0U,         // A month or a day.
    kUnit = 1U << 1U,         // Belongs to the number before it.
    kOutcome = 1U << 2U,      // Never a parameter.
    kTrouble = 1U << 3U,      // Something went wrong.
    kGrave = 1U << 4U,        // Something went badly wrong.
    kOperation = 1U << 5U,    // Hardly ever a parameter.
    kNoun = 1U << 6U,         // Often followed by a name.
    kPreposition = 1U << 7U,  // Sometimes followed by one.
    kCodeCue = 1U << 8U,      // A small number after it is a code.
    kMethod = 1U << 9U,       // Of HTTP.
    kReason = 1U << 10U,      // Starts the phrase after an HTTP status.
    kTerm = 1U << 11U,        // A word in spite of its digits.
    // Keys, in key=value and in JSON.
    kTellingKey = 1U << 12U,  // Its value is part of what happened.
    kLevelKey = 1U << 13U,
    kTimeKey = 1U << 14U,
    kMessageKey = 1U << 15U,
    kSpareMessageKey = 1U << 16U,  // Holds the message if no other key does.
    kErrorKey = 1U << 17U,
  };

  bool Is(uint32_t any_of) const { return (roles & any_of) != 0; }

  uint32_t roles = 0;
  Level level = Level::kUnknown;
};

Meaning MeaningOf(uint64_t word_hash);

// Whether a key such as "exit_code" or "statusCode" names a code.
bool NamesCode(std::string_view key);
bool IsHttpStatus(std::string_view number);

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_LOGS_VOCABULARY_H_
