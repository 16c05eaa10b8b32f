#include "core/patterns/log_parser.h"

#include <algorithm>
#include <utility>

#include "core/logs/traces.h"

namespace subsieve::internal {
namespace {

constexpr size_t kTermsPerDetail = 12;
constexpr size_t kTermsInFirstLine = Wording::kMostTerms - 1 - (2 * kTermsPerDetail);

bool IsTerm(const LogToken& token) {
  return token.use == LogToken::Use::kWord || token.use == LogToken::Use::kCode;
}

Firmness FirmnessOf(const LogToken& token) {
  if (token.use == LogToken::Use::kCode) return Firmness::kCode;
  if (token.meaning.Is(Meaning::kOutcome)) return Firmness::kFixed;
  if (token.Holds(LogToken::kUpper) && NamesException(token.text)) return Firmness::kFixed;
  // A word before "=" or "(" is a key or a function.
  const bool verb =
      token.meaning.Is(Meaning::kOperation) || token.after == '=' || token.after == '(' ||
      (token.text.size() > 5 && (token.text.ends_with("ed") || token.text.ends_with("ing")));
  return verb ? Firmness::kVerb : Firmness::kPlain;
}

Cue CueOf(const LogToken& previous) {
  if (previous.meaning.Is(Meaning::kNoun)) return Cue::kNoun;
  return previous.meaning.Is(Meaning::kPreposition) ? Cue::kPreposition : Cue::kNone;
}

Concern ConcernOf(Level level) {
  using enum Concern;
  return std::array{
      kOrdinary, kDebug, kDebug, kOrdinary, kWarning, kError, kFatal}[static_cast<size_t>(level)];
}

// Builds a pattern, in which parameters that stand side by side make one <*>.
class PatternText {
 public:
  void Literal(std::string_view text) {
    for (const char c : text) {
      const bool blank = static_cast<unsigned char>(c) <= ' ' || c == '\x7f';
      if (!blank) {
        text_.push_back(c);
      } else if (!text_.empty() && text_.back() != ' ') {
        text_.push_back(' ');
      }
    }
  }

  void Parameter() {
    const size_t last = text_.find_last_not_of(" :,-/#@=*");
    if (last != std::string::npos && std::string_view(text_).substr(0, last + 1).ends_with(kMark)) {
      text_.resize(last + 1);
    } else {
      text_.append(kMark);
    }
  }

  std::string Finish() && {
    constexpr size_t kLongest = 1000;
    while (text_.ends_with(' ')) text_.pop_back();
    if (text_.size() > kLongest) {
      size_t end = kLongest;
      while (end > 0 && (static_cast<uint8_t>(text_[end]) & 0xC0U) == 0x80) --end;
      text_.replace(end, std::string::npos, " ...");
    }
    return std::move(text_);
  }

 private:
  static constexpr std::string_view kMark = "<*>";

  std::string text_;
};

}  // namespace

LogParser::LogParser(const Config& config) : labels_(config.acyclic) {
  for (const LabelCount& quota : config.quotas) labels_.push_back(quota.label);
  for (const LabelCount& minimum : config.minimums) labels_.push_back(minimum.label);
  for (const NestedQuota& nested : config.nested_quotas) {
    for (const LabelCount& level : nested.levels) labels_.push_back(level.label);
  }
  std::erase(labels_, kLevelLabel);
  std::ranges::sort(labels_);
}

void LogParser::AddTerms(Part& part, size_t most) {
  std::vector<LogToken>& tokens = part.tokens;
  for (size_t i = part.header; i < tokens.size(); ++i) {
    const LogToken& token = tokens[i];
    if (!IsTerm(token)) {
      if (token.use == LogToken::Use::kName) gap_ += static_cast<uint32_t>(token.hash >> 32U) << 1U;
      if (token.use != LogToken::Use::kFiller) gap_ |= 1U;
      continue;
    }
    if (most-- == 0) {
      tokens.resize(i);
      part.cut = true;
      return;
    }
    const Firmness firmness = FirmnessOf(token);
    // "errors=0" and "0 failed" are no trouble.
    const bool counted = token.after == '=' || (i > 0 && tokens[i - 1].text == "0");
    if (!counted) roles_ |= token.meaning.roles;
    if (firmness == Firmness::kFixed && !token.meaning.Is(Meaning::kOutcome)) {
      roles_ |= Meaning::kGrave;  // An exception.
    }
    if (token.hash == WordHash("memory") && i > 1 && tokens[i - 2].hash == WordHash("out")) {
      roles_ |= Meaning::kGrave;
    }
    wording_.terms.push_back({.word = Scramble(token.hash),
                              .gap = std::exchange(gap_, 0),
                              .firmness = firmness,
                              .cue = i > 0 ? CueOf(tokens[i - 1]) : Cue::kNone});
  }
}

void LogParser::SetContext(const ElementView& element) {
  wording_.context =
      Combine(static_cast<uint64_t>(wording_.level), static_cast<uint64_t>(wording_.concern));
  for (const auto& [name, value] : element.labels) {
    if (std::ranges::binary_search(labels_, name)) {
      wording_.context += Combine(Hash(name), Hash(value));
    }
  }
}

const Wording& LogParser::Parse(const ElementView& element) {
  if (!element.text && element.tokens) {
    joined_tokens_.clear();
    for (const std::string_view name : element.tokens->names) joined_tokens_.append(name) += ' ';
  }
  const LogMessage& message = finder_.Find(element.text.value_or(joined_tokens_));
  stamp_ = message.stamp;
  Level level = message.level;
  for (const auto& [name, value] : element.labels) {
    if (name == kLevelLabel && ParseLevel(value) != Level::kUnknown) level = ParseLevel(value);
  }

  wording_.terms.clear();
  gap_ = roles_ = 0;
  char status_class = 0;
  for (size_t i = 0; i < parts_.size(); ++i) {
    Part& part = parts_[i];
    part.text = i == 0 ? message.line : message.details[i - 1];
    part.tokens.clear();
    if (part.text.empty()) continue;
    ScanLogTokens(part.text, part.tokens);
    const size_t scanned = part.tokens.size();
    const char* const end = scanned > 0 ? part.tokens.back().end() : nullptr;
    const LineFindings found = MarkParameters(part.text, level, part.tokens);
    if (i == 0) {
      level = found.level;
      status_class = found.status_class;
    }
    part.header = found.header;
    part.cut = false;
    AddTerms(part, i == 0 ? kTermsInFirstLine : kTermsPerDetail);
    if (part.tokens.size() < scanned) {
      part.text = {part.text.data(), part.tokens.empty() ? end : part.tokens.back().end()};
    }
  }
  wording_.terms.push_back({.gap = gap_});

  const bool failed = message.has_trace || status_class == '5';
  if (level == Level::kUnknown && (failed || status_class != 0)) {
    level = failed ? Level::kError : (status_class == '4' ? Level::kWarn : Level::kInfo);
  }
  wording_.level = level;
  wording_.concern = ConcernOf(level);
  if (level == Level::kUnknown && (roles_ & (Meaning::kGrave | Meaning::kTrouble)) != 0) {
    wording_.concern = (roles_ & Meaning::kGrave) != 0 ? Concern::kError : Concern::kWarning;
  }
  if (level == Level::kInfo && failed) wording_.concern = Concern::kError;
  SetContext(element);
  return wording_;
}

std::string LogParser::Pattern(const ElementView& example, const Wording& wording) {
  Parse(example);
  PatternText pattern;
  auto term = wording.terms.begin();
  bool gap_shown = false;
  const auto close_gap = [&] {
    // Other records have a parameter here, though this one has none.
    if (!std::exchange(gap_shown, false) && term->varied && term->gap != 0) {
      pattern.Literal(" ");
      pattern.Parameter();
      pattern.Literal(" ");
    }
  };
  for (const Part& part : parts_) {
    if (part.text.empty()) continue;
    if (&part != parts_.data()) pattern.Literal(" | ");
    const char* at = part.header > 0 ? part.tokens[part.header - 1].end() : part.text.data();
    const char* const end = part.text.data() + part.text.size();
    while (at < end && std::string_view(" \t-:|,])>").find(*at) != std::string_view::npos) ++at;
    for (const LogToken& token : std::span(part.tokens).subspan(part.header)) {
      if (at < token.text.data()) pattern.Literal({at, token.text.data()});
      at = token.end();
      const bool kept =
          IsTerm(token) && term + 1 != wording.terms.end() && term->word == Scramble(token.hash);
      if (kept) {
        close_gap();
        ++term;
      }
      const bool steady = token.use == LogToken::Use::kName && !term->varied;
      if (steady && token.IsPath()) {
        ForEachPathPart(token.text, [&](std::string_view piece, bool parameter) {
          parameter ? pattern.Parameter() : pattern.Literal(piece);
        });
      } else if (kept || steady || token.use == LogToken::Use::kFiller) {
        pattern.Literal(token.text);
      } else {
        pattern.Parameter();
      }
      gap_shown = gap_shown || !kept;
    }
    pattern.Literal({at, end});
    if (part.cut) pattern.Literal(" ...");
  }
  close_gap();
  return std::move(pattern).Finish();
}

}  // namespace subsieve::internal
