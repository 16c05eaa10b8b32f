#include <gtest/gtest.h>

#include <string>

#include "server/input/utf8.h"

namespace subsieve::server {
namespace {

TEST(WireMessage, IsShortAndValid) {
  std::string long_text = "x";
  for (int i = 0; i < 2000; ++i) long_text += "é";
  const std::string cut = WireMessage(absl::InternalError(long_text));
  EXPECT_LT(cut.size(), 1010);
  EXPECT_TRUE(cut.ends_with("é..."));
  EXPECT_EQ(WireMessage(absl::InternalError("a\xFF")), "a?");
}

}  // namespace
}  // namespace subsieve::server
