#include "core/patterns/parameters.h"

#include <algorithm>
#include <span>

#include "absl/strings/ascii.h"
#include "core/logs/log_fields.h"
#include "core/logs/log_message.h"

namespace subsieve::internal {
namespace {

using Use = LogToken::Use;

bool IsInteger(const LogToken& token) { return token.has == LogToken::kDigit; }
bool IsInCapitals(const LogToken& token) { return !token.Holds(LogToken::kLower); }

// A host, a file or a package, but not a class, a method, or an event such as "user.created".
bool IsDottedName(const LogToken& token) {
  const size_t dot = token.text.rfind('.');
  const std::string_view last = token.text.substr(dot + 1);
  if (token.after == '(' || !std::ranges::all_of(last, absl::ascii_islower)) return false;
  if (last.ends_with("ed") || MeaningOf(WordHash(last)).Is(Meaning::kOutcome)) return false;
  return last.size() <= 4 || token.text.find('.') < dot || last == "local" || last == "internal";
}

// Such as "com.shop.v2.OrderService", whose package has a digit.
bool NamesClass(const LogToken& token) {
  if (!token.Holds(LogToken::kDot) || token.Holds(LogToken::kSlash)) return false;
  const std::string_view last = token.text.substr(token.text.rfind('.') + 1);
  return absl::ascii_islower(token.text[0]) && last.size() > 3 && absl::ascii_isupper(last[0]) &&
         absl::ascii_islower(last.back()) && std::ranges::none_of(last, absl::ascii_isdigit);
}

// Such as ORA-00060, E1101 or TS2304.
bool HasShapeOfCode(std::string_view text) {
  const size_t letters = std::ranges::find_if_not(text, absl::ascii_isupper) - text.begin();
  text.remove_prefix(letters);
  if (text.starts_with('-') || text.starts_with('_')) text.remove_prefix(1);
  if (!text.empty() && absl::ascii_isupper(text.back())) text.remove_suffix(1);
  return letters >= 1 && letters <= 5 && text.size() >= 3 && text.size() <= 6 &&
         std::ranges::all_of(text, absl::ascii_isdigit);
}

// What a token is, to go by its looks alone.
Use UseByLooks(const LogToken& token) {
  constexpr size_t kLongestName = 120;
  if (token.Holds(LogToken::kDigit)) {
    if (token.meaning.Is(Meaning::kTerm)) return Use::kWord;
    if (token.text.starts_with("HTTP/")) return Use::kFiller;
    if (token.IsPath()) return token.text.size() > kLongestName ? Use::kNumber : Use::kName;
    if (!token.Holds(LogToken::kUpper)) return Use::kNumber;
    return NamesException(token.text) || NamesClass(token) ? Use::kWord : Use::kNumber;
  }
  if (token.Holds(LogToken::kSlash | LogToken::kDot)) {
    if (token.text.size() > kLongestName) return Use::kNumber;
    if (token.Holds(LogToken::kSlash)) return token.text == "I/O" ? Use::kWord : Use::kName;
    return IsDottedName(token) ? Use::kName : Use::kWord;
  }
  if (!token.Holds(LogToken::kNotHex) && token.text.size() >= 6) return Use::kNumber;
  const bool date = token.meaning.Is(Meaning::kDate) && absl::ascii_isupper(token.text[0]);
  return date ? Use::kNumber : Use::kWord;
}

class ParameterMarker {
 public:
  ParameterMarker(std::string_view line, Level level, std::vector<LogToken>& tokens)
      : line_(line), tokens_(tokens), found_{.level = level} {}

  LineFindings Mark() {
    for (LogToken& token : tokens_) token.use = UseByLooks(token);
    ReadHeader();
    for (size_t i = found_.header; i < tokens_.size(); ++i) {
      LogToken& token = tokens_[i];
      troubled_ = troubled_ || token.meaning.Is(Meaning::kTrouble | Meaning::kGrave);
      if (i > 0 && tokens_[i - 1].after == '=' && Between(i).starts_with("=\"")) MarkQuotedValue(i);
      if (token.use == Use::kWord) {
        MarkWord(i);
      } else if (token.use == Use::kNumber && IsCode(i)) {
        token.use = Use::kCode;
      }
    }
    return found_;
  }

 private:
  size_t PlaceOf(const char* character) const { return character - line_.data(); }

  // The text between a token and the one before it.
  std::string_view Between(size_t i) const {
    return {tokens_[i - 1].end(), tokens_[i].text.data()};
  }

  // Loggers pad a column in brackets on either side.
  bool FollowsBracket(const LogToken& token) const {
    std::string_view before = line_.substr(0, PlaceOf(token.text.data()));
    while (before.ends_with(' ')) before.remove_suffix(1);
    return before.ends_with('[') &&
           (before.size() == 1 || !absl::ascii_isalnum(before[before.size() - 2]));
  }

  // The level that a token gives, after so many words.
  Level LevelAt(size_t i, int words) const {
    const LogToken& token = tokens_[i];
    const bool enclosed =
        (token.before == '[' || token.before == '<' || token.before == '|' || token.before == ':' ||
         token.before == '\t') &&
        (token.after == ']' || token.after == '>' || token.after == '|' || token.after == '\t');
    if (token.text.size() == 1 || token.text[1] == '/') {
      const bool column = i > 0 && IsInteger(tokens_[i - 1]) && token.after == ' ';
      const bool letter = words == 0 && absl::ascii_isupper(token.text[0]) &&
                          (enclosed || column || (token.text.size() > 3 && i == 0));
      return letter ? ParseLevel(token.text.substr(0, 1)) : Level::kUnknown;
    }
    if (token.Holds(LogToken::kDot) && token.after == ':' && words == 0) {
      // A channel and a level, as in "app.ERROR:".
      return MeaningOf(WordHash(token.text.substr(token.text.rfind('.') + 1))).level;
    }
    const Level level = token.meaning.level;
    if (level == Level::kUnknown || token.after == '=') return Level::kUnknown;
    if (token.before == '=') {
      return i > 0 && (tokens_[i - 1].meaning.Is(Meaning::kLevelKey) || tokens_[i - 1].text == "at")
                 ? level
                 : Level::kUnknown;
    }
    if (enclosed || (IsInCapitals(token) && (words < 3 || level != Level::kInfo))) return level;
    // In small letters, a level could be a word of the message.
    const bool opens = words == 0 || (i > 0 && Between(i).ends_with(": "));
    if (token.after == ':') return opens ? level : Level::kUnknown;
    const bool plain = token.hash == WordHash(LevelName(level)) || level == Level::kWarn;
    return words == 0 && plain ? level : Level::kUnknown;
  }

  // Brackets before the message hold a thread, a request or a time, unless they hold one plain
  // word. If so, they become part of the header.
  void SkipBracketed(size_t first) {
    size_t close = PlaceOf(tokens_[first].text.data());
    for (int depth = 1; close < line_.size(); ++close) {
      depth += line_[close] == '[' ? 1 : (line_[close] == ']' ? -1 : 0);
      if (depth == 0) break;
    }
    size_t end = first + 1;
    while (end < tokens_.size() && PlaceOf(tokens_[end].end()) <= close) ++end;
    if (end == tokens_.size()) return;
    const LogToken& name = tokens_[first];
    if (end == first + 1 && name.use != Use::kNumber && name.text != "main" &&
        !name.text.ends_with("Thread")) {
      return;
    }
    for (size_t i = first; i < end; ++i) {
      if (LevelAt(i, 0) != Level::kUnknown || HasShapeOfCode(tokens_[i].text)) return;
    }
    found_.header = end;
  }

  void ReadHeader() {
    constexpr int kMostWords = 6;
    int words = 0;
    bool leveled = false;
    for (size_t i = 0; i < tokens_.size() && words < (leveled ? 1 : kMostWords); ++i) {
      LogToken& token = tokens_[i];
      const Level level = leveled ? Level::kUnknown : LevelAt(i, words);
      if (level != Level::kUnknown) {
        leveled = true;
        if (found_.level == Level::kUnknown) found_.level = level;
        if (words == 1 && token.before == ':' && token.after == ']') words = 0;  // "[core:error]"
        if (words > 0 || level != found_.level) break;
        if (token.Holds(LogToken::kSlash)) token.use = Use::kWord;
        // "Error opening a file" would make no sense without its first word.
        const bool in_sentence = !IsInCapitals(token) && token.before == ' ' &&
                                 level >= Level::kWarn &&
                                 !line_.substr(PlaceOf(token.end())).starts_with("  ");
        if (in_sentence || token.Holds(LogToken::kSlash)) break;
        found_.header = i + 1;
        continue;
      }
      if (words == 0 && FollowsBracket(token)) SkipBracketed(i);
      if (found_.header > i) {
        i = found_.header - 1;
      } else if (token.use == Use::kWord) {
        ++words;
      }
    }
  }

  // key="several words"
  void MarkQuotedValue(size_t first) {
    if (tokens_[first - 1].meaning.Is(Meaning::kTellingKey)) return;
    const size_t close = EndOfQuoted(line_, PlaceOf(tokens_[first - 1].end()) + 2);
    for (size_t i = first; i < tokens_.size() && PlaceOf(tokens_[i].end()) <= close; ++i) {
      if (tokens_[i].use == Use::kWord && !tokens_[i].meaning.Is(Meaning::kMethod)) {
        tokens_[i].use = Use::kName;
      }
    }
  }

  void MarkWord(size_t i) {
    LogToken& token = tokens_[i];
    if (token.meaning.Is(Meaning::kMethod) && IsInCapitals(token) && MarkRequest(i)) return;
    const bool quoted = token.before == token.after && (token.after == '\'' || token.after == '"');
    const bool telling = token.meaning.Is(Meaning::kOutcome);
    if (i == 0) {
      if (quoted && !telling) token.use = Use::kName;
      return;
    }
    const LogToken& previous = tokens_[i - 1];
    if (previous.use == Use::kNumber && token.after != '=' && Between(i) == " ") {
      if (token.meaning.Is(Meaning::kUnit)) token.use = Use::kFiller;
      // "1 file" and "2 files" are one wording.
      if (token.text.size() > 3 && token.text.ends_with('s')) {
        token.hash = WordHash(token.text.substr(0, token.text.size() - 1));
      }
    } else if (quoted || token.before == '=' || Between(i) == " = ") {
      if (!telling && !previous.meaning.Is(Meaning::kTellingKey) && !NamesCode(previous.text) &&
          !NamesException(token.text)) {
        token.use = Use::kName;
      }
    }
  }

  bool IsMeasure(size_t i) const {
    return tokens_[i].after == '%' ||
           (i + 1 < tokens_.size() && tokens_[i + 1].meaning.Is(Meaning::kUnit) &&
            tokens_[i + 1].after != '=' && Between(i + 1) == " ");
  }

  bool IsStatus(size_t i) const {
    const LogToken& token = tokens_[i];
    if (!IsInteger(token) || !IsHttpStatus(token.text) || IsMeasure(i)) return false;
    if (token.before == '=') return i > 0 && NamesCode(tokens_[i - 1].text);
    return token.before != ':' || i == 0 || NamesCode(tokens_[i - 1].text);
  }

  // A method and a target. The status is the first one after them, or else the first before.
  bool MarkRequest(size_t method) {
    const auto near = std::span(tokens_).subspan(method + 1);
    const auto is_target = [](const LogToken& token) { return token.Holds(LogToken::kSlash); };
    if (requested_ || std::ranges::none_of(near.first(std::min<size_t>(2, near.size())), is_target))
      return false;
    requested_ = true;
    for (size_t step = 1; step < tokens_.size() && found_.status_class == 0; ++step) {
      const size_t i = (method + step) % tokens_.size();
      if (!IsStatus(i)) continue;
      tokens_[i].use = Use::kCode;
      found_.status_class = tokens_[i].text[0];
      // The size, the referrer and the browser follow in an access log.
      if (i > method && Between(i) == "\" ") tokens_.resize(i + 1);
    }
    return true;
  }

  bool IsCode(size_t i) {
    const LogToken& token = tokens_[i];
    const LogToken* previous = i > 0 ? &tokens_[i - 1] : nullptr;
    // "code=H12", or "status=1/FAILURE"
    if (previous != nullptr && token.Holds(LogToken::kUpper) && !token.Holds(LogToken::kLower) &&
        token.text.size() <= 12 && NamesCode(previous->text)) {
      return true;
    }
    if (HasShapeOfCode(token.text)) {
      // Orders and tickets are numbered in the same way.
      const bool named =
          previous != nullptr &&
          (token.before == '=' || previous->meaning.Is(Meaning::kNoun | Meaning::kPreposition));
      return !named && (troubled_ || found_.level >= Level::kWarn ||
                        (i == found_.header && token.after == ':'));
    }
    const bool hex = token.text.starts_with("0x") && token.text.size() <= 10;
    if (previous == nullptr || !(hex || (IsInteger(token) && token.text.size() <= 5))) return false;
    if (previous->text == "with" && i > 1) --previous;
    const bool cued = (previous->use == Use::kWord && Between(i).size() <= 3 &&
                       (previous->meaning.Is(Meaning::kCodeCue) || NamesCode(previous->text))) ||
                      previous->text.starts_with("HTTP/");
    const bool phrased = i + 1 < tokens_.size() && tokens_[i + 1].meaning.Is(Meaning::kReason) &&
                         absl::ascii_isupper(tokens_[i + 1].text[0]) && Between(i + 1) == " " &&
                         IsHttpStatus(token.text);
    if ((!cued && !phrased) || IsMeasure(i)) return false;
    // "returned 25 rows" counts something.
    const bool counts = token.after == ' ' && i + 1 < tokens_.size() && Between(i + 1) == " " &&
                        tokens_[i + 1].text.ends_with('s') && tokens_[i + 1].after != '=';
    if (counts && !phrased && !NamesCode(previous->text)) return false;
    if (found_.status_class == 0 && IsHttpStatus(token.text) &&
        (phrased || previous->text.find("tatus") != std::string_view::npos ||
         previous->text.starts_with("HTTP"))) {
      found_.status_class = token.text[0];
    }
    return true;
  }

  std::string_view line_;
  std::vector<LogToken>& tokens_;
  LineFindings found_;
  bool troubled_ = false;
  bool requested_ = false;
};

}  // namespace

LineFindings MarkParameters(std::string_view line, Level level, std::vector<LogToken>& tokens) {
  return ParameterMarker(line, level, tokens).Mark();
}

}  // namespace subsieve::internal
