// From an element to its wording and its time, and from a wording back to text.

#ifndef SUBSIEVE_CORE_PATTERNS_LOG_PARSER_H_
#define SUBSIEVE_CORE_PATTERNS_LOG_PARSER_H_

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/logs/log_message.h"
#include "core/patterns/parameters.h"
#include "core/patterns/wording.h"
#include "subsieve/config.h"
#include "subsieve/element.h"

namespace subsieve::internal {

// The label that holds a record's level. A producer may give it, and then the text is not asked.
inline constexpr std::string_view kLevelLabel = "level";

class LogParser {
 public:
  // Records that differ in a label that the constraints read get different contexts.
  explicit LogParser(const Config& config);

  // Reads the text, or without one the tokens. The result is valid until the next call.
  const Wording& Parse(const ElementView& element);
  // The time in the text last parsed.
  const std::optional<Stamp>& stamp() const { return stamp_; }

  // The message of `example`, with <*> for what varies in `wording`, which covers it.
  std::string Pattern(const ElementView& example, const Wording& wording);

 private:
  // The first line of a message, or one of its details.
  struct Part {
    std::string_view text;
    std::vector<LogToken> tokens;
    size_t header = 0;
    bool cut = false;
  };

  void AddTerms(Part& part, size_t most);
  void SetContext(const ElementView& element);

  std::vector<std::string> labels_;
  LogMessageFinder finder_;
  std::string joined_tokens_;
  std::array<Part, 3> parts_;
  Wording wording_;
  std::optional<Stamp> stamp_;
  uint32_t gap_ = 0;    // Since the last term.
  uint32_t roles_ = 0;  // Of all the words.
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PATTERNS_LOG_PARSER_H_
