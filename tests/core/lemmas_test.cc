// The paper's lemmas as invariants, and the algorithms against their listings.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

#include "core/algorithms/iterated.h"
#include "core/algorithms/ladder.h"
#include "core/algorithms/offline.h"
#include "core/algorithms/randomized.h"
#include "core/algorithms/sieve.h"
#include "core/model/state_archive.h"
#include "tests/core/workbench.h"

namespace subsieve::test {
namespace {

using internal::Guess;
using internal::kInfinity;
using internal::Randomized;
using internal::StreamingGreedy;

void ForEachCase(const std::vector<std::string>& goals, size_t size,
                 const std::function<void(const Instance&, const Workbench&)>& check) {
  uint64_t seed = 0;
  for (const std::string& goal : goals) {
    for (const std::string& limit : MatchoidLimits()) {
      for (const std::string& order : Orders()) {
        ++seed;
        const Recipe recipe{goal, limit, order, size, static_cast<uint32_t>(2 + (seed % 3)), seed};
        SCOPED_TRACE(recipe.Describe());
        const Instance instance = Make(recipe);
        check(instance, Workbench(instance));
        if (testing::Test::HasFailure()) return;
      }
    }
  }
}

// Streaming-Greedy with nothing but a value oracle and membership oracles.
class Listing {
 public:
  Listing(const Instance& instance, double alpha, double beta)
      : instance_(instance), alpha_(alpha), beta_(beta) {
    // One instance for each matroid, holding that constraint alone.
    Instance blank{{.k = UINT32_MAX}, {}, instance.stream};
    const auto add = [&]() -> Instance& { return matroids_.emplace_back(blank); };
    for (const LabelCount& quota : instance.config.quotas) {
      std::set<std::string> values;
      for (const Element& element : instance.stream) {
        for (const std::string& value : ValuesOf(element, quota.label)) values.insert(value);
      }
      for (const std::string& value : values) {
        if (quota.value && quota.value != value) continue;
        add().config.quotas = {{quota.label, value, quota.count}};
      }
    }
    for (const NestedQuota& quota : instance.config.nested_quotas)
      add().config.nested_quotas = {quota};
    for (const std::string& label : instance.config.acyclic) add().config.acyclic = {label};
    for (const MatroidOracle& family : instance.environment.matroids) {
      for (uint64_t number = 0; number < 8; ++number) {
        add().environment.matroids = {
            {family.matroids_of, [=](uint64_t matroid, std::span<const Element* const> part) {
               return matroid != number || family.independent(matroid, part);
             }}};
      }
    }
  }

  bool IsGood(size_t e) const {
    double evicted = 0;
    for (const size_t c : ExchangeCandidates(e)) evicted += IncrementalValue(c);
    const double gain = instance_.Value(With(set, e)) - instance_.Value(set);
    return gain > 0 && gain >= alpha_ + ((1 + beta_) * evicted);
  }

  void Offer(size_t e) {
    if (!IsGood(e)) return;
    for (const size_t c : ExchangeCandidates(e)) std::erase(set, c);
    set.push_back(e);
  }

  Set set;

 private:
  double IncrementalValue(size_t member) const {
    const Set before(set.begin(), std::ranges::find(set, member));
    return instance_.Value(With(before, member)) - instance_.Value(before);
  }

  size_t Lightest(const Set& members) const {
    return std::ranges::min(members, {},
                            [&](size_t x) { return std::pair(IncrementalValue(x), x); });
  }

  std::set<size_t> ExchangeCandidates(size_t e) const {
    std::set<size_t> candidates;
    for (const Instance& matroid : matroids_) {
      if (matroid.Feasible(With(set, e))) continue;
      Set circuit;
      for (const size_t s : set) {
        Set swapped = With(set, e);
        std::erase(swapped, s);
        if (matroid.Feasible(swapped)) circuit.push_back(s);
      }
      candidates.insert(Lightest(circuit));
    }
    if (candidates.empty() && set.size() == instance_.config.k) candidates.insert(Lightest(set));
    return candidates;
  }

  const Instance& instance_;
  double alpha_;
  double beta_;
  std::vector<Instance> matroids_;
};

// Goals whose arithmetic is exact, so that a tie is a tie on both sides.
const std::vector<std::string> kExactGoals = {"coverage", "coverage unweighted", "score",
                                              "graph-cut", "graph-cut unweighted"};

TEST(StreamingGreedyTest, PicksTheSameSetsAsTheListing) {
  std::vector<std::string> goals = kExactGoals;
  goals.emplace_back("coverage given");
  ForEachCase(goals, 24, [](const Instance& instance, const Workbench& bench) {
    const double alpha = instance.config.seed % 2 == 0 ? 0 : 0.25;
    const double beta = instance.config.seed % 5 < 2 ? 1 : 0.125;
    // Sums of weights 2^50 apart are not exact.
    if (bench.items.back()->score > 1e6) return;
    StreamingGreedy greedy(*bench.problem, alpha, beta);
    Listing listing(instance, alpha, beta);
    for (size_t i = 0; i < bench.items.size(); ++i) {
      ASSERT_EQ(bench.items[i]->loop, !instance.Feasible({i}));
      if (bench.items[i]->loop) continue;
      greedy.Offer(bench.TurnOf(i));
      listing.Offer(i);
      ASSERT_EQ(Positions(greedy.best().members()), listing.set) << "after element " << i;
    }
  });
}

TEST(StreamingGreedyTest, PicksTheSameSetsAsTheListingOnVectors) {
  for (const char* goal : {"log-det cosine weighted", "features", "facility-location reference"}) {
    for (uint64_t seed = 0; seed < 22; ++seed) {
      const Instance instance = Make({goal, MatchoidLimits()[seed % 11], "random", 30, 5, seed, 9});
      const Workbench bench(instance);
      StreamingGreedy greedy(*bench.problem, 1e-3, 0.0625);
      Listing listing(instance, 1e-3, 0.0625);
      for (size_t i = 0; i < bench.items.size(); ++i) {
        if (bench.items[i]->loop) continue;
        greedy.Offer(bench.TurnOf(i));
        listing.Offer(i);
        ASSERT_EQ(Positions(greedy.best().members()), listing.set) << goal << ", seed " << seed;
      }
    }
  }
}

TEST(StreamingGreedyTest, EachAcceptanceGainsAlphaSoFewAreTaken) {
  ForEachCase({"coverage", "graph-cut", "log-det"}, 10,
              [](const Instance& instance, const Workbench& bench) {
                const double optimum = instance.Optimum(instance.stream.size());
                const double alpha = optimum / 6;
                StreamingGreedy greedy(*bench.problem, alpha, 1);
                int taken = 0;
                for (size_t i = 0; i < bench.items.size(); ++i) {
                  const double before = instance.Value(Positions(greedy.best().members()));
                  if (bench.items[i]->loop || !greedy.Offer(bench.TurnOf(i))) continue;
                  ++taken;
                  const double after = instance.Value(Positions(greedy.best().members()));
                  ASSERT_GE(after - before, alpha * (1 - 1e-5));
                  double sum = 0;
                  for (const double incremental_value : greedy.best().incremental_values())
                    sum += incremental_value;
                  ASSERT_NEAR(sum, after, 1e-5 * after);
                }
                EXPECT_LE(taken * alpha, optimum * (1 + 1e-5));
              });
}

TEST(RandomizedTest, TheBufferHoldsOnlyGoodElements) {
  size_t checked = 0;
  ForEachCase(kExactGoals, 24, [&](const Instance& instance, const Workbench& bench) {
    if (bench.items.back()->score > 1e6) return;
    Randomized randomized(*bench.problem, 0.125, 0.5, 3);
    Listing listing(instance, 0.125, 0.5);
    for (size_t i = 0; i < bench.items.size(); ++i) {
      if (bench.items[i]->loop) continue;
      randomized.Offer(bench.TurnOf(i));
      listing.set = Positions(randomized.best().members());
      ASSERT_TRUE(instance.Feasible(listing.set));
      ASSERT_LT(randomized.buffer().size(), 3);
      for (const size_t waiting : Positions(randomized.buffer()))
        ASSERT_TRUE(listing.IsGood(waiting));
      checked += listing.set.empty() ? 0 : randomized.buffer().size();
    }
  });
  EXPECT_GT(checked, 1000);
}

// Under the cap alone, only the elements that a draw may have changed are tested again.
TEST(RandomizedTest, ADrawDropsExactlyTheElementsThatAreNoLongerGood) {
  size_t dropped = 0;
  for (const std::string& goal : kExactGoals) {
    for (uint64_t seed = 0; seed < 40; ++seed) {
      const Instance instance = Make({.goal = goal, .size = 80, .k = 12, .seed = seed});
      const Workbench bench(instance);
      const double alpha = 0.5 + static_cast<double>(seed % 3);
      Randomized randomized(*bench.problem, alpha, kInfinity, 6);
      std::set<size_t> good;
      for (size_t i = 0; i < bench.items.size(); ++i) {
        randomized.Offer(bench.TurnOf(i));
        const Set chosen = Positions(randomized.best().members());
        good.insert(i);
        std::erase_if(good, [&](size_t e) {
          if (chosen.size() == 12 || std::ranges::count(chosen, e) > 0) return true;
          const bool bad = instance.Value(With(chosen, e)) - instance.Value(chosen) < alpha;
          dropped += bad && e != i ? 1 : 0;
          return bad;
        });
        const Set waiting = Positions(randomized.buffer());
        ASSERT_EQ(std::set(waiting.begin(), waiting.end()), good) << goal << ", seed " << seed;
      }
    }
  }
  EXPECT_GT(dropped, 100);
}

TEST(RandomizedTest, ABufferOfOneIsStreamingGreedy) {
  ForEachCase({"coverage", "graph-cut", "features"}, 40,
              [](const Instance&, const Workbench& bench) {
                Randomized randomized(*bench.problem, 0.25, 1, 1);
                StreamingGreedy greedy(*bench.problem, 0.25, 1);
                for (size_t i = 0; i < bench.items.size(); ++i) {
                  if (bench.items[i]->loop) continue;
                  ASSERT_EQ(randomized.Offer(bench.TurnOf(i)), greedy.Offer(bench.TurnOf(i)));
                  ASSERT_EQ(randomized.best().members(), greedy.best().members());
                }
              });
}

TEST(RandomizedTest, DrawsEvenlyFromTheBuffer) {
  Instance instance = Make({.goal = "score", .size = 4, .k = 1});
  std::vector<int> drawn(4);
  for (uint64_t seed = 0; seed < 1000; ++seed) {
    instance.config.seed = seed;
    const Workbench bench(instance);
    Randomized randomized(*bench.problem, 0, 1, 4);
    for (size_t i = 0; i < 4; ++i) randomized.Offer(bench.TurnOf(i));
    ++drawn[randomized.best().members().at(0)->serial];
  }
  for (const int count : drawn) EXPECT_NEAR(count, 250, 50);
}

std::string WholeState(const Guess& guess) {
  internal::Writer writer("");
  guess.Save(writer);
  return std::move(writer).Seal();
}

TEST(LadderTest, TheLazyLadderEqualsTheEagerOne) {
  size_t compared = 0;
  ForEachCase({"coverage", "graph-cut"}, 30, [&](const Instance&, const Workbench& bench) {
    const internal::Problem& problem = *bench.problem;
    const std::vector<std::function<std::unique_ptr<Guess>(double)>> makers = {
        [&](double alpha) { return std::make_unique<internal::Sieve>(problem, alpha); },
        [&](double alpha) { return std::make_unique<Randomized>(problem, alpha, 1, 3); },
        [&](double alpha) { return std::make_unique<internal::Iterated>(problem, alpha, 1, 100); }};
    for (const auto& make : makers) {
      internal::Ladder lazy(make(kInfinity), internal::Ladder::Shape{2, 0.05});
      double best_singleton = 0;
      for (size_t i = 0; i < bench.items.size(); ++i) {
        if (bench.items[i]->loop) continue;
        lazy.Offer(bench.TurnOf(i), 0);
        best_singleton = std::max(best_singleton, bench.items[i]->singleton);
      }
      // No guess is missing, from the top down to the lowest that could be right.
      ASSERT_GT(2 * lazy.Threshold(lazy.rungs().back().exponent), best_singleton);
      ASSERT_LT(lazy.Threshold(lazy.rungs().front().exponent - 1), 0.05 * best_singleton);
      ASSERT_EQ(lazy.rungs().back().exponent - lazy.rungs().front().exponent + 1, lazy.size());
      for (const auto& [exponent, guess] : lazy.rungs()) {
        const std::unique_ptr<Guess> eager = make(lazy.Threshold(exponent));
        for (size_t i = 0; i < bench.items.size(); ++i) {
          if (!bench.items[i]->loop) eager->Offer(bench.TurnOf(i));
        }
        ASSERT_EQ(WholeState(*guess), WholeState(*eager));
        ++compared;
      }
    }
  });
  EXPECT_GT(compared, 1000);
}

TEST(LadderTest, EndsAGuessThatTakesTooMany) {
  Instance instance = Make({.goal = "score", .size = 4, .k = 10});
  for (Element& element : instance.stream) element.score = 1;
  const Workbench bench(instance);
  internal::Ladder ladder(std::make_unique<internal::Iterated>(*bench.problem, kInfinity, 1, 3),
                          internal::Ladder::Shape{2, 0.01});
  for (size_t i = 0; i < 3; ++i) ladder.Offer(bench.TurnOf(i), 0);
  EXPECT_GT(ladder.size(), 0);
  ladder.Offer(bench.TurnOf(3), 0);
  EXPECT_EQ(ladder.size(), 0);
}

TEST(LadderTest, ABacklogChangesNoConclusion) {
  ForEachCase({"graph-cut", "mixture cut"}, 30, [](const Instance&, const Workbench& bench) {
    const auto make = [&](size_t backlog) {
      return internal::Ladder(
          std::make_unique<internal::Iterated>(*bench.problem, kInfinity, 1, 100),
          internal::Ladder::Shape{.step = 2, .lowest_share = 0.05, .backlog = backlog});
    };
    internal::Ladder prompt = make(0);
    internal::Ladder deferring = make(7);
    for (size_t i = 0; i < bench.items.size(); ++i) {
      if (bench.items[i]->loop) continue;
      prompt.Offer(bench.TurnOf(i), 0);
      deferring.Offer(bench.TurnOf(i), 0);
      if (i % 10 != 9) continue;
      internal::Champion expected;
      internal::Champion actual;
      prompt.Conclude(expected, 3);
      deferring.Conclude(actual, 3);
      ASSERT_EQ(Positions(actual.members), Positions(expected.members));
    }
  });
}

TEST(LadderTest, DropsOnlyWhatTheSecuredValuePaysFor) {
  Instance instance = Make({.goal = "score", .size = 2, .k = 10});
  instance.stream[0].score = 0.99;
  instance.stream[1].score = 1;
  const Workbench bench(instance);
  internal::Ladder ladder(
      std::make_unique<internal::Iterated>(*bench.problem, kInfinity, 1, 9),
      internal::Ladder::Shape{.lowest_share = 0.01, .backlog = 5, .negligible_share = 0.5});
  for (size_t i = 0; i < 2; ++i) ladder.Offer(bench.TurnOf(i), 20);
  internal::Champion champion;
  ladder.Conclude(champion, 1);
  EXPECT_EQ(Positions(champion.members), Set{1});
}

TEST(OfflineTest, MeetsItsRatio) {
  ForEachCase({"coverage", "graph-cut"}, 10, [](const Instance& instance, const Workbench& bench) {
    internal::Items candidates;
    internal::Overlap overlap(bench.problem->matchoid());
    for (const internal::ItemRef& item : bench.items) {
      if (!item->loop) overlap.Observe(*candidates.emplace_back(item));
    }
    internal::Champion champion;
    internal::Offline(*bench.problem, candidates, overlap.p(), champion);
    const double ratio = internal::OfflineRatio(
        bench.problem->schema().monotone, bench.problem->matchoid().rules().empty(), overlap.p());
    EXPECT_TRUE(instance.Feasible(Positions(champion.members)));
    EXPECT_GE(instance.Value(Positions(champion.members)), ratio * instance.Optimum(10));
  });
}

TEST(OfflineTest, EscapesTheCutThatTrapsGreedy) {
  const Workbench bench(Make({.goal = "graph-cut", .order = "trap", .size = 21, .k = 20}));
  EXPECT_EQ(
      internal::Greedy(internal::Solution(*bench.problem), bench.items).Run().solution().value(),
      1.125);
  internal::Champion champion;
  internal::Offline(*bench.problem, bench.items, 1, champion);
  EXPECT_EQ(champion.value, 20);
}

}  // namespace
}  // namespace subsieve::test
