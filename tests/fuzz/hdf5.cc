// Our reading of HDF5 models. The input is a recipe for a sound file with odd contents, since
// damaged bytes would test the library's parser, which ForeignHdf5 keeps in a child process.

#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <cmath>

#include "common/formats/hdf5/hdf5_handle.h"
#include "common/formats/models/model_reader.h"
#include "tests/fuzz/harness.h"
#include "tests/support/scratch_folder.h"

using namespace fwi;

namespace {

constexpr const char* kDatasets[] = {"vp", "a/VP", "rho", "topography", "image", "x", "\xff\n"};
constexpr const char* kAttributes[] = {"spacing",
                                       "origin",
                                       "axes",
                                       "units",
                                       "length_units",
                                       "frame_origin",
                                       "add_offset",
                                       "_FillValue",
                                       "missing_value",
                                       "frame_azimuth",
                                       "scale_factor",
                                       "_Unsigned",
                                       "otfwi_layout_version"};
constexpr const char* kTexts[] = {"xz", "zx",   "xyz", "tx", "zz",   "xyzt",
                                  "",   "km/s", "ft",  "m",  "true", "\xff{}"};
constexpr double kNumbers[] = {1500, 10, 1, 0, -10, 2.5, 1e-300, 1e300, 1e20, NAN, INFINITY};
constexpr std::size_t kMostValues = 4096;

class OddFile {
 public:
  OddFile(FuzzedDataProvider& recipe, const std::filesystem::path& path)
      : recipe_(recipe), file_(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT)) {
    H5Pset_create_intermediate_group(*links_, 1);
    for (int count = UpTo(2); count >= 0; --count) AddDataset();
    for (int count = UpTo(3); count > 0; --count) AddAttribute(*file_);
    if (UpTo(7) == 1) H5Lcreate_soft(Name(), *file_, Name(), *links_, H5P_DEFAULT);
    if (UpTo(7) == 1)
      H5Lcreate_external(path.c_str(), Name(), *file_, Name(), *links_, H5P_DEFAULT);
    if (UpTo(7) == 1) H5Lcreate_hard(*file_, "/", *file_, Name(), *links_, H5P_DEFAULT);
  }

 private:
  int UpTo(int most) { return recipe_.ConsumeIntegralInRange(0, most); }
  const char* Name() { return recipe_.PickValueInArray(kDatasets); }

  Hdf5Handle Type() {
    const hid_t types[] = {H5T_IEEE_F32LE, H5T_IEEE_F64BE, H5T_STD_I16BE, H5T_STD_U8LE,
                           H5T_STD_U64LE,  H5T_STD_B8LE,   H5T_C_S1,      H5T_NATIVE_LDOUBLE};
    return Hdf5Handle(H5Tcopy(recipe_.PickValueInArray(types)));
  }

  Hdf5Handle Space(int most_axes) {
    if (UpTo(15) == 1) return Hdf5Handle(H5Screate(H5S_NULL));
    std::vector<hsize_t> shape(UpTo(most_axes));
    for (hsize_t& extent : shape)
      extent = recipe_.PickValueInArray<hsize_t>({3, 4, 2, 1, 0, 3'000'000'000, 1ULL << 32});
    return Hdf5Handle(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  }

  /// Nothing for a space that is too large to fill.
  std::vector<double> Numbers(const Hdf5Handle& space) {
    const auto count = static_cast<std::size_t>(H5Sget_simple_extent_npoints(*space));
    if (count == 0 || count > kMostValues) return {};
    std::vector<double> values(count, recipe_.PickValueInArray(kNumbers));
    values.back() = recipe_.PickValueInArray(kNumbers);
    return values;
  }

  void AddDataset() {
    const Hdf5Handle space = Space(4);
    const Hdf5Handle creation(H5Pcreate(H5P_DATASET_CREATE));
    if (recipe_.ConsumeBool()) {
      const std::array<hsize_t, 4> chunk{1, 1, 1, 1};
      H5Pset_chunk(*creation, H5Sget_simple_extent_ndims(*space), chunk.data());
      H5Pset_deflate(*creation, 1);
    }
    const Hdf5Handle dataset(
        H5Dcreate2(*file_, Name(), *Type(), *space, *links_, *creation, H5P_DEFAULT));
    if (const std::vector<double> values = Numbers(space); !values.empty())
      H5Dwrite(*dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
    for (int count = UpTo(6); count > 0; --count) AddAttribute(*dataset);
  }

  void AddAttribute(hid_t object) {
    const char* const name = recipe_.PickValueInArray(kAttributes);
    const auto write = [&](const Hdf5Handle& type, const Hdf5Handle& space, hid_t given,
                           const void* values) {
      const Hdf5Handle attribute(H5Acreate2(object, name, *type, *space, H5P_DEFAULT, H5P_DEFAULT));
      H5Awrite(*attribute, given, values);
    };
    if (recipe_.ConsumeBool()) {
      const char* const text = recipe_.PickValueInArray(kTexts);
      const bool variable = recipe_.ConsumeBool();
      const Hdf5Handle type(H5Tcopy(H5T_C_S1));
      H5Tset_size(*type, variable ? H5T_VARIABLE : std::string_view(text).size());
      write(type, Hdf5Handle(H5Screate(H5S_SCALAR)), *type,
            variable ? static_cast<const void*>(&text) : text);
      return;
    }
    const Hdf5Handle space = Space(2);
    if (const std::vector<double> values = Numbers(space); !values.empty())
      write(Type(), space, H5T_NATIVE_DOUBLE, values.data());
  }

  FuzzedDataProvider& recipe_;
  Hdf5Handle file_;
  Hdf5Handle links_{H5Pcreate(H5P_LINK_CREATE)};
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const ScratchFolder folder;
  FuzzedDataProvider recipe(data, size);
  ModelRequest request{.file = {folder.path() / "model.h5", "model.h5"},
                       .parameter = static_cast<Parameter>(recipe.ConsumeIntegralInRange(0, 5))};
  const Grid grid{{3, recipe.ConsumeBool() ? 3 : 1, 3}, {10, 10, 10}};
  request.need_spacing = recipe.ConsumeBool();
  if (recipe.ConsumeBool()) request.defaults = GridDefaults::Of(grid);
  if (recipe.ConsumeBool()) request.options.set_dataset(recipe.PickValueInArray(kDatasets));
  {
    const auto lock = LockHdf5();
    const OddFile written(recipe, request.file.path);
  }

  AllowRefusal([&] {
    const Field field = ReadModel(request);
    const ModelDescription description = DescribeModel(request);
    Expect(field.grid == description.grid, "the described grid");
    Expect(field.values.size() == field.grid.size(), "a value for each node");
    const auto finite = [](double value) { return std::isfinite(value); };
    Expect(std::ranges::all_of(field.values, finite), "finite values");
    Expect(std::ranges::all_of(field.grid.spacing, finite) &&
               std::ranges::all_of(field.grid.origin, finite),
           "a finite grid");
    const std::size_t ground = ReadStoredGround(request.file, field.grid).size();
    Expect(ground == 0 || ground == field.grid.size() / field.grid.shape[kZ],
           "a ground for each column");
  });
  AllowRefusal([&] {
    Expect(ReadSurface(request, grid).size() == grid.size() / grid.shape[kZ],
           "a depth for each column");
  });
  return 0;
}
