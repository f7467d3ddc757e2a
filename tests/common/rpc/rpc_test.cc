#include <gmock/gmock.h>

#include <cmath>

#include "common/display/display.h"
#include "common/display/message_json.h"
#include "common/rpc/batch_report.h"
#include "common/rpc/content_hash.h"

namespace fwi {
namespace {

using testing::HasSubstr;

TEST(BatchReport, ComesBackAsItWasAndNoShorterOrLongerOneIsAccepted) {
  BatchReport report{.rank_seconds = 2.5};
  report.outputs.emplace_back().set_shot(7);
  const std::vector<double> values{-3, 0.5, 1e6};
  report.sums["gradient"].Add(std::span(values));
  report.sums["light"].Add(std::span(values).first(2), 2);
  const std::string bytes = EncodeReport(report);
  const BatchReport back = DecodeReport(bytes);
  EXPECT_EQ(back.outputs.at(0).shot(), 7);
  EXPECT_EQ(back.rank_seconds, 2.5);
  EXPECT_EQ(back.sums.at("gradient").Values(), values);
  EXPECT_THAT(back.sums.at("light").Values(), testing::ElementsAre(-6, 1));
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_THROW(DecodeReport(bytes.substr(0, size)), std::invalid_argument) << size;
  }
  EXPECT_THROW(DecodeReport(bytes + '\0'), std::invalid_argument);
}

TEST(ContentHash, IsSha256) {
  EXPECT_EQ(HashBytes("abc"), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

TEST(Printable, KeepsTextAndDisarmsControlsAndStrayBytes) {
  EXPECT_EQ(Printable("Å 深 🌊\n\t"), "Å 深 🌊\n\t");
  EXPECT_EQ(Printable("\x1b[2J\r\xc2\x9b"), "?[2J???");
  EXPECT_EQ(Printable("\xff \xc0\xaf \xed\xa0\x80 \xe6\xb7"), "? ?? ??? ??");
}

TEST(Json, KeepsZerosAndGivesNullForWhatIsAbsentOrNotFinite) {
  v1::JobStatus status;
  status.set_name("a \"b\"\\\n");
  status.set_relative_misfit(std::nan(""));
  status.set_revision(1'000'000'000'000);
  EXPECT_THAT(ToJson({&status}),
              testing::AllOf(HasSubstr(R"("iteration": 0,)"), HasSubstr(R"("misfit": null,)"),
                             HasSubstr(R"("relative_misfit": null,)"),
                             HasSubstr(R"("revision": 1000000000000)"),
                             HasSubstr(R"("name": "a \"b\"\\\n",)")));
}

}  // namespace
}  // namespace fwi
