// Which traces of a file are data: components, auxiliary traces and weighting factors.

#include "common/formats/traces/segy_writer.h"
#include "common/formats/traces/survey_index.h"
#include "common/formats/traces/trace_file.h"
#include "tests/common/formats/fixtures.h"

namespace fwi {
namespace {

class TraceKinds : public FileTest {
 protected:
  SurveyIndex Index() { return IndexSurvey({Save("shots", survey.Bytes())}, options); }

  /// Puts after each trace a copy for each of `codes` but the first, with the code as its samples.
  void Interleave(const std::vector<int>& codes) {
    survey.traces.clear();
    for (SegyFixture::Trace trace : SmallSurvey().traces) {
      for (const int code : codes) {
        trace.fields[29] = code;
        std::ranges::fill(trace.samples, code);
        survey.traces.push_back(trace);
      }
    }
  }

  /// Puts a trace with these fields before or after the three of each record, whose samples are -1.
  void AddToEachRecord(const std::map<int, int>& fields, bool leading) {
    const int per_record = static_cast<int>(survey.traces.size()) / 2;
    for (const int record : {2, 1}) {
      SegyFixture::Trace trace{fields, std::vector<float>(5, -1)};
      trace.fields.insert({{9, record}, {49, 10}, {73, 100 * record}});
      survey.traces.insert(survey.traces.begin() + per_record * (record - (leading ? 1 : 0)),
                           trace);
    }
  }

  /// Through a message, as a rank reads them.
  static std::vector<float> FirstSamples(const SurveyIndex& index) {
    std::vector<float> values;
    for (int number = 0; number < std::ssize(index.geometry.gathers); ++number) {
      const Gather gather = ReadGather(LocateGather(index, number));
      for (int trace = 0; trace < gather.traces(); ++trace)
        values.push_back(gather.Trace(trace)[0]);
    }
    return values;
  }

  const std::vector<float> small_survey{0, 10, 20, 40, 50, 60};
  SegyFixture survey = SmallSurvey();
  IndexOptions options;
};

TEST_F(TraceKinds, OnlyTheChosenComponentIsRead) {
  Interleave({11, 12, 13, 14, 17});
  for (const auto& [component, code] : {std::pair{Component::kPressure, 11},
                                        {Component::kVz, 12},
                                        {Component::kVy, 13},
                                        {Component::kVx, 14}}) {
    for (const GroupBy group_by : {GroupBy::kSource, GroupBy::kReceiver}) {
      options = {.group_by = group_by, .component = component};
      EXPECT_EQ(FirstSamples(Index()), std::vector<float>(6, code));
    }
  }
  EXPECT_TRUE(Mentions(Index().warnings.at(0), {"6 pressure traces", "6 radial traces", "\"vx\""}));
}

TEST_F(TraceKinds, UnmarkedTracesMatchAnyComponent) {
  survey.traces[0].fields[29] = 1;
  options.component = Component::kVz;
  EXPECT_EQ(FirstSamples(Index()), small_survey);
  EXPECT_TRUE(Index().warnings.empty());
}

TEST_F(TraceKinds, AMissingComponentIsRefusedWithThoseThatThereAre) {
  Interleave({12, 14, 6});
  EXPECT_REFUSED(Index(), "shots: has no pressure", "6 vx, 6 vz",
                 R"(data.component = "vx" or "vz")");
  options.need_component = false;
  EXPECT_EQ(FirstSamples(Index()), std::vector<float>(6, 12));
  Interleave({6});
  options = {};
  EXPECT_REFUSED(Index(), "only 6 auxiliary traces");
}

TEST_F(TraceKinds, AuxiliaryTracesAffectNeitherGeometryNorTime) {
  for (const int code : {-1, 4, 10, 18, 22, 101, 103}) {
    SCOPED_TRACE(code);
    survey = SmallSurvey();
    AddToEachRecord({{29, code}, {81, 9000}, {73, 7}, {109, 50}, {169, 3}}, /*leading=*/true);
    const SurveyIndex index = Index();
    EXPECT_EQ(FirstSamples(index), small_survey);
    EXPECT_EQ(index.geometry.Bounds().high[kX], 200);
    EXPECT_EQ(index.geometry.traces, 8);
    ASSERT_EQ(index.warnings.size(), 1U);
    EXPECT_TRUE(Mentions(index.warnings[0], {"2 auxiliary traces", std::to_string(code)}));
  }
}

TEST_F(TraceKinds, AVendorsCodeIsDataWhenNothingElseIs) {
  Interleave({201, 6});
  EXPECT_EQ(FirstSamples(Index()), std::vector<float>(6, 201));
  EXPECT_TRUE(Mentions(Index().warnings.at(0), {"coded 201 are taken"}));
}

TEST_F(TraceKinds, TheBinaryHeadersCountFindsUncodedAuxiliariesAtEitherEnd) {
  for (const bool leading : {true, false}) {
    for (const int data : {3, 0}) {
      survey = SmallSurvey();
      AddToEachRecord({{29, 1}}, leading);
      survey.patches = {{3213, survey.Short(data)}, {3215, survey.Short(1)}};
      EXPECT_EQ(FirstSamples(Index()), small_survey);
      EXPECT_TRUE(Mentions(Index().warnings.at(0), {"2 auxiliary traces", "3215"}));
    }
  }
}

// segyio, for one, puts the number of traces in the file there.
TEST_F(TraceKinds, ACountThatNoTraceBearsOutIsNotBelieved) {
  for (const auto& [data, auxiliary] : {std::pair{6, 6}, {3, 3}, {3, 1}, {0, 1}}) {
    survey.patches = {{3213, survey.Short(data)}, {3215, survey.Short(auxiliary)}};
    EXPECT_EQ(FirstSamples(Index()), small_survey);
  }
}

TEST_F(TraceKinds, ATableHasARowForEveryTrace) {
  Interleave({12, 11});
  std::string table = "shot,sx,sz,rx,rz\n";
  for (int row = 0; row < 12; ++row) table += fmt::format("{},0,5,{},5\n", 1 + row / 6, 10 * row);
  options.format.set_geometry(Save("table", table).name);
  options.resolver = Resolver();
  EXPECT_EQ(FirstSamples(Index()), std::vector<float>(6, 11));
  EXPECT_EQ(ReadGather(Index(), 1).receivers,
            (std::vector<Point>{{70, 0, 5}, {90, 0, 5}, {110, 0, 5}}));
  Save("table", "shot,sx,sz,rx,rz\n1,0,5,0,5\n");
  EXPECT_REFUSED(Index(), "12 traces", "other components included");
}

TEST_F(TraceKinds, WrittenTracesCarryTheirComponent) {
  const Gather gather{{100, 0, 10}, {{25, 0, 20}}, {2, 0.004, 0}, {1, 2}};
  for (const auto& [name, code] :
       {std::pair{"", 1}, {"pressure", 11}, {"vz", 12}, {"vy", 13}, {"vx", 14}}) {
    SegyWriter writer(Path("out"), {.time = gather.time,
                                    .traces = 1,
                                    .bounds = {{0, 0, 0}, {100, 0, 20}},
                                    .component = StatedComponent(name)});
    writer.Write(gather, 1, std::vector<std::int64_t>{0});
    writer.Commit();
    EXPECT_EQ(Contents("out").substr(3600 + 28, 2), survey.Short(code));
  }
}

TEST_F(TraceKinds, WeightingFactorsThatVaryAreRefusedUnlessTheyAreNoExponents) {
  for (SegyFixture::Trace& trace : survey.traces) trace.fields[169] = 3;
  EXPECT_EQ(FirstSamples(Index()), small_survey);
  survey.traces[4].fields[169] = 5;
  EXPECT_REFUSED(Index(), "3 in trace 1 of shots, but 5 in trace 5", "--weighting apply");
  survey.traces[5].fields[169] = 2176;
  EXPECT_EQ(FirstSamples(Index()), small_survey);
}

TEST(FieldLine, ReadsAsItWasRecorded) {
  const auto folder =
      std::filesystem::path(FWI_SOURCE_DIR).parent_path() / "shared/data/forge/shots";
  if (!std::filesystem::exists(folder)) GTEST_SKIP() << folder << " is absent";
  std::vector<InputFile> files;
  for (const auto& entry : std::filesystem::directory_iterator(folder))
    files.push_back(InputFile::At(entry.path()));
  const SurveyIndex index = IndexSurvey(files, {.component = Component::kVz});
  for (const GatherEntry& gather : index.geometry.gathers) EXPECT_EQ(gather.traces(), 161);
  EXPECT_LT(index.geometry.MaxOffset(), 4000);
  ASSERT_EQ(index.warnings.size(), 1U);
  EXPECT_TRUE(Mentions(index.warnings[0], {"auxiliary traces (coded 4, 6, 7, 101, 102, 103"}));
}

}  // namespace
}  // namespace fwi
