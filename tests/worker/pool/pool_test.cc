#include "worker/pool/pool.h"

#include <gtest/gtest.h>

#include "common/base/error.h"
#include "worker/pool/shot_feed.h"

namespace fwi {
namespace {

TEST(TimeLeft, ReadsWhatSqueuePrints) {
  EXPECT_EQ(ParseTimeLeft("90"), 90);
  EXPECT_EQ(ParseTimeLeft("59:58"), 3598);
  EXPECT_EQ(ParseTimeLeft("1:00:01"), 3601);
  EXPECT_EQ(ParseTimeLeft("2-03:00:00"), 2 * 86400 + 3 * 3600);
  EXPECT_EQ(ParseTimeLeft("UNLIMITED"), std::nullopt);
  for (const char* text : {"soon", "1:", "-5", "2-03", "1:2:3:4", "1.5"}) {
    EXPECT_THROW(ParseTimeLeft(text), InputError) << text;
  }
}

TEST(ShotCache, AJobLargerThanTheCacheStillHitsAndANewJobTakesItOver) {
  ShotCache cache(30);
  const ShotBytes input = std::make_shared<const std::string>(10, 'x');
  for (int shot = 0; shot < 5; ++shot) cache.Offer("old", shot, input);
  for (int shot = 0; shot < 5; ++shot) EXPECT_EQ(cache.Find("old", shot) != nullptr, shot < 3);
  for (int shot = 0; shot < 3; ++shot) cache.Offer("new", shot, input);
  for (int shot = 0; shot < 3; ++shot)
    EXPECT_TRUE(cache.Find("new", shot) && !cache.Find("old", shot));
}

}  // namespace
}  // namespace fwi
