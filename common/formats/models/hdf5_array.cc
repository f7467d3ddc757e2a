#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/formats/hdf5/foreign_hdf5.h"
#include "common/formats/hdf5/hdf5_file.h"
#include "common/formats/io/signature.h"
#include "common/formats/io/words.h"
#include "common/formats/models/model_writer.h"
#include "common/formats/models/stored_array.h"
#include "common/formats/text/decode.h"

namespace fwi {
namespace {

std::string LeafOf(const std::string& dataset) {
  return LowerCase(dataset.substr(dataset.rfind('/') + 1));
}

std::string ChooseDataset(const ForeignHdf5& file, const ModelRequest& request) {
  const v1::ModelFile& options = request.options;
  if (options.has_dataset() && file.Has(options.dataset())) return options.dataset();
  std::vector<std::string> all = file.Datasets();
  if (!options.has_dataset()) {
    std::vector<std::string> named;
    std::vector<std::string> arrays;
    bool has_ground = false;
    for (const std::string& dataset : all) {
      if (dataset == kTopographyDataset) {
        has_ground = true;
        continue;
      }
      if (LeafOf(dataset) == Name(request.parameter)) named.push_back(dataset);
      // A file's only array is still not this parameter when it is named after another.
      const bool is_another = ParameterNamed(LeafOf(dataset)) != Parameter::kOther &&
                              request.parameter != Parameter::kOther;
      if (!is_another && (all.size() == 1 || file.Shape(dataset).size() > 1))
        arrays.push_back(dataset);
    }
    if (named.size() == 1) return named.front();
    if (request.parameter == Parameter::kOther && file.Has(kImageDataset)) return kImageDataset;
    if (has_ground && request.parameter == Parameter::kDepth) return kTopographyDataset;
    if (arrays.size() == 1) return arrays.front();
  }
  for (std::string& dataset : all) dataset = Snippet(dataset);
  if (all.size() > 20) {
    all.resize(20);
    all.emplace_back("...");
  }
  throw InputError(
      "{}: {}. It holds {}.", request.file.name,
      options.has_dataset()
          ? fmt::format("has no dataset {}", Snippet(options.dataset()))
          : fmt::format("set dataset to the one that holds {}", Name(request.parameter)),
      all.empty() ? "no arrays of numbers of its own" : Joined(all, ", "));
}

// NetCDF packs a value as (value - add_offset) / scale_factor, and marks those that it lacks.
class NetcdfPacking {
 public:
  NetcdfPacking(const ForeignHdf5& file, const std::string& name, const std::string& dataset) {
    const auto one = [&](const char* attribute, double otherwise) {
      const std::vector<double> values = file.NumberAttribute(dataset, attribute);
      if (values.size() == 1) return values.front();
      if (values.empty() && !file.TextAttribute(dataset, attribute)) return otherwise;
      throw InputError("{}: attribute {} of {} must be one number.", name, attribute,
                       Snippet(dataset));
    };
    scale_ = one("scale_factor", 1);
    offset_ = one("add_offset", 0);
    for (const char* const attribute : {"_FillValue", "missing_value"}) {
      for (const double mark : file.NumberAttribute(dataset, attribute))
        missing_.push_back(static_cast<float>(mark));
    }
    if (LowerCase(file.TextAttribute(dataset, "_Unsigned").value_or("")) == "true") {
      throw InputError("{}: {} holds unsigned integers as signed ones. Save it as floats.", name,
                       Snippet(dataset));
    }
  }

  /// A missing value becomes NaN, which is refused with its node.
  std::vector<float> Unpack(std::vector<float> values) const {
    for (const float mark : missing_) std::ranges::replace(values, mark, NAN);
    if (scale_ == 1 && offset_ == 0) return values;
    for (float& value : values) value = static_cast<float>(value * scale_ + offset_);
    return values;
  }

 private:
  double scale_ = 1;
  double offset_ = 0;
  std::vector<float> missing_;
};

template <typename Reader>
std::vector<float> GroundIn(const Reader& file, const Grid& grid) {
  std::vector<std::int64_t> columns{grid.shape[kX]};
  if (grid.dimensions() == 3) columns.push_back(grid.shape[kY]);
  if (!file.Has(kTopographyDataset) || file.Shape(kTopographyDataset) != columns) return {};
  return file.ReadFloats(kTopographyDataset);
}

}  // namespace

std::vector<float> ReadStoredGround(const Hdf5Reader& file, const Grid& grid) {
  return GroundIn(file, grid);
}

std::vector<float> ReadStoredGround(const InputFile& file, const Grid& grid) {
  if (ReadSignature(FileReader(file)) != Signature::kHdf5) return {};
  return GroundIn(ForeignHdf5(file), grid);
}

StoredArray OpenHdf5Array(const ModelRequest& request) {
  const ForeignHdf5 file(request.file);
  const auto version = file.NumberAttribute("/", "otfwi_layout_version");
  if (!version.empty() && version.front() > kModelLayoutVersion) {
    throw InputError(
        "{}: has layout version {} from a newer otfwi; this one reads up to {}. Upgrade it.",
        request.file.name, version.front(), kModelLayoutVersion);
  }
  const std::string dataset = ChooseDataset(file, request);
  const auto numbers = [&](const std::string& name) {
    auto values = file.NumberAttribute(dataset, name);
    return values.empty() ? file.NumberAttribute("/", name) : values;
  };
  const auto text = [&](const std::string& name) {
    auto value = file.TextAttribute(dataset, name);
    return value ? value : file.TextAttribute("/", name);
  };
  StoredArray array{.type = "h5",
                    .encoding = "dataset " + Snippet(dataset),
                    .label = dataset,
                    .units = text("units").value_or("")};

  const std::vector<std::int64_t> shape = file.Shape(dataset);
  const std::vector<double> spacing = numbers("spacing");
  const std::vector<double> origin = numbers("origin");
  const auto for_axis = [&](const std::vector<double>& values, std::size_t axis,
                            std::string_view name, bool overridden) -> std::optional<double> {
    if (values.empty() || overridden) return std::nullopt;
    if (values.size() == 1 || values.size() == shape.size()) return values[axis % values.size()];
    throw InputError("{}: attribute {} has {} values for {} axes. Override it with {}.",
                     request.file.name, name, values.size(), shape.size(), name);
  };
  const std::string axes = LowerCase(text("axes").value_or(""));
  const auto length_units = text("length_units");
  if (length_units && !UnitScale(Quantity::kLength, *length_units) &&
      !request.options.has_length_units()) {
    throw InputError("{}: its length_units, \"{}\", is not {}. Overrule it with length_units.",
                     request.file.name, Snippet(*length_units), KnownUnits(Quantity::kLength));
  }
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    array.axes.push_back(
        {.count = shape[axis],
         .spacing = for_axis(spacing, axis, "spacing", !request.options.spacing().empty()),
         .origin = for_axis(origin, axis, "origin", !request.options.origin().empty()),
         .unit = length_units ? UnitScale(Quantity::kLength, *length_units) : std::nullopt,
         .name = axes.size() == shape.size() ? axes[axis] : '\0',
         .is_time = axes.size() == shape.size() && axes[axis] == 't'});
  }

  const std::vector<double> azimuth = numbers("frame_azimuth");
  const std::vector<double> pivot = numbers("frame_origin");
  if (!azimuth.empty() || !pivot.empty()) array.frame.emplace();
  if (!azimuth.empty()) array.frame->set_azimuth(azimuth.front());
  for (const double coordinate : pivot) array.frame->add_origin(coordinate);

  array.read = [input = request.file, dataset,
                packing = NetcdfPacking(file, request.file.name, dataset)] {
    return packing.Unpack(ForeignHdf5(input).ReadFloats(dataset));
  };
  return array;
}

}  // namespace fwi
