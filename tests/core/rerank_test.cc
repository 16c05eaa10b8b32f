#include "subsieve/rerank.h"

#include <gtest/gtest.h>

#include <cmath>

namespace subsieve {
namespace {

using Positions = std::vector<uint64_t>;

// The two best are copies.
std::vector<Element> Hits() {
  return {{.vector = {2, 0, 0}, .score = 18.2, .labels = {{"site", "help"}}},
          {.vector = {1, 0, 0}, .score = 18.1, .labels = {{"site", "forum"}}},
          {.vector = {0.3F, 0.9F, 0.1F}, .score = 12.4, .labels = {{"site", "help"}}},
          {.vector = {0.3F, 0.1F, 0.9F}, .score = 9.7, .labels = {{"site", "forum"}}}};
}

Positions Chosen(const std::vector<Element>& hits, RerankOptions options) {
  const Reranked result = Rerank(hits, std::move(options));
  EXPECT_TRUE(result.status.ok()) << result.status;
  Positions positions;
  for (const ChosenElement& chosen : result.summary.elements) {
    EXPECT_EQ(chosen.element.vector, hits[chosen.position].vector);
    EXPECT_EQ(chosen.element.score, hits[chosen.position].score);
    positions.push_back(chosen.position);
  }
  return positions;
}

TEST(Rerank, TradesScoreAgainstLikeness) {
  EXPECT_EQ(Chosen(Hits(), {.config = {.k = 3}, .diversity = 0}), (Positions{0, 1, 2}));
  EXPECT_EQ(Chosen(Hits(), {.config = {.k = 9}}), (Positions{0, 2, 3, 1}));
  EXPECT_EQ(Chosen({}, {.config = {.k = 9}}), Positions{});
}

TEST(Rerank, HeedsConstraintsAndWhatWasShown) {
  EXPECT_EQ(Chosen(Hits(), {.config = {.k = 2, .quotas = {{"site", {}, 1}}}}), (Positions{0, 3}));
  EXPECT_EQ(Chosen(Hits(), {.config = {.k = 2, .given = {{.vector = {5, 0, 0}}}}}),
            (Positions{2, 3}));
}

TEST(Rerank, ComparesTextsByTheirWords) {
  const std::vector<Element> hits = {
      {.text = "lost card"}, {.text = "Card lost!"}, {.text = "404"}, {.text = "top up"}};
  EXPECT_EQ(Chosen(hits, {.config = {.k = 4}}), (Positions{0, 2, 3, 1}));
  EXPECT_EQ(Chosen(hits, {.config = {.k = 1, .focus = {{.text = "top"}}}}), Positions{3});
}

TEST(Rerank, NamesHitsThatLackAScoreOrAreInvalid) {
  std::vector<Element> hits = Hits();
  hits[0].score.reset();
  hits[1] = {};
  for (const double diversity : {0.0, 0.5}) {
    RerankOptions options{.config = {.k = 4}, .diversity = diversity};
    const Reranked refused = Rerank(hits, options);
    EXPECT_TRUE(absl::IsInvalidArgument(refused.status));
    EXPECT_EQ(refused.invalid.at(0).index, 1);
    options.skip_invalid = true;
    EXPECT_EQ(Chosen(hits, options).size(), 3);
    EXPECT_EQ(Rerank(hits, options).unscored, std::vector<size_t>{0});
  }
}

TEST(Rerank, RefusesWhatItWouldHaveToIgnore) {
  for (const RerankOptions& options :
       std::vector<RerankOptions>{{.config = {.k = 0}},
                                  {.config = {.k = 1}, .diversity = 1.5},
                                  {.config = {.k = 1}, .diversity = NAN},
                                  {.config = {.k = 1, .objectives = {{"coverage"}}}},
                                  {.config = {.k = 1, .window_elements = 2}}}) {
    EXPECT_TRUE(absl::IsInvalidArgument(Rerank(Hits(), options).status));
  }
}

}  // namespace
}  // namespace subsieve
