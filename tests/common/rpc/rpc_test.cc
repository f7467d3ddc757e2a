#include <gmock/gmock.h>

#include <cmath>

#include "common/display/display.h"
#include "common/display/message_json.h"
#include "common/rpc/batch_report.h"
#include "common/rpc/content_hash.h"
#include "common/rpc/shot_input.h"

namespace fwi {
namespace {

using testing::HasSubstr;

std::string Whole(const ScatteredBytes& bytes) { return bytes.Read(0, bytes.size()); }

/// In chunks that end in the middle of values.
ReportDecoder DecoderOf(const ScatteredBytes& bytes) {
  return ReportDecoder(
      {bytes.size(), [&](std::uint64_t offset) { return bytes.Read(offset, 77); }});
}

TEST(BatchReport, ComesBackAsItWasAndNoShorterOrLongerOneIsAccepted) {
  BatchReport report{.rank_seconds = 2.5, .longest_shot = 1.5, .overrun_shot = 0};
  report.outputs.emplace_back().set_shot(7);
  report.outputs[0].mutable_traces()->add_samples(4);
  report.outputs.emplace_back().mutable_observed()->mutable_samples()->Resize(3, 5);
  std::vector<double> values(1000);
  values[130] = -3;
  values[300] = 0.5;
  values[999] = 1e6;
  NamedSums sums;
  sums["gradient"].Add(std::span(values));
  sums["zeros"].Add(std::span(values).first(2));
  for (const WireLayout layout : {WireLayout::kDense, WireLayout::kTiled}) {
    const ReportEncoder encoder(report, sums, layout);
    ReportDecoder decoder = DecoderOf(encoder.bytes());
    const BatchReport back = decoder.TakeReport();
    ASSERT_EQ(back.outputs.size(), 2U);
    for (const int i : {0, 1}) {
      EXPECT_EQ(back.outputs[i].SerializeAsString(), report.outputs[i].SerializeAsString());
    }
    EXPECT_TRUE(back.has_sums);
    EXPECT_EQ(back.rank_seconds, 2.5);
    EXPECT_EQ(back.longest_shot, 1.5);
    EXPECT_EQ(back.overrun_shot, 0);
    NamedSums total;
    decoder.MergeSums(total);
    EXPECT_EQ(total.at("gradient").Values(), values);
    EXPECT_THAT(total.at("zeros").Values(), testing::ElementsAre(0, 0));

    const std::string bytes = Whole(encoder.bytes());
    EXPECT_EQ(bytes.size() > 16 * values.size(), layout == WireLayout::kDense);
    for (std::size_t size = 0; size < bytes.size(); size += 1 + size / 100) {
      EXPECT_THROW(ReportDecoder(ByteReader(bytes.substr(0, size))), std::invalid_argument) << size;
    }
    EXPECT_THROW(ReportDecoder(ByteReader(bytes + '\0')), std::invalid_argument);
  }
}

TEST(BatchReport, RunsThatOverlapOrLeaveTheirSumAreRefusedBeforeAnythingIsMerged) {
  for (const std::uint64_t second : {4UL, 3UL, 9UL, ~0UL}) {
    v1::ReportHeader header;
    v1::ReportHeader::Sum& sum = *header.add_sums();
    sum.set_size(10);
    sum.set_digits(12);
    sum.add_runs()->set_count(4);
    sum.add_runs()->set_count(2);
    sum.mutable_runs(1)->set_first(second);
    ScatteredBytes bytes;
    bytes.AppendHeader(header);
    bytes.AppendZeros(sum.digits() * sizeof(std::int64_t));
    if (second == 4) {
      EXPECT_NO_THROW(DecoderOf(bytes));
    } else {
      EXPECT_THROW(DecoderOf(bytes), std::invalid_argument) << second;
    }
  }
}

TEST(ShotInput, ComesBackFromEitherLayout) {
  v1::ShotInput input;
  input.set_record(12);
  input.mutable_observed()->mutable_gather()->mutable_samples()->Resize(5, 1);
  input.mutable_synthetic()->mutable_gather()->mutable_samples()->Resize(7, 2);
  for (const WireLayout layout : {WireLayout::kDense, WireLayout::kTiled}) {
    const std::string bytes = Whole(ShotEncoder(input, layout).bytes());
    EXPECT_EQ(DecodeShot(bytes).SerializeAsString(), input.SerializeAsString());
    EXPECT_THROW(DecodeShot(bytes.substr(0, bytes.size() - 1)), std::invalid_argument);
  }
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
