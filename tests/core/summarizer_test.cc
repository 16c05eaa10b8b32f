// Summarizer as a caller meets it: defaults, refusals, odd streams and memory.

#include <gmock/gmock.h>

#include <cmath>

#include "tests/core/instances.h"

namespace subsieve::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

Element Words(std::vector<std::string> names, std::vector<Label> labels = {}) {
  return {.tokens = WeightedNames{std::move(names)}, .labels = std::move(labels)};
}

std::string RefusalOf(Config config, Environment environment = {}) {
  return std::string(
      Summarizer::Create(std::move(config), std::move(environment)).status().message());
}

TEST(ConfigTest, RefusalsNameTheCause) {
  EXPECT_THAT(RefusalOf({.k = 0}), HasSubstr("k must be at least 1"));
  EXPECT_THAT(RefusalOf({.k = 1, .objectives = {{"cover"}}}),
              HasSubstr("there are coverage, features"));
  EXPECT_THAT(RefusalOf({.k = 1, .objectives = {{"score", -1}}}), HasSubstr("weight of score"));
  EXPECT_THAT(RefusalOf({.k = 1, .gamma = NAN}), HasSubstr("gamma"));
  EXPECT_THAT(RefusalOf({.k = 1, .epsilon = 0.5}), HasSubstr("epsilon"));
  EXPECT_THAT(RefusalOf({.k = 1, .window_micros = -5}), HasSubstr("window"));
  EXPECT_THAT(RefusalOf({.k = 1, .quotas = {{"a", {}, 1}}, .algorithm = Algorithm::kSieve}),
              HasSubstr("use auto, streaming-greedy, randomized or iterated"));
  EXPECT_THAT(RefusalOf({.k = 1, .budget = 1, .algorithm = Algorithm::kIterated}),
              HasSubstr("use auto or sieve"));
  EXPECT_THAT(RefusalOf({.k = 5, .quotas = {{"a", {}, 1}}, .minimums = {{"a", "x", 2}}}),
              HasSubstr("more than its quota"));
  EXPECT_THAT(RefusalOf({.k = 1, .reference = {{.vector = {1, 2}}, {.vector = {1}}}}),
              HasSubstr("reference element 1: its vector has dimension 1"));
  EXPECT_THAT(RefusalOf({.k = 1, .objectives = {{"log-det"}}, .reference = {{.vector = {1}}}}),
              HasSubstr("takes no reference"));
}

TEST(ConfigTest, BuffersThatCannotFitAreRefusedWithAnEpsilonThatWould) {
  Config config{.k = 1000, .quotas = {{"a", {}, 1}}, .algorithm = Algorithm::kRandomized};
  const Environment small{.memory_limit = 50 << 20};
  const std::string refusal = RefusalOf(config, small);
  ASSERT_THAT(refusal, HasSubstr("an epsilon of "));
  config.epsilon = std::stod(refusal.substr(refusal.find("epsilon of ") + 11));
  EXPECT_EQ(RefusalOf(config, small), "");
  *config.epsilon -= 0.01;
  EXPECT_NE(RefusalOf(config, small), "");
}

TEST(ConfigTest, DifferencesAreNamed) {
  EXPECT_EQ(DescribeDifference({.k = 10}, {.k = 20}), "k: 10 against 20");
  EXPECT_EQ(DescribeDifference({.k = 1, .quotas = {{"a", "x", 2}}}, {.k = 1}),
            "quotas: a:x=2 against none");
  EXPECT_EQ(DescribeDifference({.k = 1, .acyclic = {"a", "b"}, .epsilon = 0.1},
                               {.k = 1, .acyclic = {"b", "a"}}),
            std::nullopt);
}

TEST(InputTest, ABadElementStopsItsBatchOrIsSkipped) {
  struct Case {
    Config config;
    Element bad;
    const char* cause;
  };
  const Element good{
      .id = "", .vector = {1, 2}, .tokens = WeightedNames{{"w"}}, .score = 1, .cost = 1};
  const auto with = [](const char* name) { return Config{.k = 2, .objectives = {{name}}}; };
  for (const auto& [config, bad, cause] : std::vector<Case>{
           {with("log-det"), {.vector = {1}}, "dimension 1, and this session's have 2"},
           {with("log-det"), {.vector = {1, NAN}}, "vector[1] is NaN"},
           {with("log-det"), {.vector = {INFINITY, 1}}, "vector[0] is infinite"},
           {with("log-det"), Words({"w"}), "no vector, which the objective log-det needs"},
           {with("features"), {.vector = {1, -2}}, "vector[1] is negative"},
           {{.k = 2, .kernel = Kernel::kCosine}, {.vector = {0, 0}}, "vector is zero"},
           {with("coverage"), {.vector = {1, 2}}, "no tokens or text"},
           {with("coverage"), {.tokens = WeightedNames{{"a"}, {-1}}}, "token 0 is negative"},
           {with("coverage"), {.tokens = WeightedNames{{"a"}, {1, 2}}}, "1 tokens but 2 weights"},
           {with("score"), {}, "no score"},
           {with("score"), {.score = NAN}, "score is NaN"},
           {{.k = 2, .budget = 5}, {.vector = {1, 2}}, "no cost"},
           {{.k = 2, .acyclic = {"e"}}, {.vector = {1, 2}, .labels = {{"e", "1"}}}, "two ends"}}) {
    SCOPED_TRACE(cause);
    Summarizer summarizer = Open({config, {}, {}});
    const std::string untouched = summarizer.Serialize();
    const std::vector batch = {good, bad, good};
    const AddResult refused = summarizer.Add(batch);
    EXPECT_EQ(refused.status.code(), absl::StatusCode::kInvalidArgument);
    EXPECT_THAT(std::string(refused.status.message()),
                AllOf(HasSubstr("element 1: "), HasSubstr(cause)));
    EXPECT_EQ(refused.invalid.at(0).index, 1);
    EXPECT_EQ(summarizer.Serialize(), untouched);

    EXPECT_EQ(summarizer.Add(batch, {.skip_invalid = true}).invalid.size(), 1);
    EXPECT_EQ(summarizer.Summarize()->seen, 3);
    EXPECT_EQ(summarizer.Summarize()->invalid, 1);
    EXPECT_THAT(Positions(*summarizer.Summarize()),
                AllOf(Not(testing::IsEmpty()), Not(testing::Contains(1))));
  }
}

TEST(InputTest, EmptyShortAndAllEqualStreamsAreOrdinary) {
  for (const std::string& goal : Goals()) {
    SCOPED_TRACE(goal);
    Instance instance = Make({.goal = goal, .size = 1, .k = 5, .seed = 2});
    instance.config.gamma.reset();
    Summarizer summarizer = Open(instance);
    EXPECT_EQ(summarizer.Summarize()->short_reason, "the stream is empty");
    EXPECT_EQ(summarizer.Summarize()->upper_bound, 0);
    for (size_t i = 0; i < 300; ++i) {
      instance.stream[0].id = "same" + std::to_string(i);
      Feed(summarizer, instance.stream);
      if (i != 1 && i != 299) continue;
      const Summary summary = *summarizer.Summarize();
      EXPECT_TRUE(std::isfinite(summary.value));
      EXPECT_GE(summary.upper_bound, summary.value);
      EXPECT_EQ(summary.short_reason.empty(), summary.elements.size() == 5);
    }
  }
}

TEST(InputTest, AnIdThatIsRetainedOrGivenIsSkipped) {
  Instance instance{
      {.k = 3, .given = {Words({"x"})}}, {}, {Words({"a"}), Words({"b", "c"}), Words({"d"})}};
  instance.config.given[0].id = instance.stream[2].id = "owned";
  instance.stream[0].id = instance.stream[1].id = "twice";
  const Summary summary = Summarize(instance);
  EXPECT_THAT(Positions(summary), ElementsAre(0));
  EXPECT_EQ(summary.duplicates, 2);
  EXPECT_EQ(summary.seen, 3);
}

TEST(AnswerTest, HandsBackTheWholeElement) {
  Instance instance = Make({.size = 1});
  instance.stream[0].payload = std::string("\0\xff", 2);
  instance.stream[0].text = "as it came";
  instance.stream[0].timestamp_micros = -7;
  Summarizer summarizer = Open(instance);
  Feed(summarizer, instance.stream);
  EXPECT_TRUE(Summarizer::Restore(summarizer.Serialize())->Summarize()->elements.at(0).element ==
              instance.stream[0]);
}

TEST(AnswerTest, StatesTheRatioAndThePThatHold) {
  struct Case {
    const char* goal;
    const char* limit;
    Algorithm algorithm;
    uint32_t p;
    double guarantee;  // 0 for none.
  };
  for (const auto& [goal, limit, algorithm, p, guarantee] :
       std::vector<Case>{{"coverage", "cap", Algorithm::kAuto, 1, 0.4},
                         {"coverage", "budget", Algorithm::kAuto, 1, 1 / 5.4},
                         {"coverage", "budget partition", Algorithm::kAuto, 1, 0},
                         {"coverage", "partition", Algorithm::kAuto, 1, 0.25},
                         {"coverage", "laminar", Algorithm::kAuto, 1, 0.25},
                         {"coverage", "graphic", Algorithm::kAuto, 1, 0.25},
                         {"coverage", "intersection", Algorithm::kAuto, 3, 1.0 / 12},
                         {"coverage", "matching", Algorithm::kAuto, 3, 1.0 / 12},
                         {"coverage", "one minimum", Algorithm::kAuto, 1, 0.4 / 3},
                         {"coverage", "partition", Algorithm::kRandomized, 1, 0.9 / 6},
                         {"graph-cut", "partition", Algorithm::kRandomized, 1, 0.9 / 8},
                         {"graph-cut", "cap", Algorithm::kAuto, 1, 0.9 / 12},
                         {"graph-cut", "cap", Algorithm::kRandomized, 1, 0},
                         {"graph-cut", "cap", Algorithm::kStreamingGreedy, 1, 0},
                         {"relevance", "cap", Algorithm::kIterated, 1, 0},
                         {"mixture negative", "cap", Algorithm::kAuto, 1, 0}}) {
    SCOPED_TRACE(std::string(goal) + ", " + limit);
    Instance instance = Make({.goal = goal, .limit = limit, .size = 40});
    instance.config.algorithm = algorithm;
    const Summary summary = Summarize(instance);
    EXPECT_EQ(summary.p, p);
    EXPECT_DOUBLE_EQ(summary.guarantee.value_or(0), guarantee);
    EXPECT_EQ(summary.guarantee_in_expectation,
              algorithm == Algorithm::kRandomized && guarantee > 0);
  }
}

TEST(AnswerTest, AFixedAlphaRunsOneInstanceAndClaimsNothing) {
  Instance instance = Make({.size = 40});
  instance.config.algorithm = Algorithm::kIterated;
  instance.config.alpha = 0.5;
  Summarizer summarizer = Open(instance);
  Feed(summarizer, instance.stream);
  EXPECT_EQ(summarizer.statistics().live_guesses, 1);
  EXPECT_THAT(summarizer.Summarize()->no_guarantee_reason, HasSubstr("fixed alpha"));
}

TEST(AnswerTest, ANamedAlgorithmAnswersWithItsOwnSet) {
  // The second is better, but not by the factor of 2 that an exchange needs.
  const Instance instance{
      {.k = 1, .algorithm = Algorithm::kStreamingGreedy}, {}, {{.score = 2}, {.score = 3}}};
  EXPECT_THAT(Positions(Summarize(instance)), ElementsAre(0));
}

TEST(AnswerTest, AQuotaTightensTheBound) {
  Instance instance{{.k = 4, .objectives = {{"score"}}, .quotas = {{"a", {}, 1}}}, {}, {}};
  for (int i = 0; i < 4; ++i) instance.stream.push_back({.score = 10, .labels = {{"a", "rich"}}});
  instance.stream.push_back({.score = 1, .labels = {{"a", "poor"}}});
  EXPECT_EQ(Summarize(instance).upper_bound, 11);
}

TEST(AnswerTest, NamesTheMinimumsThatTheStreamCannotMeet) {
  const Summary summary = Summarize({{.k = 4, .minimums = {{"a", {}, 2}, {"a", "absent", 1}}},
                                     {},
                                     {Words({"x"}, {{"a", "rare"}}), Words({"x"}, {{"a", "dull"}}),
                                      Words({"x"}, {{"a", "dull"}})}});
  EXPECT_EQ(summary.elements.size(), 3);
  EXPECT_TRUE(summary.unmet_minimums ==
              (std::vector<UnmetMinimum>{{"a", "absent", 2, 0}, {"a", "rare", 2, 1}}));
}

TEST(AnswerTest, SwapsBeatGreedy) {
  const Instance instance{
      {.k = 2}, {}, {Words({"b", "c", "d", "e"}), Words({"a", "b", "c"}), Words({"d", "e", "f"})}};
  EXPECT_EQ(Summarize(instance).value, 6);
}

TEST(AnswerTest, ABetterVersionOfAMemberReplacesIt) {
  Instance instance{{.k = 2, .quotas = {{"a", {}, 1}}, .pool_factor = 1}, {}, {}};
  const auto add = [&](const std::string& name, size_t count, const std::string& group) {
    std::vector<std::string> names(count);
    for (size_t i = 0; i < count; ++i) names[i] = name + std::to_string(i);
    instance.stream.push_back(Words(names, {{"a", group}}));
  };
  add("shared-", 20, "first");
  for (int i = 0; i < 200; ++i) add(std::to_string(i) + "-", 10, std::to_string(i));
  add("shared-", 25, "first");
  EXPECT_EQ(Summarize(instance).value, 35);
}

TEST(AnswerTest, ARepeatedQueryDoesNoWork) {
  const Instance instance = Make({.size = 50});
  Summarizer summarizer = Open(instance);
  Feed(summarizer, instance.stream);
  const auto first = summarizer.Summarize();
  const uint64_t evaluations = summarizer.statistics().gain_evaluations;
  EXPECT_EQ(summarizer.Summarize(12345), first);
  EXPECT_EQ(summarizer.statistics().gain_evaluations, evaluations);
}

TEST(DefaultsTest, TheFieldsChooseTheObjective) {
  const auto chosen_for = [](const Element& element) {
    return Summarize({{.k = 1}, {}, {element}}).objectives.at(0).name;
  };
  EXPECT_EQ(chosen_for({.vector = {1}}), "facility-location");
  EXPECT_EQ(chosen_for(Words({})), "coverage");
  EXPECT_EQ(chosen_for({.id = "a", .neighbors = WeightedNames()}), "graph-cut");
}

// Three clusters in sorted order, of 70%, 25% and 5%.
TEST(DefaultsTest, RepresentativesAndSharesFollowADriftAtAnyScale) {
  for (const float scale : {1e-20F, 1.0F, 1e20F}) {
    Instance instance = Make({.goal = "facility-location", .size = 6000, .k = 3});
    instance.config.gamma.reset();
    instance.config.sample_size = 1000;
    for (size_t i = 0; i < 6000; ++i) {
      instance.stream[i].vector[0] += i < 4200 ? 0 : (i < 5700 ? 10 : 20);
      for (float& value : instance.stream[i].vector) value *= scale;
    }
    const Summary summary = Summarize(instance);
    ASSERT_EQ(summary.elements.size(), 3);
    std::array<double, 3> shares{};
    for (const ChosenElement& chosen : summary.elements) {
      shares.at(static_cast<size_t>(chosen.element.vector[0] / scale / 10)) += *chosen.share;
    }
    EXPECT_NEAR(*summary.gamma * scale * scale, 2.2, 0.5);
    EXPECT_NEAR(shares[0] + shares[1] + shares[2], 1, 1e-9);
    EXPECT_NEAR(shares[1], 0.25, 0.05);
    EXPECT_EQ(summary.sampled, 1000);
    EXPECT_FALSE(summary.guarantee);
  }
}

TEST(DefaultsTest, BeingInTheSampleIsNoAdvantage) {
  Instance instance = Make({.goal = "facility-location", .size = 3000, .k = 50, .dimension = 40});
  instance.config.sample_size = 150;
  const Summary summary = Summarize(instance);
  // Counting its members' likeness to themselves would raise the value by half.
  EXPECT_NEAR(summary.value / instance.Value(Positions(summary)), 1, 0.12);
}

TEST(MemoryTest, EverNewIdsTokensAndLabelsLeaveNoTrace) {
  for (const char* objective : {"coverage", "graph-cut"}) {
    Summarizer summarizer = Open({{.k = 30,
                                   .objectives = {{objective}},
                                   .quotas = {{"a", {}, 1}},
                                   .minimums = {{"b", {}, 1}}},
                                  {},
                                  {}});
    uint64_t early = 0;
    uint64_t late = 0;
    for (uint64_t i = 0; i < 40000; ++i) {
      const std::string name = std::to_string(i);
      Element element = Words({"t" + name}, {{"a", name}, {"b", name}});
      element.id = name;
      element.tokens->weights = {1 + (static_cast<double>(i) / 100)};
      element.neighbors = element.tokens;
      Feed(summarizer, {&element, 1});
      uint64_t& peak = i < 4000 ? early : late;
      peak = std::max(peak, summarizer.statistics().retained_bytes);
    }
    EXPECT_LT(late, early * 3 / 2) << objective;
    EXPECT_LT(summarizer.statistics().retained, 50 * 30) << objective;
  }
}

TEST(MemoryTest, TheLimitStopsElementsAndKeepsTheAnswer) {
  Summarizer summarizer = Open({{.k = 10}, {.memory_limit = 100000}, {}});
  Element element = Words({"a"});
  element.payload.resize(200000);
  Feed(summarizer, {&element, 1});
  EXPECT_EQ(summarizer.Add(std::span(&element, 1)).status.code(),
            absl::StatusCode::kResourceExhausted);
  EXPECT_EQ(summarizer.Summarize()->seen, 1);
}

}  // namespace
}  // namespace subsieve::test
