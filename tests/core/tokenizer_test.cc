#include "subsieve/tokenizer.h"

#include <gtest/gtest.h>

#include <random>
#include <set>
#include <string>

#include "subsieve/summarizer.h"

namespace subsieve {
namespace {

std::string Words(std::string_view text, const TokenizerOptions& options = {}) {
  std::pmr::monotonic_buffer_resource arena;
  std::vector<std::string_view> words;
  Tokenize(text, options, arena, words);
  std::string joined;
  for (const std::string_view word : words) (joined += joined.empty() ? "" : " ") += word;
  return joined;
}

TEST(Tokenizer, FollowsUnicodeWordRules) {
  EXPECT_EQ(Words("Don't panic, it's O.K.; see os.path and snake_case!"),
            "don't panic it's o.k see os.path and snake_case");
  EXPECT_EQ(Words("state-of-the-art key:value a@b"), "state of the art key value a b");
  EXPECT_EQ(Words("the THE The"), "the the the");
  EXPECT_EQ(Words(" \t\n ... __ — ✓"), "");
}

TEST(Tokenizer, SkipsColourCodes) {
  EXPECT_EQ(Words("\x1b[1maccepted\x1b[0m \x1b[38;5;9mfailed\x1b[K now\x1b[3"),
            "accepted failed now");
}

TEST(Tokenizer, FoldsCaseAndForm) {
  EXPECT_EQ(Words("Straße STRASSE"), "strasse strasse");
  EXPECT_EQ(Words("ΟΔΟΣ οδος Ошибка"), "οδοσ οδοσ ошибка");
  EXPECT_EQ(Words("CAFE\u0301 café ＡＢＣ"), "café café abc");
  EXPECT_EQ(Words("don’t DON'T"), "don't don't");
}

TEST(Tokenizer, SplitsScriptsWithoutSpaces) {
  EXPECT_EQ(Words("我们喜欢北京。"), "我们 喜欢 北京");
  EXPECT_EQ(Words("東京の天気"), "東京 の 天気");
  EXPECT_EQ(Words("ฉันรักแมว"), "ฉัน รัก แมว");
}

TEST(Tokenizer, DropsWhatVariesBetweenEventsOfOneKind) {
  for (const std::string noise :
       {"404", "3.14", "1,000", "15ms", "2026-12-21T05:28:53.120Z", "Mon Dec 21 05:28:53 UTC 2026",
        "Mon, 21 Dec 2026", "[10/Oct/2000:13:55:36 -0700]", "9:41 PM", "10.0.0.7:8080",
        "fe80::abcd:1", "aa:bb:cc:dd:ee:ff", "0xDEADBEEF", "a3f9c2e1",
        "f50e8400-face-41d4-beef-446655440000", "Ann.Lee+x@mail.example.org", "٣٤", "４０４"}) {
    EXPECT_EQ(Words("from " + noise + " failed"), "from failed") << noise;
    EXPECT_NE(Words("from " + noise + " failed", {.keep_numbers = true}), "from failed") << noise;
  }
  EXPECT_EQ(Words("blk_38865049 user1234 请求10.0.0.7失败"), "blk user 请求 失败");
}

TEST(Tokenizer, KeepsWordsThatOnlyResembleNumbers) {
  const std::string words = "utf8 ipv6 h2o ec2 face decade may sun i am";
  EXPECT_EQ(Words(words), words);
  EXPECT_EQ(Words("dead-beef-cafe"), "dead beef cafe");
}

TEST(Tokenizer, AsciiPathAgreesWithIcu) {
  std::mt19937 random(1);
  const std::string_view common = "abeXZ019__..,,;'':-@  ";
  for (int round = 0; round < 20000; ++round) {
    std::string text(random() % 14, ' ');
    for (char& c : text) {
      c = random() % 10 == 0 ? static_cast<char>(random() % 128) : common[random() % common.size()];
    }
    const bool keep = round % 2 == 0;
    ASSERT_EQ(Words(text, {.keep_numbers = keep}),
              Words(text, {.keep_numbers = keep, .ascii_path = false}))
        << text;
  }
}

TEST(Tokenizer, StopsJustPastTheLimit) {
  EXPECT_EQ(Words("a b c d e", {.max_words = 2}), "a b c");
  EXPECT_EQ(Words("é，è，ê，ë", {.max_words = 2}), "é è ê");
}

TEST(Tokenizer, ServesASummarizerThatIsGivenOnlyTexts) {
  const std::vector<Element> texts = {
      {.text = "Disk full"}, {.text = "disk 7 FULL"}, {.text = "cache miss"}, {.text = "bad card"}};
  for (const char* objective : {"coverage", "facility-location", "representatives"}) {
    Summarizer summarizer = *Summarizer::Create({.k = 3, .objectives = {{objective}}});
    ASSERT_TRUE(summarizer.Add(texts).status.ok()) << objective;
    std::set<std::vector<std::string>> chosen;
    for (const auto& each : summarizer.Summarize()->elements)
      chosen.insert(each.element.tokens->names);
    EXPECT_EQ(chosen, (decltype(chosen){{"disk", "full"}, {"cache", "miss"}, {"bad", "card"}}))
        << objective;
  }
  Summarizer summarizer =
      *Summarizer::Create({.k = 3, .given = {{.text = "a full disk, a bad card"}}});
  ASSERT_TRUE(summarizer.Add(texts).status.ok());
  const Summary summary = *Summarizer::Restore(summarizer.Serialize())->Summarize();
  ASSERT_FALSE(summary.elements.empty());
  EXPECT_EQ(summary.elements[0].position, 2);
}

}  // namespace
}  // namespace subsieve
