#include <algorithm>

#include "common/base/error.h"
#include "common/formats/hdf5/hdf5_file.h"
#include "common/formats/io/words.h"
#include "common/formats/models/model_writer.h"
#include "common/formats/models/stored_array.h"
#include "common/formats/text/decode.h"

namespace fwi {
namespace {

std::string LeafOf(const std::string& dataset) {
  return LowerCase(dataset.substr(dataset.rfind('/') + 1));
}

std::string ChooseDataset(const Hdf5Reader& file, const ModelRequest& request) {
  const v1::ModelFile& options = request.options;
  if (options.has_dataset() && file.Has(options.dataset())) return options.dataset();
  std::vector<std::string> all = file.Datasets();
  if (!options.has_dataset()) {
    std::vector<std::string> named;
    std::vector<std::string> arrays;
    for (const std::string& dataset : all) {
      if (LeafOf(dataset) == Name(request.parameter)) named.push_back(dataset);
      // A file's only array is still not this parameter when it is named after another.
      const bool is_another = ParameterNamed(LeafOf(dataset)) != Parameter::kOther &&
                              request.parameter != Parameter::kOther;
      if (!is_another && (all.size() == 1 || file.Shape(dataset).size() > 1))
        arrays.push_back(dataset);
    }
    if (named.size() == 1) return named.front();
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

}  // namespace

StoredArray OpenHdf5Array(const ModelRequest& request) {
  const Hdf5Reader file(request.file);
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
  StoredArray array{.type = "h5",
                    .encoding = "dataset " + Snippet(dataset),
                    .label = dataset,
                    .units = file.TextAttribute(dataset, "units").value_or("")};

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
  const std::string axes = LowerCase(file.TextAttribute(dataset, "axes").value_or(""));
  const auto length_units = file.TextAttribute(dataset, "length_units");
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    array.axes.push_back(
        {.count = shape[axis],
         .spacing = for_axis(spacing, axis, "spacing", !request.options.spacing().empty()),
         .origin = for_axis(origin, axis, "origin", !request.options.origin().empty()),
         .unit = length_units ? UnitScale(Quantity::kLength, *length_units) : std::nullopt,
         .name = axes.size() == shape.size() ? axes[axis] : '\0'});
  }

  const std::vector<double> azimuth = numbers("frame_azimuth");
  const std::vector<double> pivot = numbers("frame_origin");
  if (!azimuth.empty() || !pivot.empty()) array.frame.emplace();
  if (!azimuth.empty()) array.frame->set_azimuth(azimuth.front());
  for (const double coordinate : pivot) array.frame->add_origin(coordinate);

  array.read = [input = request.file, dataset] { return Hdf5Reader(input).ReadFloats(dataset); };
  return array;
}

}  // namespace fwi
