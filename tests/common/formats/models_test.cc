#include <hdf5.h>

#include <numeric>
#include <thread>

#include "common/formats/geometry/frame.h"
#include "common/formats/hdf5/hdf5_file.h"
#include "common/formats/models/model_reader.h"
#include "common/formats/models/model_writer.h"
#include "tests/common/formats/fixtures.h"

namespace fwi {
namespace {

constexpr Grid kSection{{12, 1, 7}, {12.5, 1, 5}, {-100, 0, 20}};
constexpr Grid kVolume{{4, 3, 5}, {25, 12.5, 10}, {512'000.25, 6'712'000, -30}};

Field Layered(const Grid& grid) {
  Field field{grid};
  for (std::size_t index = 0; index < grid.size(); ++index) {
    const auto [x, y, z] = grid.Node(index);
    field.values.push_back(static_cast<float>(1500 + 250 * z + 8 * x + 2 * y));
  }
  return field;
}

std::vector<float> XFastest(const Field& field) {
  std::vector<float> values;
  for (int z = 0; z < field.grid.shape[kZ]; ++z) {
    for (int x = 0; x < field.grid.shape[kX]; ++x)
      values.push_back(field.values[field.grid.Index(x, 0, z)]);
  }
  return values;
}

std::vector<float> Times(std::vector<float> values, double factor) {
  for (float& value : values) value = static_cast<float>(value * factor);
  return values;
}

class Models : public FileTest {
 protected:
  Field Read(const InputFile& file) {
    request.file = file;
    return ReadModel(request);
  }
  Field Read(const std::string& bytes) { return Read(Save("m", bytes)); }
  void ExpectSection(const Field& field, float tolerance = 0) const {
    ASSERT_EQ(field.grid, kSection);
    for (std::size_t i = 0; i < field.values.size(); ++i)
      ASSERT_NEAR(field.values[i], section.values[i], tolerance);
  }

  const Field section = Layered(kSection);
  ModelRequest request{
      .parameter = Parameter::kVp, .defaults = GridDefaults::Of(kSection), .resolver = Resolver()};
};

TEST_F(Models, ComeBackFromEveryFormatWithoutAnExtension) {
  for (const Grid& grid : {kSection, kVolume}) {
    for (const char* format : {"h5", "segy", "npy", "rsf", "raw"}) {
      SCOPED_TRACE(format);
      const bool says_grid = format != std::string("npy") && format != std::string("raw");
      request.defaults = says_grid ? GridDefaults() : GridDefaults::Of(grid);
      WriteModel(Layered(grid), Path("m"), ParseModelFormat(format));
      const Field field = Read(Named("m"));
      EXPECT_EQ(field.grid, grid);
      EXPECT_EQ(field.values, Layered(grid).values);
      EXPECT_EQ(DescribeModel(request).type, format);
    }
  }
}

TEST_F(Models, Hdf5HasTheSameBytesAtAnyTime) {
  WriteModel(section, Path("a.h5"), ModelFormat::kHdf5, "models/vp");
  // The library's timestamps count whole seconds.
  std::this_thread::sleep_for(std::chrono::milliseconds(1100));
  WriteModel(section, Path("b.h5"), ModelFormat::kHdf5, "models/vp");
  EXPECT_EQ(Contents("a.h5"), Contents("b.h5"));
  const Hdf5Reader file(Named("a.h5"));
  EXPECT_EQ(file.Shape("/models/vp"), (std::vector<std::int64_t>{12, 7}));
  EXPECT_EQ(file.NumberAttribute("/models/vp", "spacing"), (std::vector{12.5, 5.0}));
}

TEST_F(Models, DamageThatEndsTheHdf5LibraryIsRefusedByName) {
  WriteModel(section, Path("sound.h5"), ModelFormat::kHdf5);
  const std::string sound = Contents("sound.h5");
  const std::size_t heap = sound.find("GCOL");  // It holds the texts of the attributes.
  ASSERT_NE(heap, std::string::npos);
  // The heap's signature, and two bytes of a text's length: HDF5 1.10 loops on one and crashes on
  // the other.
  for (const int offset : {0, 24, 27}) {
    std::string damaged = sound;
    damaged[heap + offset] = '\xf1';
    EXPECT_REFUSED(Read(Save("m.h5", damaged)), "m.h5", "is damaged");
  }
}

TEST_F(Models, Hdf5DatasetIsChosenByNameOrAskedFor) {
  Hdf5Writer file;
  file.Write("/a/start", std::vector<double>(section.values.begin(), section.values.end()),
             {12, 7});
  file.Write("/rho", Times(section.values, 0.5), {12, 7});
  file.Save(Path("m"));
  ExpectSection(Read(Named("m")));
  file.Write("/true", Times(section.values, 2), {12, 7});
  file.Save(Path("m"));
  EXPECT_REFUSED(Read(Named("m")), "set dataset", "/a/start, /rho, /true");
  request.options.set_dataset("a/start");
  ExpectSection(Read(Named("m")));
  EXPECT_REFUSED(Read(Contents("m").substr(0, 1000)), "cut off");
  file.SetInteger("/", "otfwi_layout_version", 2);
  file.Save(Path("m"));
  EXPECT_REFUSED(Read(Named("m")), "version 2", "newer");
}

TEST_F(Models, Hdf5NeverLeadsToAnotherFileOrAHugeAllocation) {
  WriteModel(section, Path("other.h5"), ModelFormat::kHdf5);
  WriteModel(section, Path("other.f32"), ModelFormat::kRaw);
  const hid_t file = H5Fcreate(Path("m").c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
  H5Lcreate_external(Path("other.h5").c_str(), "/vp", file, "linked", H5P_DEFAULT, H5P_DEFAULT);
  const auto create = [&](const char* name, std::array<hsize_t, 2> shape, hid_t creation) {
    const hid_t space = H5Screate_simple(2, shape.data(), nullptr);
    H5Dclose(H5Dcreate2(file, name, H5T_NATIVE_FLOAT, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    H5Sclose(space);
  };
  const hid_t external = H5Pcreate(H5P_DATASET_CREATE);
  H5Pset_external(external, Path("other.f32").c_str(), 0, 12 * 7 * 4);
  create("stored", {12, 7}, external);
  create("hollow", {50'000, 50'000}, H5P_DEFAULT);
  create("huge", {1'000'000, 1'000'000}, H5P_DEFAULT);
  H5Pclose(external);
  H5Fclose(file);

  const Hdf5Reader reader(Named("m"));
  EXPECT_REFUSED(reader.ReadFloats("linked"), "another file");
  EXPECT_REFUSED(reader.ReadFloats("stored"), "other files");
  EXPECT_REFUSED(reader.ReadFloats("hollow"), "far more than");
  EXPECT_REFUSED(reader.ReadFloats("huge"), "limit");
}

TEST_F(Models, NumpyReadsInEitherOrderAndAnyType) {
  ExpectSection(Read(NpyBytes(">f8", false, "12, 7", BytesOfAll<double>(section.values, true))));
  ExpectSection(Read(NpyBytes("<f4", true, "12L, 7L", BytesOfAll<float>(XFastest(section)))));
  ExpectSection(Read(NpyBytes("<i2", false, "12, 1, 7", BytesOfAll<std::int16_t>(section.values))));
  ExpectSection(Read(NpyBytes("<f4", false, "84,", BytesOfAll<float>(section.values))));
  EXPECT_REFUSED(Read(NpyBytes("<c8", false, "12, 7", "")), "<c8");
  EXPECT_REFUSED(Read(NpyBytes("<f4", false, "99999, 99999", "1234")), "cut off");
}

TEST_F(Models, RsfFindsItsBinaryOnlyThroughTheResolver) {
  const std::string header =
      "sfspike rsf: me@host\n\tn1=9 in=\"stdout\"\nsfput\n\tn1=7 d1=0.005 o1=0.02 unit1=\"km\"\n"
      "\tn2=12 d2=0.0125 o2=-0.1 unit2=km n3=1 unit=\"km/s\" data_format=\"xdr_float\"\n";
  const std::string values = BytesOfAll<float>(Times(section.values, 1e-3), true);
  ExpectSection(Read(header + "in=\"stdin\"\n\f\f\004" + values), 1e-3);
  Save("v p@", values);
  ExpectSection(Read(header + "in=\"/var/elsewhere/v p@\"\n"), 1e-3);
  EXPECT_EQ(ModelCompanions(Named("m"), Resolver()).at(0).name, "v p@");
  std::filesystem::create_directory(Path("original"));
  Save("original/v p@", std::string(values.size(), '\0'));
  ExpectSection(Read(header + "in=\"" + Path("original/v p@").string() + "\"\n"), 1e-3);
  request.resolver = nullptr;
  EXPECT_REFUSED(Read(header + "in=\"" + Path("v p@").string() + "\"\n"), "its binary");
}

TEST_F(Models, RsfVolumeNeedsItsHorizontalAxesNamed) {
  const std::string file =
      "n1=2 d1=10 n2=3 d2=20 n3=4 d3=30\n\f\f\004" + BytesOfAll<float>(std::vector(24, 1500.0F));
  request.defaults = {};
  EXPECT_REFUSED(Read(file), "axes = \"yxz\"");
  request.defaults.shape = {3, 4, 2};
  EXPECT_EQ(Read(file).grid, (Grid{{3, 4, 2}, {20, 30, 10}}));
}

TEST_F(Models, SwappedBytesAreDiagnosedAndConvertedWhenDeclared) {
  const std::string swapped = BytesOfAll<float>(section.values, true);
  EXPECT_REFUSED(Read(swapped), "m: ", "byte_order");
  request.parameter = Parameter::kEpsilon;
  EXPECT_REFUSED(Read(BytesOfAll<float>(std::vector(84, 0.25F), true)), "byte_order");
  request.parameter = Parameter::kVp;
  request.options.set_byte_order("big");
  ExpectSection(Read(swapped));
}

TEST_F(Models, OtherUnitsAreDiagnosedAndConvertedWhenDeclared) {
  for (const auto& [parameter, unit, scale] : {std::tuple{Parameter::kVp, "km/s", 1000.0},
                                               {Parameter::kVp, "ft/s", 0.3048},
                                               {Parameter::kRho, "g/cm3", 1000.0}}) {
    const std::string bytes = BytesOfAll<float>(Times(section.values, 1 / scale));
    request.parameter = parameter;
    request.options.clear_units();
    EXPECT_REFUSED(Read(bytes), fmt::format("units = \"{}\"", unit));
    request.options.set_units(unit);
    ExpectSection(Read(bytes), 1e-3);
  }
  EXPECT_REFUSED(CheckConstant(Parameter::kVp, 1.5, "model.vp"), "km/s", "1500");
  EXPECT_REFUSED(CheckConstant(Parameter::kQp, NAN, "model.qp"), "finite");
}

TEST_F(Models, SwappedAxesAreDiagnosedAndConvertedWhenDeclared) {
  const std::string raw = BytesOfAll<float>(XFastest(section));
  const std::string npy = NpyBytes("<f4", false, "7, 12", raw);
  EXPECT_REFUSED(Read(raw), "axes = \"zx\"");
  EXPECT_REFUSED(Read(npy), "[7, 12]", "axes = \"zx\"");
  request.options.set_axes("zx");
  ExpectSection(Read(raw));
  ExpectSection(Read(npy));
  request = {.parameter = Parameter::kVp, .defaults = {.spacing = {10}}};
  EXPECT_REFUSED(Read(npy), "grows along x");
  request.options.set_axes("xz");
  EXPECT_EQ(Read(npy).grid.shape[kX], 7);
}

TEST_F(Models, AWrongShapeIsRefusedWithTheLikelyOne) {
  EXPECT_REFUSED(Read(BytesOfAll<double>(section.values)), "float64");
  EXPECT_REFUSED(Read(BytesOfAll<float>(Layered({{30, 1, 20}}).values)), "600 values", "84 nodes",
                 "[30, 20]");
  ExpectSection(Read(BytesOf(336) + BytesOfAll<float>(section.values) + BytesOf(336)));
  request.defaults.shape = {24, 25};
  EXPECT_REFUSED(Read(BytesOfAll<float>(Layered({{30, 1, 20}}).values)), "columns of 20",
                 "nz = 25");
  request.defaults.shape = {2'000'000'000, 2'000'000'000, 2'000'000'000};
  EXPECT_REFUSED(Read(BytesOfAll<float>(section.values)), "between 2 and 1000000");
}

TEST_F(Models, BadValuesAreRefusedAtTheirNode) {
  for (const float bad : {NAN, INFINITY, 0.0F, -999.25F, 1e30F}) {
    std::vector<float> values = section.values;
    values[kSection.Index(3, 0, 2)] = bad;
    EXPECT_REFUSED(Read(BytesOfAll<float>(values)), "node [3, 2]");
  }
  const Field epsilon{kSection, std::vector(84, 0.1F)};
  Field delta = epsilon;
  CheckAnisotropy(epsilon, delta);
  delta.values[1] = 0.11F;
  delta.values[8] = 0.2F;
  EXPECT_REFUSED(CheckAnisotropy(epsilon, delta), "2 nodes", "node [1, 1]");
}

TEST_F(Models, OnlyVpMustAgreeWithTheJobsGrid) {
  const Grid coarse{{5, 1, 3}, {40, 1, 20}};
  WriteModel(Layered(coarse), Path("m.h5"), ModelFormat::kHdf5, "any");
  WriteModel(Layered(coarse), Path("m.npy"), ModelFormat::kNpy);
  EXPECT_REFUSED(Read(Named("m.h5")), "[5, 3]", "[12, 7]");
  request.parameter = Parameter::kRho;
  EXPECT_EQ(Read(Named("m.h5")).grid, coarse);
  EXPECT_REFUSED(Read(Named("m.npy")), "spacing");
  request = {.parameter = Parameter::kVp, .defaults = {.spacing = {20}}};
  EXPECT_REFUSED(Read(Named("m.h5")), "40 m along x", "20 m");
}

TEST_F(Models, SegyColumnsFollowTheirCoordinatesOrElseTheJob) {
  SegyFixture file{.format = 1, .interval = 5000};
  for (int x = 11; x >= 0; --x) {
    const auto column = section.values.begin() + 7 * x;
    file.traces.push_back({{{71, -10}, {73, -1000 + 125 * x}, {109, 20}}, {column, column + 7}});
  }
  request.defaults = {};
  ExpectSection(Read(file.Bytes()));
  std::swap(file.traces[4], file.traces[5]);
  EXPECT_REFUSED(Read(file.Bytes()), "regular grid");

  std::swap(file.traces[4], file.traces[5]);
  std::ranges::reverse(file.traces);
  for (SegyFixture::Trace& trace : file.traces) trace.fields.clear();
  file.interval = 4000;
  EXPECT_REFUSED(Read(file.Bytes()), "spacing along x");
  request.defaults = GridDefaults::Of(kSection);
  ExpectSection(Read(file.Bytes()));
}

TEST_F(Models, ATurnedGridKeepsEveryColumnInItsPlace) {
  for (const Grid& grid : {kSection, kVolume}) {
    for (const double azimuth : {0, 30, 100, 200, 270}) {
      SCOPED_TRACE(azimuth);
      v1::Frame written;
      written.set_azimuth(azimuth);
      written.add_origin(400'000);
      written.add_origin(5'000'000);
      const Field field = Layered(grid);
      WriteModel(field, Path("m"), ModelFormat::kSegy, "vp", written);
      request.defaults = {};
      const Field again = Read(Named("m"));
      const Frame before(written, grid);
      const Frame after(DescribeModel(request).frame.value_or(v1::Frame()), again.grid);
      for (std::size_t index = 0; index < grid.size(); index += grid.shape[kZ]) {
        const auto [x, y, z] = grid.Node(index);
        const Point at =
            after.ToModel(before.ToSurvey({grid.Coordinate(kX, x), grid.Coordinate(kY, y), 0}));
        const auto node = [&](int axis) {
          return (at[axis] - again.grid.origin[axis]) / again.grid.spacing[axis];
        };
        ASSERT_NEAR(node(kX), std::round(node(kX)), 0.002);
        ASSERT_EQ(
            again.values.at(again.grid.Index(std::lround(node(kX)), std::lround(node(kY)), 0)),
            field.values[index]);
      }
    }
  }
}

TEST_F(Models, SurfacesAreInterpolatedToTheColumns) {
  const auto read = [&](const std::string& bytes, const Grid& grid) {
    request.file = Save("floor", bytes);
    return ReadSurface(request, grid);
  };
  const Grid line{{4, 1, 9}, {10, 1, 10}};
  const std::vector<float> slope{40, 45, 50, 50};
  EXPECT_EQ(read("x;depth\n20;50\n0;40\n", line), slope);
  EXPECT_EQ(read(BytesOfAll<float>(slope), line), slope);
  EXPECT_EQ(read(NpyBytes("<f8", false, "4,", BytesOfAll<double>(slope)), line), slope);
  EXPECT_REFUSED(read("0 -40\n30 -50\n", line), "sign");
  EXPECT_REFUSED(read("500000 40\n500030 50\n", line), "model's coordinates");

  const Grid block{{2, 3, 9}, {10, 10, 10}};
  const std::vector<float> plane{0, 1, 2, 10, 11, 12};
  EXPECT_EQ(read("x,y,z\n0,0,0\n10,0,10\n0,20,2\n10,20,12\n", block), plane);
  EXPECT_EQ(read(BytesOfAll<float>(plane), block), plane);
  EXPECT_REFUSED(read("x,y,z\n0,0,0\n10,0,10\n0,20,2\n", block), "Grid it");
}

TEST_F(Models, TheJobsGridAppliesToSegyWithRoundedPositions) {
  const Field volume = Layered({{9, 6, 5}, {1.25, 1.25, 1.25}});
  for (const Field& field : {Layered({{40, 1, 7}, {1.25, 1, 1.25}}), volume}) {
    const Grid& grid = field.grid;
    request.defaults = GridDefaults::Of(grid);
    SegyFixture file{.interval = 4816};
    for (int y = 0; y < grid.shape[kY]; ++y) {
      for (int x = 0; x < grid.shape[kX]; ++x) {
        const auto column = field.values.begin() + grid.Index(x, y, 0);
        file.traces.push_back(
            {{{73, 5 * (x + 1) / 4}, {77, 5 * y / 4}}, {column, column + grid.shape[kZ]}});
      }
    }
    file.traces.back().fields.clear();
    for (int pass = 0; pass < 2; ++pass) {
      const Field read = Read(file.Bytes());
      EXPECT_EQ(read.grid, grid);
      EXPECT_EQ(read.values, field.values);
      std::ranges::reverse(file.traces);
    }
    std::swap(file.traces[3], file.traces[4]);
    EXPECT_REFUSED(Read(file.Bytes()), "regular grid");
  }
}

TEST_F(Models, AMillimetreGridComesBackFromSegy) {
  const Field field = Layered({{12, 1, 7}, {2.5e-4, 1, 2.5e-4}});
  WriteModel(field, Path("m"), ModelFormat::kSegy);
  request.defaults = {};
  EXPECT_EQ(Read(Named("m")).grid, field.grid);
}

TEST_F(Models, ADepthStepThatSegyioMisreadsIsWarnedOf) {
  const auto warnings = [](double step, ModelFormat format) {
    return ModelWarnings({{4, 1, 4}, {step, 1, step}}, format, {});
  };
  EXPECT_TRUE(Mentions(warnings(40, ModelFormat::kSegy).at(0), {"depth step of 40 m", "segyio"}));
  EXPECT_TRUE(warnings(32, ModelFormat::kSegy).empty());
  EXPECT_TRUE(warnings(40, ModelFormat::kHdf5).empty());
}

TEST_F(Models, NetcdfPackingAndFileLevelUnitsAreApplied) {
  std::vector<float> packed = section.values;
  for (float& value : packed) value = (value - 1000) * 2;
  Hdf5Writer file;
  file.Write("/vp", packed, {12, 7});
  file.SetNumbers("/vp", "scale_factor", std::array{0.5});
  file.SetNumbers("/vp", "add_offset", std::array{1000.0});
  file.SetNumbers("/", "spacing", std::array{12.5 / 0.3048, 5 / 0.3048});
  file.SetText("/", "length_units", "ft");
  file.Save(Path("m"));
  ExpectSection(Read(Named("m")));
  file.SetNumbers("/vp", "_FillValue", std::array<double, 1>{packed[8]});
  file.Save(Path("m"));
  EXPECT_REFUSED(Read(Named("m")), "node [1, 1]");
  file.SetText("/vp", "length_units", "furlongs");
  file.Save(Path("m"));
  EXPECT_REFUSED(Read(Named("m")), "furlongs", "length_units");
}

TEST_F(Models, AModelInTimeIsRefused) {
  const std::string rest = " n1=7 d1=5 o1=20 n2=12 d2=12.5 o2=-100 in=stdin\n\f\f\004" +
                           BytesOfAll<float>(section.values);
  for (const std::string axis : {"label1=Time", "unit1=ms", "label1=\"Two-way time\""})
    EXPECT_REFUSED(Read(axis + rest), "is time", "length_units");
  ExpectSection(Read("label1=Time unit1=m" + rest));
  request.options.set_length_units("m");
  ExpectSection(Read("label1=Time unit1=s" + rest));
}

TEST_F(Models, TopographyIsKeptBesideTheModel) {
  for (const Grid& grid : {kSection, kVolume}) {
    const Field field = Layered(grid);
    std::vector<float> ground(grid.size() / grid.shape[kZ]);
    std::iota(ground.begin(), ground.end(), grid.origin[kZ] + 0.5);
    WriteModel(field, Path("m"), ModelFormat::kHdf5, "vp", {}, ground);
    for (const Parameter parameter : {Parameter::kVp, Parameter::kOther})
      EXPECT_EQ(ReadModel({.file = Named("m"), .parameter = parameter}).values, field.values);
    EXPECT_EQ(ReadSurface({.file = Named("m")}, grid), ground);
    EXPECT_EQ(ReadStoredGround(Named("m"), grid), ground);
  }
}

}  // namespace
}  // namespace fwi
