#include <numbers>
#include <sstream>

#include "client/files/amplitudes.h"
#include "client/files/convert.h"
#include "client/files/inspect.h"
#include "tests/common/formats/fixtures.h"

namespace fwi {
namespace {

class FileCommands : public FileTest {
 protected:
  std::string Inspected(const std::string& name, bool json = true) const {
    std::ostringstream out;
    Inspect({Path(name)}, options, json, out);
    return out.str();
  }
  std::string Converted(const std::string& input, const std::string& output) const {
    std::ostringstream out;
    Convert(Path(input), Path(output), options, out);
    return Contents(output);
  }

  FileOptions options;
};

TEST_F(FileCommands, InspectReportsTraces) {
  Save("s", SmallSurvey().Bytes());
  EXPECT_TRUE(Mentions(
      Inspected("s"),
      {"\"traces\": 6,", "\"samples\": 5,", "\"dt\": 0.004,", "\"shots\": 2,", "\"max\": 64,",
       R"("receivers": {"x": [50, 150], "y": [0, 0], "z": [20, 20]})", "\"warnings\": []"}));
  EXPECT_TRUE(
      Mentions(Inspected("s", false),
               {"2 shots of 3 traces", "x 100 to 200 m, z 10 to 10 m", "big-endian float32"}));
}

TEST_F(FileCommands, InspectWarnsWhereAJobWouldRefuse) {
  SegyFixture survey = SmallSurvey();
  survey.interval = 0;
  for (SegyFixture::Trace& trace : survey.traces) trace.fields.clear();
  survey.traces[0].samples[0] = NAN;
  Save("a \"b\"", survey.Bytes());
  EXPECT_TRUE(Mentions(Inspected("a \"b\""), {"\"dt\": null", R"(a \"b\": has no geometry)",
                                              "no sample interval", "NaN"}));

  Save("vp.npy", NpyBytes("<f4", false, "2, 2", BytesOfAll<float>({1.5, 2, 1.5, 2})));
  EXPECT_TRUE(Mentions(Inspected("vp.npy", false), {"2 x 2 nodes", "1.5 to 2", "km/s", "--set"}));
}

TEST_F(FileCommands, InspectTellsTablesApart) {
  for (const auto& [text, kind] : {std::pair{"shot,sx,sz,rx,rz\n1,0,5,9,5\n", "geometry"},
                                   {"shot,trace,time\n1,1,0.2\n", "first_breaks"},
                                   {"0 0\n0.002 1\n", "wavelet"},
                                   {"depth vp\n0 1500\n0.1 1600\n", "well_log"}}) {
    Save("t", text);
    EXPECT_TRUE(Mentions(Inspected("t"), {fmt::format("\"kind\": \"{}\"", kind)}));
  }
  Save("t", "shot,sx,sz,rx\n1,0,5,9\n");
  EXPECT_REFUSED(Inspected("t"), "no column rz");
}

// A Ricker's amplitude spectrum, u exp(1 - u) with u = (f / peak)², is a tenth at 0.1955 and 2.211
// times its peak frequency.
TEST(UsableBand, OfARickerMatchesItsSpectrum) {
  std::vector<float> ricker;
  for (int i = 0; i < 4000; ++i) {
    const double a = std::pow(std::numbers::pi * 10 * (0.004 * i - 1), 2);
    ricker.push_back(static_cast<float>((1 - 2 * a) * std::exp(-a)));
  }
  const UsableBand band = MeasureBand({ricker}, 0.004).value();
  EXPECT_NEAR(band.low, 1.955, 0.07);
  EXPECT_NEAR(band.peak, 10, 0.07);
  EXPECT_NEAR(band.high, 22.11, 0.07);
}

TEST_F(FileCommands, TracesSurviveATripThroughNumpyAndATable) {
  SegyFixture survey = SmallSurvey();
  std::swap(survey.traces[1], survey.traces[4]);
  survey.format = 1;
  Save("a.sgy", survey.Bytes());
  std::string values;
  for (const SegyFixture::Trace& trace : survey.traces) values += BytesOfAll<float>(trace.samples);
  const std::string array = Converted("a.sgy", "a.npy");
  const std::string table = Converted("a.sgy", "a.csv");
  EXPECT_TRUE(Mentions(array, {"'<f4'", "(6, 5, )"}));
  EXPECT_EQ(array.substr(128), values);
  EXPECT_TRUE(
      table.starts_with("shot,sx,sy,sz,rx,ry,rz\n1,100,0,10,50,0,20\n2,200,0,10,100,0,20\n"));

  options.traces.set_geometry(Path("a.csv"));
  options.traces.set_dt(0.004);
  Converted("a.npy", "b.SU");
  options = {};
  Converted("b.SU", "c.sgy");
  EXPECT_EQ(Converted("c.sgy", "c.npy"), array);
  EXPECT_EQ(Converted("c.sgy", "c.csv"), table);
}

TEST_F(FileCommands, AModelSurvivesATripThroughEveryFormat) {
  Save("a.bin", BytesOfAll<double>({1.5, 2, 2.5, 1.5, 2.25, 3}, true));
  EXPECT_REFUSED(Converted("a.bin", "b.h5"), "shape");
  options.model.add_shape(2);
  options.model.add_shape(3);
  options.model.set_sample_type("float64");
  options.model.set_byte_order("big");
  options.model.set_units("km/s");
  EXPECT_REFUSED(Converted("a.bin", "b.h5"), "spacing");
  options.model.add_spacing(12.5);
  const std::string first = Converted("a.bin", "b.h5");
  options = {};
  Converted("b.h5", "c.sgy");
  Converted("c.sgy", "d.rsf");
  EXPECT_EQ(Converted("d.rsf", "e.h5"), first);
  EXPECT_EQ(Converted("e.h5", "f.f32"), BytesOfAll<float>({1500, 2000, 2500, 1500, 2250, 3000}));
  EXPECT_REFUSED(Converted("e.h5", "e.h5"), "is the input");
  EXPECT_REFUSED(Converted("e.h5", "e.png"), "extension");
}

TEST_F(FileCommands, ComponentsAndAuxiliaryTracesAreShownAndKeepTheirCodes) {
  SegyFixture survey = SmallSurvey();
  const std::array codes{101, 12, 14, 3, 12, 14};
  for (int trace = 0; trace < 6; ++trace) survey.traces[trace].fields[29] = codes[trace];
  Save("a.sgy", survey.Bytes());
  EXPECT_TRUE(
      Mentions(Inspected("a.sgy"), {"\"auxiliary_traces\": 1,", "\"dead_traces\": 1,",
                                    R"("components": {"vx": 2, "vz": 2})", "\"max\": 54,"}));
  Converted("a.sgy", "a.csv");
  for (const bool from_table : {false, true}) {
    if (from_table) options.traces.set_geometry(Path("a.csv"));
    const std::string bytes = Converted("a.sgy", "b.sgy");
    for (int trace = 0; trace < 6; ++trace) {
      EXPECT_EQ(bytes.substr(3600 + 260 * trace + 28, 2), survey.Short(codes[trace]));
      EXPECT_EQ(bytes.substr(3840 + 260 * trace, 20),
                BytesOfAll<float>(survey.traces[trace].samples, true));
    }
  }
  options.component = "pressure";
  EXPECT_REFUSED(Inspected("a.sgy"), "no pressure", "--component");
}

TEST_F(FileCommands, SeismicUnixIsWrittenInEitherByteOrder) {
  const SegyFixture survey = SmallSurvey();
  Save("a.sgy", survey.Bytes());
  for (const bool big : {false, true}) {
    options.su_byte_order = big ? "big" : "";
    const std::string bytes = Converted("a.sgy", "a.su");
    EXPECT_EQ(bytes.substr(114, 2), BytesOf(std::uint16_t{5}, big));
    EXPECT_EQ(bytes.substr(240, 20), BytesOfAll<float>(survey.traces[0].samples, big));
  }
  EXPECT_REFUSED(Converted("a.sgy", "b.sgy"), "--byte-order");
}

TEST_F(FileCommands, WeightingFactorsThatVaryAreApplied) {
  SegyFixture survey = SmallSurvey();
  Save("plain.sgy", survey.Bytes());
  for (int n = 0; n < 6; ++n) {
    survey.traces[n].fields[169] = n;
    for (float& sample : survey.traces[n].samples) sample *= static_cast<float>(1 << n);
  }
  Save("a.sgy", survey.Bytes());
  const std::string plain = Converted("plain.sgy", "plain.npy");
  Converted("a.sgy", "b.sgy");
  EXPECT_EQ(Converted("b.sgy", "b.npy"), plain);
  options.weighting = "ignore";
  EXPECT_NE(Converted("a.sgy", "a.npy"), plain);
}

}  // namespace
}  // namespace fwi
