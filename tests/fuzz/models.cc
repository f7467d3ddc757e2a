// NumPy, RSF, raw and SEG-Y models, and surfaces. HDF5 has a target of its own.

#include <algorithm>
#include <array>
#include <cmath>

#include "common/formats/models/model_reader.h"
#include "common/formats/models/model_writer.h"
#include "tests/fuzz/harness.h"

using namespace fwi;

namespace {

constexpr Grid kSection{{4, 1, 3}, {10, 1, 10}};
constexpr Grid kVolume{{3, 2, 2}, {10, 10, 10}};

}  // namespace

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  for (const Grid& grid : {kSection, kVolume}) {
    for (const ModelFormat format : {ModelFormat::kSegy, ModelFormat::kNpy, ModelFormat::kRaw}) {
      AddSeed(fmt::format("{}d{}", grid.dimensions(), Extension(format)), [&](const auto& path) {
        WriteModel({grid, std::vector(12, 1500.0F)}, path, format);
      });
    }
  }
  AddTextSeed("rsf",
              "n1=3 d1=0.01 o1=0 unit1=\"km\" label1=Depth\nn2=2 d2=-10 o2=5 label2=x n3=2 d3=5\n"
              "unit=m/s data_format=\"native_short\" in=\"stdin\"\n\f\f\004" +
                  std::string(24, '\6'));
  AddTextSeed("rsf-pair", "n1=3 d1=10 n2=4 d2=10 data_format=xdr_float in=\"a/b@\"\n");
  AddTextSeed("surface", "x,y,depth\n0,0,5\n30,0,6\n0,10,5\n30,10,7\n");
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  FuzzInput input(data, size);
  if (input.bytes().find("\x89HDF") != std::string::npos) return -1;
  const Grid& grid = input.Take(2) == 0 ? kSection : kVolume;
  ModelRequest request{.file = input.File("input"),
                       .parameter = static_cast<Parameter>(input.Take(6))};
  request.resolver = [&](const std::string& name) { return input.File(name); };
  request.need_spacing = input.Take(2) == 1;
  if (input.Take(2) == 1) request.defaults = GridDefaults::Of(grid);
  if (const int axes = input.Take(4); axes > 0) {
    request.options.set_axes(std::array{"zx", "yxz", "zyx"}[axes - 1]);
  }
  if (input.Take(4) == 1) request.options.set_units("km/s");
  if (input.Take(4) == 1) request.options.set_sample_type("float16");
  if (input.Take(4) == 1) request.options.mutable_shape()->Resize(2, 3);

  AllowRefusal([&] {
    const Field field = ReadModel(request);
    Expect(field.grid == DescribeModel(request).grid, "the described grid");
    Expect(field.values.size() == field.grid.size(), "a value for each node");
    Expect(std::ranges::all_of(field.values, [](float x) { return std::isfinite(x); }),
           "finite values");
  });
  AllowRefusal([&] {
    Expect(ReadSurface(request, grid).size() == grid.size() / grid.shape[kZ],
           "a depth for each column");
  });
  AllowRefusal([&] { ModelCompanions(request.file, request.resolver); });
  return 0;
}
