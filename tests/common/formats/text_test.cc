#include "common/base/limits.h"
#include "common/formats/geometry/geometry_table.h"
#include "common/formats/text/decode.h"
#include "common/formats/text/first_break_table.h"
#include "common/formats/text/number.h"
#include "common/formats/text/wavelet_table.h"
#include "common/formats/text/well_log_table.h"
#include "tests/common/formats/fixtures.h"

namespace fwi {
namespace {

using Tables = FileTest;

template <typename Unit>
std::string Encoded(std::basic_string_view<Unit> text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) bytes += BytesOf(unit, big_endian);
  return bytes;
}

TEST(Decoding, GivesTheSameTextForEveryEncodingAndLineEnd) {
  const std::string expected = "name = \"é😀\"\n\nseed = 1\n";
  for (const bool big : {false, true}) {
    EXPECT_EQ(DecodeText(Encoded<char16_t>(u"\ufeffname = \"é😀\"\r\n\r\nseed = 1\r\n", big), "f"),
              expected);
    EXPECT_EQ(DecodeText(Encoded<char16_t>(u"name = \"é😀\"\n\nseed = 1\n", big), "f"), expected);
    EXPECT_EQ(DecodeText(Encoded<char32_t>(U"\ufeffname = \"é😀\"\n\nseed = 1\n", big), "f"),
              expected);
  }
  EXPECT_EQ(DecodeText("\ufeffname = \"é😀\"\r\rseed = 1\r\x1a", "f"), expected);
}

TEST(Decoding, DoesNotDependOnWherePiecesEnd) {
  const std::string bytes = Encoded<char16_t>(u"\ufeffa😀\r\nb", false);
  for (std::size_t cut = 4; cut < bytes.size(); ++cut) {
    TextDecoder decoder;
    std::string text;
    decoder.Decode(bytes.substr(0, cut), text);
    decoder.Decode(bytes.substr(cut), text);
    EXPECT_EQ(text, "a😀\nb");
  }
}

TEST(Decoding, ToleratesACodePageOnlyInComments) {
  EXPECT_EQ(DecodeText("a = 1 # caf\xe9\n", "f"), "a = 1 # caf\ufffd\n");
  EXPECT_REFUSED(DecodeText("# x\nvp = \"caf\xe9\"", "job.toml"), "job.toml:2", "UTF-8");
}

TEST(Numbers, AreReadInEveryCommonSpelling) {
  for (const char* text : {"1234.5", "+1234,5", "1.234,5", "1,234.5", "1'234.5", "1\u00a0234,5",
                           "1.2345E3", "1.2345D+03", "1,2345d3", ".12345+004"}) {
    EXPECT_EQ(ParseNumber(text).value_or(Number()).value, 1234.5) << text;
  }
  EXPECT_EQ(ParseNumber("\u22122.").value().value, -2);
  EXPECT_EQ(ParseNumber("1e-999").value().value, 0);
  for (const char* text : {"", "-", ".", "1e", "--1", "1 2", "1-2", "nan", "inf", "1e999",
                           "12,34,5", "0x10", "2020-101"}) {
    EXPECT_FALSE(ParseNumber(text)) << text;
  }
}

TEST_F(Tables, GeometryIsTheSameInEveryDialect) {
  const std::vector<std::string> dialects{
      "shot,sx,sz,rx,rz\n7,100.5,10,0,20\n8,200,10,50,20\n7,100.5,10,25,20\n",
      ("\ufeffLine 12, "
       "2024\r\n\r\nRZ;Rx;Shot;SX;SZ;Note\r\n20;0;7;100,5;10;a\r\n;;;;;\r\n20;50;8;200;10\r\n20;25;"
       "7;100,5;10;\"b;c\""),
      ("# shot  sx (m)  sz  rx  rz\n 7  1.005D+02  10  0  20 # first\n8 200 10 50 20\n% "
       "gap\n7\t100.5\t10\t25\t20\n"),
      "7\t100,5\t0\t10\t0\t0\t20\n8\t200\t0\t10\t50\t0\t20\n7\t100,5\t0\t10\t25\t0\t20\n",
      ("\"FFID\",\"Source "
       "X\",\"sz_m\",\"gx\",\"rz\",\n\"7\",\"100,5\",10,0,20,\n8,200,10,50,20,\n7,\"100,5\",10,25,"
       "20,\n"),
      ("shot,sx,sz,rx,rz\n,km,m,m,m\n7,0.1005,10,0,20\n8,0.2,10,50,20\nshot,sx,sz,rx,rz\n7,0.1005,"
       "10,25,20\n"),
      ",shot,sx,sz,rx,rz\n0,7.0,100.5,10,0,20\n1,8.0,200,10,50,20\n2,7.0,100.5,10,25,20\n",
      Encoded<char16_t>(u"\ufeffshot\tsx\tsz\trx\trz\r\n7\t100."
                        u"5\t10\t0\t20\r\n8\t200\t10\t50\t20\r\n7\t100.5\t10\t25\t20\r\n",
                        false)};
  for (const std::string& text : dialects) {
    SCOPED_TRACE(text);
    const Geometry geometry = ReadGeometryTable(Save("g", text));
    ASSERT_EQ(geometry.gathers.size(), 2U);
    const GatherEntry& first = geometry.gathers[0];
    EXPECT_EQ(first.record, 7);
    EXPECT_EQ(first.source, (Point{100.5, 0, 10}));
    EXPECT_EQ(first.receivers, (std::vector<Point>{{0, 0, 20}, {25, 0, 20}}));
    EXPECT_EQ(first.ordinals.Expand(), (std::vector<std::int64_t>{0, 2}));
  }
}

TEST_F(Tables, FaultsAreNamedWithTheirLine) {
  const auto read = [&](const std::string& rows) { ReadGeometryTable(Save("g.csv", rows)); };
  EXPECT_REFUSED(read("shot,sx,sz,rx,rz\n1,0,5,O,5\n"), "g.csv:2", "rx is \"O\"");
  EXPECT_REFUSED(read("shot,sx,sz,rx,rz\n1,0,5,0,5\n1,0,5,,5\n"), "g.csv:3", "no value for rx");
  EXPECT_REFUSED(read("shot,sx,sz,rx,rz\n1,0,5,0,5\n1,0,5,2,5,5\n"), "g.csv:3", "decimal commas");
  EXPECT_REFUSED(read("shot,sx,sz,rx,depth\n1,0,5,0,5\n"), "g.csv:1", "no column rz");
  EXPECT_REFUSED(read("shot,sx,sy,sz,rx,rz\n1,0,0,5,0,5\n"), "no ry");
  EXPECT_REFUSED(read("shot,sx,sz,rx,gx,rz\n1,0,5,0,0,5\n"), "both mean rx");
  EXPECT_REFUSED(read("shot,sx (yd),sz,rx,rz\n1,0,5,0,5\n"), "sx (yd)", "m, km or ft");
  EXPECT_REFUSED(read("1,0,5,x,5\n1,0,5,2,5\n"), "g.csv:1", "rx is \"x\"");
  EXPECT_REFUSED(read("shot,sx,sz,rx,rz\n1,0,5,0,5\n#REF!,0,5,2,5\n"), "g.csv:3", "#REF!");
  EXPECT_REFUSED(read("shot,sx,sz,rx,rz\n"), "no rows");
  EXPECT_REFUSED(read(""), "empty");
  EXPECT_REFUSED(read(std::string("PK\3\4\0\0", 6)), "CSV");
  EXPECT_REFUSED(read(std::string(2 * limits::kTextLineBytes, 'x')), "limit");
}

TEST_F(Tables, MarksThatMaySeparateThousandsAreRefused) {
  const auto read = [&](const std::string& rows) { ReadGeometryTable(Save("g", rows)); };
  EXPECT_REFUSED(read("sx\tsz\trx\trz\n900\t5\t1,500\t5\n"), "1,500", "thousands");
  EXPECT_REFUSED(read("sx;sz;rx;rz\n900;5;1.500;5\n"), "1.500", "thousands");
  EXPECT_REFUSED(read("sx;sz;rx;rz\n900;7,5;1.5;5\n"), "decimal mark");
  EXPECT_EQ(
      ReadGeometryTable(Save("g", "sx;sz;rx;rz\n900;7,5;1.500;5\n")).gathers[0].receivers[0][kX],
      1500);
  EXPECT_EQ(
      ReadGeometryTable(Save("g", "sx;sz;rx;rz\n900;5;1,500;5\n")).gathers[0].receivers[0][kX],
      1.5);
}

TEST_F(Tables, LongTablesStreamAcrossPieces) {
  std::string text = "sx,sz,rx,rz\r\n";
  for (int row = 0; row < 20'000; ++row) text += "0,5," + std::to_string(row) + ",5\r\n";
  const GatherEntry gather = ReadGeometryTable(Save("g", text)).gathers.at(0);
  ASSERT_EQ(gather.traces(), 20'000);
  for (int row = 0; row < 20'000; ++row) ASSERT_EQ(gather.receivers[row][kX], row);
}

TEST_F(Tables, WaveletSurvivesWritingToTheLastBit) {
  const Signal wavelet{{4, 0.0004, -0.0008}, {0.1, 1.0 / 3, -2e-30, 1.234}};
  WriteWavelet(wavelet, Path("w.txt"));
  const Signal again = ReadWavelet(Named("w.txt"));
  EXPECT_EQ(again.time, wavelet.time);
  EXPECT_EQ(again.values, wavelet.values);
}

TEST_F(Tables, WaveletTimesMustBeEvenAndInAKnownUnit) {
  EXPECT_EQ(ReadWavelet(Save("w", "Amplitude;Time [ms]\n1;0\n2;2\n3;4\n")).time,
            (TimeAxis{3, 0.002, 0}));
  EXPECT_EQ(ReadWavelet(Save("w", "# Ricker wavelet\n0 1\n0.002 2\n")).time.dt, 0.002);
  EXPECT_EQ(ReadWavelet(Save("w", "t_ms,signal\n0,1\n2,2\n")).time.dt, 0.002);
  EXPECT_REFUSED(ReadWavelet(Save("w", "signal,t\n0,1\n0.1,2\n")), "no column amplitude");
  EXPECT_REFUSED(ReadWavelet(Save("w", "shot,trace,time\n0,1,\n0.1,2,\n")), "no column amplitude");
  EXPECT_REFUSED(ReadWavelet(Save("w", "p,q\n0,1\n0.1,2\n")), "no column time");
  EXPECT_REFUSED(ReadWavelet(Save("w", "0 1\n2 2\n4 3\n")), "time_ms");
  EXPECT_REFUSED(ReadWavelet(Save("w", "0 1\n.01 2\n.02 2\n.03 2\n.05 3\n")), "0.03 s to 0.05 s");
  EXPECT_REFUSED(ReadWavelet(Save("w", "0 0\n.01 0\n")), "zero");
  EXPECT_REFUSED(ReadWavelet(Save("w", "1\n2\n3\n")), "time, amplitude");
}

TEST_F(Tables, FirstBreaksFindTheirTracesByNumberOrPosition) {
  const Gather gather = Gather::Silent({}, {{50, 0, 0}, {0, 0, 0}, {25, 0, 0}}, {1, 1});
  const std::vector<std::optional<double>> expected{0.5, 0.25, std::nullopt};
  for (const char* text : {"shot,trace,time\n4,2,0.25\n3,1,9\n4,1,0.5\n4,3,-1\n",
                           "Time (ms);Shot;rx\n250;4;0,2\n500;4;50\n;4;25\n"}) {
    EXPECT_EQ(MatchFirstBreaks(ReadFirstBreaks(Save("p", text)), 4, gather), expected);
  }
  const auto match = [&](const char* text) {
    MatchFirstBreaks(ReadFirstBreaks(Save("p", text)), 4, gather);
  };
  EXPECT_REFUSED(match("shot,trace,time\n4,9,1\n"), "trace 9");
  EXPECT_REFUSED(match("shot,trace,time\n4,0,1\n"), "from 1");
  EXPECT_REFUSED(match("shot,rx,time\n4,12,1\n"), "x = 12");
  EXPECT_REFUSED(match("shot,trace,time\n4,1,250\n"), "time_ms");
}

TEST_F(Tables, WellLogDropsNullsAndConvertsUnits) {
  const WellLog log =
      ReadWellLog(Save("l", "DEPTH (ft),Vp (km/s)\n200,2\n150,-999.25\n100,1.5\n120,\n"));
  EXPECT_EQ(log.depth, (std::vector{30.48, 60.96}));
  EXPECT_EQ(log.vp, (std::vector{1500.0, 2000.0}));
  EXPECT_REFUSED(ReadWellLog(Save("l", "depth vp\n0 1.5\n10 2\n")), "km/s");
}

TEST_F(Tables, OnlyRegularFilesWithinTheLimitAreRead) {
  EXPECT_REFUSED(ReadText(Save("job.toml", "123456"), 5), "job.toml", "limit");
  EXPECT_REFUSED(ReadText(Named("."), 5), "directory");
  EXPECT_REFUSED(ReadText(Named("absent"), 5), "absent", "No such file");
}

}  // namespace
}  // namespace fwi
