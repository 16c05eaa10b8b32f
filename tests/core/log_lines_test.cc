// Joining lines into records, by itself and within a Summarizer. tests/logs/records.txt has the
// shapes of traces and wrappers.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <map>
#include <random>

#include "subsieve/assigner.h"
#include "subsieve/log_syntax.h"
#include "subsieve/summarizer.h"

namespace subsieve {
namespace {

using Texts = std::vector<std::string>;
using Counts = std::map<std::string, uint64_t>;

Texts TakeAll(LineJoiner& joiner) {
  Texts texts;
  for (LogRecord record; joiner.Take(record);) texts.push_back(record.text);
  return texts;
}

Texts Trace() {
  return {"ERROR job crashed", "Traceback (most recent call last):", "  File \"a.py\", line 1",
          "KeyError: 'price'", "INFO next job"};
}

TEST(LineJoiner, FollowsEachContainerThroughTheLinesOfOthers) {
  LineJoiner joiner;
  for (const char* line : {"web  | ERROR a", "db  | b", "web  | \tat c.d()", "db  | e"})
    joiner.Add(line, 0);
  EXPECT_EQ(TakeAll(joiner), Texts{});
  joiner.End();
  EXPECT_EQ(TakeAll(joiner), (Texts{"web  | ERROR a\nweb  | \tat c.d()", "db  | b", "db  | e"}));
  EXPECT_EQ(joiner.bytes(), 0);
}

TEST(LineJoiner, BoundsWhatIsPending) {
  std::mt19937 random(1);
  LineJoiner joiner;
  size_t lines = 0;
  for (int number = 0; number < 3000; ++number) {
    joiner.Add("c" + std::to_string(random() % 20) + "  | \tat " + std::string(9000, 'x'), number);
    for (const std::string& text : TakeAll(joiner)) lines += 1 + std::ranges::count(text, '\n');
    ASSERT_LT(joiner.bytes(), 1'100'000);
  }
  joiner.End();
  for (const std::string& text : TakeAll(joiner)) lines += 1 + std::ranges::count(text, '\n');
  EXPECT_EQ(lines, 3000);

  joiner.Add("quiet  | once", 0);
  for (int line = 0; line < 65; ++line) joiner.Add("busy  | again", 0);
  EXPECT_EQ(TakeAll(joiner).size(), 65);
}

TEST(LineJoiner, RestoresOnlyWhatItWrote) {
  LineJoiner joiner;
  joiner.Add("ERROR a", 7);
  std::string bytes = joiner.Serialize();
  EXPECT_FALSE(LineJoiner::Restore(bytes)->Add("\tat b.c()", 8));
  EXPECT_FALSE(LineJoiner::Restore(bytes.substr(1)));
  bytes[bytes.size() / 2] ^= 1;
  EXPECT_FALSE(LineJoiner::Restore(bytes));
}

TEST(AppendFields, AddsWhatTellsEventsApart) {
  std::string message = "call failed";
  const LogHeader header = AppendFields(std::vector<LogField>{{"user", "ann"},
                                                              {"status", "503"},
                                                              {"level", "WARN"},
                                                              {"exception.type", "Timeout"},
                                                              {"exception.stacktrace", "  at f\n"}},
                                        message);
  EXPECT_EQ(message, "call failed status=503\nTimeout\n  at f");
  EXPECT_EQ(header.level, "warn");
}

Summarizer Patterns(Config config = {}) {
  config.k = 10;
  config.objectives = {{"patterns"}};
  return *Summarizer::Create(config);
}

Counts CountsOf(const Summarizer& summarizer) {
  Counts counts;
  for (const auto& each : summarizer.Summarize()->elements)
    counts[each.event->pattern] += *each.count;
  return counts;
}

// Three sources write traces, whose lines are mixed.
std::vector<Element> MixedLines(size_t traces) {
  std::mt19937 random(2);
  const Texts trace = Trace();
  std::array<size_t, 3> written = {};
  std::vector<Element> lines;
  while (lines.size() < 3 * traces * trace.size()) {
    const size_t source = random() % 3;
    if (written[source] == traces * trace.size()) continue;
    lines.push_back({.text = trace[written[source]++ % trace.size()],
                     .timestamp_micros = static_cast<int64_t>(lines.size()),
                     .line_source = std::to_string(source)});
  }
  return lines;
}

TEST(OpenRecords, JoinLinesBySource) {
  Summarizer summarizer = Patterns();
  ASSERT_TRUE(summarizer.Add(MixedLines(4)).status.ok());
  const Counts expected{{"job crashed | KeyError: 'price'", 12}, {"next job", 12}};
  EXPECT_EQ(CountsOf(summarizer), expected);
  EXPECT_EQ(summarizer.Summarize()->seen, 24);
  const std::string exported = *summarizer.Export();
  EXPECT_EQ(CountsOf(*Summarizer::Merge(std::vector<MergeSource>{{"a", exported}})), expected);
  const auto assigner = Assigner::Create(*summarizer.ExportAssigner());
  EXPECT_TRUE(
      (*assigner)->Assign(std::vector<ElementView>{{.text = "INFO next job"}})[0].representative);
}

TEST(OpenRecords, NeitherBatchesNorQueriesNorRestoringChangeTheState) {
  const std::vector<Element> lines = MixedLines(4);
  for (const Config& config :
       {Config{}, Config{.window_elements = 7}, Config{.window_micros = 20}}) {
    Summarizer whole = Patterns(config);
    whole.Add(lines);
    Summarizer stepped = Patterns(config);
    for (const Element& line : lines) {
      ASSERT_TRUE(stepped.Add(std::span(&line, 1)).status.ok());
      const Summary before = *stepped.Summarize();
      absl::StatusOr<Summarizer> restored = Summarizer::Restore(stepped.Serialize());
      ASSERT_TRUE(restored.ok()) << restored.status();
      stepped = *std::move(restored);
      ASSERT_EQ(*stepped.Summarize(), before);
    }
    EXPECT_EQ(stepped.Serialize(), whole.Serialize());
    const Summary open = *whole.Summarize();
    whole.EndRecords(INT64_MAX);
    EXPECT_EQ(*whole.Summarize(), open);
  }
}

TEST(OpenRecords, EndOnceTheyAreQuiet) {
  Summarizer summarizer = Patterns();
  const auto add = [&](const char* source, const char* text, int64_t time) {
    summarizer.Add(std::vector<Element>{{.text = text, .line_source = source}},
                   {.arrival_micros = time});
    return summarizer.statistics().seen;
  };
  add("a", "ERROR disk full", 10);
  add("b", "ERROR no card", 20);
  EXPECT_EQ(summarizer.statistics().open_since_micros, 10);
  summarizer.EndRecords(15);
  EXPECT_EQ(summarizer.statistics().open_since_micros, 20);
  EXPECT_EQ(summarizer.statistics().severe_patterns, 1);
  EXPECT_EQ(add("b", "\tat a.b()", 30), 2);
  EXPECT_EQ(add("a", "\tat a.b()", 30), 3);
}

TEST(OpenRecords, ALineOfAnotherLevelBeginsARecord) {
  Summarizer summarizer = Patterns();
  for (const char* level : {"info", "error", "error"}) {
    summarizer = *Summarizer::Restore(summarizer.Serialize());
    summarizer.Add(std::vector<Element>{
        {.text = "\tat a.b()", .labels = {{"level", level}}, .line_source = "a"}});
  }
  EXPECT_EQ(summarizer.statistics().seen, 2);
}

TEST(OpenRecords, AreBoundedAndNoneIsLost) {
  for (const size_t length : {1, 20'000}) {
    std::vector<Element> lines;
    for (int source = 0; source < 2000; ++source) {
      lines.push_back({.text = "INFO up",
                       .payload = std::string(length, 'x'),
                       .line_source = std::to_string(source)});
    }
    Summarizer summarizer = Patterns();
    summarizer.Add(lines);
    EXPECT_LT(summarizer.statistics().retained_bytes, length == 1 ? 250'000 : 4'400'000);
    EXPECT_EQ(CountsOf(*Summarizer::Restore(summarizer.Serialize())), (Counts{{"up", 2000}}));
  }
}

}  // namespace
}  // namespace subsieve
