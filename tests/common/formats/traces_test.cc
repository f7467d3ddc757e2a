#include <segyio/segy.h>
#include <sys/resource.h>

#include <csignal>
#include <numeric>
#include <random>
#include <sstream>

#include "common/formats/traces/segy_writer.h"
#include "common/formats/traces/survey_index.h"
#include "common/formats/traces/trace_file.h"
#include "tests/common/formats/fixtures.h"

namespace fwi {
namespace {

class Traces : public FileTest {
 protected:
  SurveyIndex Index(const SegyFixture& fixture) {
    return IndexSurvey({Save("shots", fixture.Bytes())}, options);
  }

  /// The files read as SmallSurvey() describes them, in whatever order.
  static void ExpectSmallSurvey(const SurveyIndex& index) {
    ASSERT_EQ(index.geometry.gathers.size(), 2U);
    EXPECT_EQ(index.time, (TimeAxis{5, 0.004, 0}));
    for (int number = 0; number < 2; ++number) {
      const Gather gather = ReadGather(index, number);
      const double shot = std::round(gather.source[kX] / 100) - 1;
      EXPECT_NEAR(gather.source[kX], 100 * (shot + 1), 0.002);
      EXPECT_NEAR(gather.source[kZ], 10, 0.002);
      ASSERT_EQ(gather.traces(), 3);
      for (int trace = 0; trace < 3; ++trace) {
        const double receiver = std::round(gather.receivers[trace][kX] / 50) - 1;
        EXPECT_NEAR(gather.receivers[trace][kX], 50 * (receiver + 1), 0.002);
        EXPECT_NEAR(gather.receivers[trace][kZ], 20, 0.002);
        for (int i = 0; i < 5; ++i)
          EXPECT_EQ(gather.Trace(trace)[i], 40 * shot + 10 * receiver + i);
      }
    }
  }

  void SetAll(int byte, int value) {
    for (SegyFixture::Trace& trace : survey.traces) trace.fields[byte] = value;
  }

  SegyFixture survey = SmallSurvey();
  IndexOptions options;
};

TEST_F(Traces, EverySampleFormatReadsInEitherByteOrder) {
  for (const bool big_endian : {true, false}) {
    survey.big_endian = big_endian;
    for (const int format : {1, 2, 3, 6, 7, 8, 9, 10, 11, 12, 15, 16, 5}) {
      SCOPED_TRACE(format);
      survey.format = format;
      ExpectSmallSurvey(Index(survey));
      EXPECT_TRUE(Index(survey).warnings.empty());
    }
    SegyFixture su = survey;
    su.seismic_unix = true;
    ExpectSmallSurvey(Index(su));
  }
}

TEST(Samples, KeepTheirSignAndNeedNotBeNormalised) {
  const auto decode = [](const std::string& bytes, std::string_view type) {
    float value = 0;
    DecodeSamples(bytes.data(), ParseSampleType(type), std::endian::big, {&value, 1});
    return value;
  };
  EXPECT_EQ(decode({"\xc2\x76\xa0\0", 4}, "ibm32"), -118.625F);
  EXPECT_EQ(decode({"\x44\0\x76\xa0", 4}, "ibm32"), 118.625F);
  EXPECT_EQ(decode("\xff\xff\xfe", "int24"), -2);
  EXPECT_EQ(decode("\xff\xfe", "uint16"), 65534);
  EXPECT_EQ(decode("\xe5\xdc", "float16"), -1500);
}

TEST_F(Traces, SeismicUnixOrderIsFoundWhenTheSampleCountIsAPalindrome) {
  survey = SmallSurvey(2, 3, 0x0202);
  survey.seismic_unix = true;
  for (const bool big_endian : {true, false}) {
    survey.big_endian = big_endian;
    EXPECT_EQ(Index(survey).geometry.gathers.at(1).source[kX], 200);
  }
}

TEST_F(Traces, ExtendedTextHeadersAreSkippedCountedOrNot) {
  survey.patches = {{3501, "\1"}, {3505, survey.Short(2)}};
  survey.extended_text = std::string(6400, ' ');
  ExpectSmallSurvey(Index(survey));
  survey.patches[3505] = survey.Short(-1);
  EXPECT_REFUSED(Index(survey), "EndText");
  for (const std::string stanza :
       {"((SEG: EndText))", "\x4d\x4d\xe2\xc5\xc7\x7a\x40\xc5\x95\x84\xe3\x85\xa7\xa3\x5d\x5d"}) {
    survey.extended_text.replace(3200, stanza.size(), stanza);
    ExpectSmallSurvey(Index(survey));
  }
}

TEST_F(Traces, RevisionZeroMayHoldAnythingInUnassignedBytes) {
  survey.patches = {{3261, std::string(340, '\7')}};
  SetAll(215, 100);
  ExpectSmallSurvey(Index(survey));
}

TEST_F(Traces, RevisionTwoExtensionsOverrideTheShortFields) {
  survey.patches = {{3501, "\2"}, {3273, BytesOf(62.5, true)}, {3507, BytesOf(1, true)}};
  for (SegyFixture::Trace& trace : survey.traces) {
    trace.extension = std::string(112, '\0') + BytesOf(512'345.678901, true) +
                      std::string(112, '\0') + "SEG00001";
  }
  const Gather gather = ReadGather(Index(survey), 1);
  EXPECT_EQ(gather.time.dt, 62.5e-6);
  EXPECT_EQ(gather.receivers[2], (Point{512'345.678901, 0, 20}));
  EXPECT_EQ(gather.Trace(2)[4], 64);
}

TEST_F(Traces, CountsAboveASignedShortAreUnsigned) {
  survey = SmallSurvey(1, 2, 40'000);
  survey.interval = 50'000;
  const Gather gather = ReadGather(Index(survey), 0);
  EXPECT_EQ(gather.time, (TimeAxis{40'000, 0.05, 0}));
  EXPECT_EQ(gather.Trace(1).back(), 40'009);
}

TEST_F(Traces, ScalarsAndFeetAreApplied) {
  for (SegyFixture::Trace& trace : survey.traces) {
    for (const int byte : {41, 49, 73, 81})
      trace.fields[byte] = std::lround(trace.fields[byte] / 0.3048 * 100);
  }
  options.format.set_coordinate_scalar(-100);
  options.format.set_elevation_scalar(-100);
  options.format.set_length_units("ft");
  ExpectSmallSurvey(Index(survey));
  options = {};
  SetAll(69, -100);
  SetAll(71, -100);
  survey.patches = {{3255, survey.Short(2)}};
  ExpectSmallSurvey(Index(survey));
}

TEST_F(Traces, DelayUsesItsScalarFromRevisionOneOn) {
  SetAll(109, -25);
  SetAll(215, -10);
  EXPECT_EQ(Index(survey).time.start, -0.025);
  survey.patches = {{3501, "\1"}};
  EXPECT_EQ(Index(survey).time.start, -0.0025);
  survey.traces[4].fields[109] = 0;
  EXPECT_REFUSED(Index(survey), "trace 5", "delay");
}

TEST_F(Traces, DepthsFollowTheStandardAndOtherHabitsAreNamed) {
  SetAll(45, -10);
  ExpectSmallSurvey(Index(survey));
  EXPECT_TRUE(Mentions(Index(survey).warnings.at(0), {"counted once"}));
  SetAll(45, 4);
  EXPECT_EQ(Index(survey).geometry.gathers[0].source[kZ], 6);

  SetAll(41, 20);
  SetAll(45, 10);
  SetAll(49, 0);
  EXPECT_TRUE(Mentions(Index(survey).warnings.at(0), {"elevation_is_depth"}));
  options.format.set_elevation_is_depth(true);
  ExpectSmallSurvey(Index(survey));
}

TEST_F(Traces, MovedFieldsAreFoundByTheirBytes) {
  for (SegyFixture::Trace& trace : survey.traces) {
    trace.fields = {{181, trace.fields[73]}, {185, trace.fields[81]}, {65, 20}};
  }
  EXPECT_REFUSED(Index(survey), "shots: has no geometry", "source_x_byte");
  options.format.set_source_x_byte(181);
  options.format.set_receiver_x_byte(185);
  options.format.set_receiver_depth_byte(65);
  options.format.set_source_depth(10);
  ExpectSmallSurvey(Index(survey));
  options.format.set_source_x_byte(238);
  EXPECT_REFUSED(Index(survey), "source_x_byte = 238");
}

TEST_F(Traces, GeometryMayComeFromATable) {
  std::string table = "sx,sz,rx,rz\n";
  for (SegyFixture::Trace& trace : survey.traces) {
    table += fmt::format("{},10,{},20\n", trace.fields[73], trace.fields[81]);
    trace.fields.clear();
  }
  Save("g.csv", table);
  options.resolver = Resolver();
  options.format.set_geometry("g.csv");
  ExpectSmallSurvey(Index(survey));
  survey.traces.pop_back();
  EXPECT_REFUSED(Index(survey), "6 rows", "5 traces");
}

TEST_F(Traces, GathersAreFoundInAnyOrderAndAnyFilesWithAnyRecordNumbers) {
  std::mt19937 random(1);
  for (const int record : {0, 1}) {
    SetAll(9, record);
    std::ranges::shuffle(survey.traces, random);
    std::vector<InputFile> files;
    for (int part = 0; part < 3; ++part) {
      SegyFixture piece{
          {survey.traces[2 * part], survey.traces[2 * part + 1]}, part == 0, part == 1};
      files.push_back(Save(fmt::format("part{}.DAT", part), piece.Bytes()));
    }
    std::int64_t reported = 0;
    options.progress = [&](std::int64_t done, std::int64_t total) {
      reported = done * 100 / total;
    };
    ExpectSmallSurvey(IndexSurvey(files, options));
    EXPECT_EQ(reported, 100);
  }
}

TEST_F(Traces, ReceiverGathersSwapRolesAndTravelAsMessages) {
  options.group_by = GroupBy::kReceiver;
  const SurveyIndex index = Index(survey);
  ASSERT_EQ(index.geometry.gathers.size(), 3U);
  v1::GatherLocation location;
  ASSERT_TRUE(location.ParseFromString(LocateGather(index, 2).SerializeAsString()));
  const Gather gather = ReadGather(location);
  EXPECT_EQ(gather.source, (Point{150, 0, 20}));
  EXPECT_EQ(gather.receivers, (std::vector<Point>{{100, 0, 10}, {200, 0, 10}}));
  EXPECT_EQ(gather.Trace(1)[0], 60);

  SetAll(81, 7);
  Save("shots", survey.Bytes());
  EXPECT_REFUSED(ReadGather(location), "has changed");
}

TEST_F(Traces, DeadTracesAreZerosAndThoseWithoutAPlaceAreLeftOut) {
  survey.traces[1].fields[29] = 2;
  survey.traces[1].samples[0] = NAN;
  survey.traces[3].fields = {{29, 3}};
  const SurveyIndex index = Index(survey);
  EXPECT_EQ(index.dead_traces, 2);
  EXPECT_TRUE(ReadGather(index, 0).IsDead(1));
  EXPECT_EQ(index.geometry.gathers.at(1).ordinals.Expand(), (std::vector<std::int64_t>{4, 5}));
  survey.traces[1].fields[29] = 1;
  EXPECT_REFUSED(ReadGather(Index(survey), 0), "sample 1 of trace 2 is NaN");
}

TEST_F(Traces, WithoutPositionsRecordsAndFilesMakeTheGathers) {
  for (SegyFixture::Trace& trace : survey.traces) trace.fields = {{9, trace.fields[9]}};
  survey.traces[0].fields[29] = 2;
  options.need_positions = false;
  const SurveyIndex index =
      IndexSurvey({Save("a", survey.Bytes()), Save("b", survey.Bytes())}, options);
  EXPECT_FALSE(index.has_positions);
  ASSERT_EQ(index.geometry.gathers.size(), 4U);
  EXPECT_EQ(ReadGather(index, 2).traces(), 3);
}

TEST_F(Traces, AmbiguousOrDamagedFilesAreRefusedWithTheCure) {
  const std::string whole = survey.Bytes();
  const auto index = [&](const std::string& name, const std::string& bytes) {
    return IndexSurvey({Save(name, bytes)}, options);
  };
  EXPECT_REFUSED(index("a", whole.substr(0, whole.size() - 3)), "middle of trace 6",
                 "allow_truncated");
  EXPECT_REFUSED(index("a.sgy", whole.substr(0, 3600)), "no trace");
  EXPECT_REFUSED(index("a.sgy", "shot,sx\n1,2\n"), "is text");
  EXPECT_REFUSED(index("a", std::string(5000, '\xff') + '\0'), "neither");
  EXPECT_REFUSED(IndexSurvey({Save("a", whole), Save("b", SmallSurvey(1, 1, 6).Bytes())}, options),
                 "b: has 6 samples");
  options.format.set_allow_truncated(true);
  EXPECT_EQ(index("a", whole.substr(0, whole.size() - 3)).geometry.traces, 5);

  options = {};
  survey.traces[2].samples.push_back(0);
  EXPECT_REFUSED(Index(survey), "trace 3 has 6 samples");
  survey = SmallSurvey();
  SetAll(89, 2);
  EXPECT_REFUSED(Index(survey), "longitude");
  SetAll(89, 1);
  survey.patches = {{3217, survey.Short(2000)}, {3225, survey.Short(0)}};
  EXPECT_REFUSED(index("a.SGY", survey.Bytes()), "3225", "sample_type");
  options.format.set_sample_type("float32");
  EXPECT_REFUSED(index("a.SGY", survey.Bytes()), "0.002 s", "0.004 s", "Set dt");
  options.format.set_dt(0.004);
  ExpectSmallSurvey(index("a.SGY", survey.Bytes()));
}

TEST_F(Traces, IeeeSamplesLabelledAsIbmAreNoticed) {
  survey = SmallSurvey(1, 2, 300);
  for (int i = 0; i < 600; ++i)
    survey.traces[i % 2].samples[i / 2] = std::sin(i) * std::exp(-i / 50.0);
  survey.patches = {{3225, survey.Short(1)}};
  EXPECT_TRUE(Mentions(Index(survey).warnings.at(0), {"look like IEEE"}));
}

TEST_F(Traces, WrittenGathersComeBackAtTheirOrdinals) {
  for (const TimeAxis time :
       {TimeAxis{3, 0.002, -0.0105}, {3, 1 / 3e3, 0}, {3, 0.1, 0}, {70'000, 0.001, 0}}) {
    Gather gather = Gather::Silent({512'345.67, 6'712'345.89, -3.5},
                                   {{512'000.01, 6'712'000, 7.25}, {512'100, 6'712'000, 8}}, time);
    std::filesystem::remove(Path("out.sgy"));
    std::iota(gather.samples.begin(), gather.samples.end(), 1);
    SegyWriter writer(Path("out.sgy"),
                      {time, 5, {{512'000, 6'712'000, -4}, {513'000, 6'713'000, 8}}});
    writer.Write(gather, 9, std::vector<std::int64_t>{1, 4});
    writer.Write(gather, 8, std::vector<std::int64_t>{2, 3});
    EXPECT_FALSE(std::filesystem::exists(Path("out.sgy")));
    writer.Commit();

    const SurveyIndex index = IndexSurvey({Named("out.sgy")}, options);
    EXPECT_EQ(index.dead_traces, 1);
    EXPECT_EQ(index.geometry.gathers.at(0).record, 9);
    EXPECT_EQ(index.geometry.gathers.at(0).ordinals.Expand(), (std::vector<std::int64_t>{1, 4}));
    const Gather again = ReadGather(index, 0);
    EXPECT_EQ(again.source, gather.source);
    EXPECT_EQ(again.receivers, gather.receivers);
    EXPECT_EQ(again.samples, gather.samples);
    EXPECT_DOUBLE_EQ(again.time.dt, time.dt);
    EXPECT_DOUBLE_EQ(again.time.start, time.start);
  }
}

TEST_F(Traces, UltrasoundKeepsItsPositionsAndInterval) {
  const Gather gather{{1.23456e-3, 0, 2.5e-5},
                      {{7.7701e-3, 1e-6, 3.14159e-3}, {0, 0, -4.2e-5}},
                      {2, 4e-8, 0},
                      {1, 2, 3, 4}};
  const SegyWriterOptions writing{gather.time, 2, {{0, 0, -1e-4}, {8e-3, 1e-6, 4e-3}}};
  SegyWriter writer(Path("out.sgy"), writing);
  writer.Write(gather, 1, std::vector<std::int64_t>{0, 1});
  writer.Commit();
  const Gather again = ReadGather(IndexSurvey({Named("out.sgy")}, options), 0);
  EXPECT_EQ(again.source, gather.source);
  EXPECT_EQ(again.receivers, gather.receivers);
  EXPECT_EQ(again.samples, gather.samples);
  EXPECT_DOUBLE_EQ(again.time.dt, 4e-8);
  EXPECT_TRUE(Mentions(SegyWarnings(writing).at(0), {"0.1 mm", "segyio"}));
}

TEST_F(Traces, WeWarnExactlyWhenSegyioMisreadsTheSampling) {
  for (const TimeAxis time : {TimeAxis{2, 0.004, 0},
                              {2, 0.032767, 0},
                              {2, 0.033, 0},
                              {2, 0.065, 0},
                              {2, 0.1, 0},
                              {2, 2.5e-6, 0},
                              {2, 1 / 3e3, 0},
                              {40'000, 0.001, 0}}) {
    SegyWriter(Path("out.sgy"), {time, 1}).Commit();
    segy_file* const file = segy_open(Path("out.sgy").c_str(), "rb");
    std::string header(400, '\0');
    float interval = 0;
    segy_binheader(file, header.data());
    segy_sample_interval(file, 0, &interval);
    segy_close(file);
    const bool read_well = segy_samples(header.data()) == time.samples &&
                           std::abs(interval / 1e6 - time.dt) < 0.005 * time.dt;
    EXPECT_EQ(SegyWarnings({time, 1}).empty(), read_well) << time.samples << " at " << time.dt;
  }
}

TEST_F(Traces, OffsetsInDecimetresAreNoContradictionButAMissingScalarIs) {
  const auto set_offsets = [&](double scale) {
    for (SegyFixture::Trace& trace : survey.traces)
      trace.fields[37] = static_cast<int>(scale * (trace.fields[81] - trace.fields[73]));
  };
  for (const double scale : {1, 10, 100}) {
    set_offsets(scale);
    EXPECT_TRUE(Index(survey).warnings.empty());
  }
  set_offsets(0.1);
  EXPECT_TRUE(Mentions(Index(survey).warnings.at(0), {"about 10 times the offsets"}));
}

TEST_F(Traces, LandElevationsDrawNoWarning) {
  for (const int slope : {0, 1}) {
    for (SegyFixture::Trace& trace : survey.traces) {
      trace.fields[41] = 1800 + slope * trace.fields[81] / 10;
      trace.fields[45] = 1800 + slope * trace.fields[73] / 10;
    }
    EXPECT_TRUE(Index(survey).warnings.empty());
  }
}

TEST_F(Traces, AShotNumberWithTwoPositionsIsWarnedOf) {
  survey.traces[4].fields[73] = 201;
  EXPECT_TRUE(Mentions(Index(survey).warnings.at(0),
                       {"shot 2 ", "(200, 0, 10)", "(201, 0, 10)", "3 shots of 2 numbers"}));
}

TEST_F(Traces, SegyioReadsWhatWeWrite) {
  const Gather gather{{100, 0, 10}, {{25.5, 0, 20}}, {2, 0.004, 0}, {1.5F, -2}};
  SegyWriter writer(Path("out.sgy"), {gather.time, 1, {{0, 0, 0}, {100, 0, 20}}});
  writer.Write(gather, 3, std::vector<std::int64_t>{0});
  writer.Commit();

  segy_file* const file = segy_open(Path("out.sgy").c_str(), "rb");
  std::string text(3201, '\0');
  std::string header(400, '\0');
  std::vector<float> samples(2);
  float interval = 0;
  segy_read_textheader(file, text.data());
  segy_binheader(file, header.data());
  EXPECT_EQ(segy_samples(header.data()), 2);
  segy_sample_interval(file, 0, &interval);
  segy_readtrace(file, 0, samples.data(), 3600, 8);
  segy_to_native(segy_format(header.data()), 2, samples.data());
  segy_traceheader(file, 0, header.data(), 3600, 8);
  segy_close(file);
  EXPECT_TRUE(text.starts_with("C 1 Written by otfwi"));
  EXPECT_EQ(interval, 4000);
  EXPECT_EQ(samples, gather.samples);
  for (const auto& [field, expected] : std::map<int, int>{{SEGY_TR_FIELD_RECORD, 3},
                                                          {SEGY_TR_SOURCE_GROUP_SCALAR, -10'000},
                                                          {SEGY_TR_GROUP_X, 255'000},
                                                          {SEGY_TR_RECV_GROUP_ELEV, -200'000},
                                                          {SEGY_TR_SOURCE_DEPTH, 100'000},
                                                          {SEGY_TR_OFFSET, -75}}) {
    std::int32_t value = 0;
    segy_get_field(header.data(), field, &value);
    EXPECT_EQ(value, expected) << field;
  }
}

TEST_F(Traces, NoRoomIsASystemErrorThatLeavesNothingBehind) {
  rlimit before{};
  ::getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{10'000, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  ::setrlimit(RLIMIT_FSIZE, &small);
  EXPECT_THROW(SegyWriter(Path("out.sgy"), {{1000, 0.004, 0}, 100}), std::system_error);
  ::setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  EXPECT_TRUE(std::filesystem::is_empty(Path("")));
}

// Other projects' files, which may not be copied into this one.
class SharedFiles : public testing::Test {
 protected:
  void SetUp() override {
    if (!std::filesystem::exists(data)) GTEST_SKIP() << data << " is absent";
  }
  SurveyIndex Index(const std::string& name) {
    return IndexSurvey({InputFile::At(data / name)}, options);
  }

  std::filesystem::path data = std::filesystem::path(FWI_SOURCE_DIR).parent_path() / "shared/data";
  IndexOptions options;
};

TEST_F(SharedFiles, ReadAsOtherReadersReadThem) {
  options = {.need_positions = false, .need_time = false};
  std::ifstream table(data / "formats/expected.csv");
  std::string line;
  int files = 0;
  for (std::getline(table, line); std::getline(table, line); ++files) {
    SCOPED_TRACE(line);
    std::vector<std::string> row(5);
    std::istringstream fields(line);
    for (std::string& field : row) std::getline(fields, field, ',');
    const SurveyIndex index = Index("formats/" + row[0]);
    double sum = 0;
    for (int gather = 0; gather < std::ssize(index.geometry.gathers); ++gather) {
      for (const float sample : ReadGather(index, gather).samples) sum += std::abs(sample);
    }
    EXPECT_EQ(index.geometry.traces, std::stoi(row[1]));
    EXPECT_EQ(index.time.samples, std::stoi(row[2]));
    EXPECT_EQ(index.time.dt, row[3].empty() ? 0 : std::stod(row[3]));
    EXPECT_NEAR(sum, std::stod(row[4]), 1e-7 * sum);
  }
  EXPECT_GE(files, 35);
}

TEST_F(SharedFiles, FieldRecordsReadOrSayWhyNot) {
  EXPECT_REFUSED(Index("field/ozdata.16.su"), "no geometry");
  EXPECT_REFUSED(Index("field/ozdata.10.su"), "cut off in the middle of trace 78");

  options.format.set_elevation_is_depth(true);
  const SurveyIndex judi = Index("field/judi_unit_test_shot_records_2.segy");
  ASSERT_EQ(judi.geometry.gathers.size(), 2U);
  EXPECT_EQ(judi.geometry.gathers[0].source, (Point{100, 0, 20}));
  EXPECT_EQ(ReadGather(judi, 0).receivers[1], (Point{59.244, 0, 50}));

  options.format.set_length_units("ft");
  const Gather marine = ReadGather(Index("field/ozdata.18.su"), 0);
  EXPECT_EQ(marine.time, (TimeAxis{1550, 0.004, 0.004}));
  EXPECT_EQ(marine.traces(), 120);
  EXPECT_NEAR(marine.Offset(0), 10'474 * 0.3048, 1e-6);
}

}  // namespace
}  // namespace fwi
