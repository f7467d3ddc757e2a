#include "common/formats/models/model_reader.h"

#include <utility>

#include "common/base/error.h"
#include "common/formats/models/array_grid.h"
#include "common/formats/models/storage_order.h"
#include "common/formats/models/stored_array.h"

namespace fwi {
namespace {

// To SI units; nothing when neither the options nor the file give a unit.
std::optional<double> ValueScale(const StoredArray& array, const ModelRequest& request) {
  const Quantity quantity = QuantityOf(request.parameter);
  if (!request.options.has_units()) return UnitScale(quantity, array.units);
  if (const auto scale = UnitScale(quantity, request.options.units())) return scale;
  throw InputError("{}: units = \"{}\" does not apply to {}, which takes {}.", request.file.name,
                   request.options.units(), Name(request.parameter), KnownUnits(quantity));
}

}  // namespace

GridDefaults GridDefaults::Of(const Grid& grid) {
  GridDefaults defaults;
  for (const int axis : grid.axes()) {
    defaults.shape.push_back(grid.shape[axis]);
    defaults.spacing.push_back(grid.spacing[axis]);
    defaults.origin.push_back(grid.origin[axis]);
  }
  return defaults;
}

ModelDescription DescribeModel(const ModelRequest& request) {
  StoredArray array = OpenArray(request);
  const ArrayGrid layout = ResolveGrid(array, request);
  return {.grid = layout.grid,
          .has_spacing = layout.has_spacing,
          .frame = std::move(array.frame),
          .type = array.type,
          .encoding = array.encoding,
          .label = array.label,
          .companions = array.companions};
}

Field ReadModel(const ModelRequest& request) {
  const StoredArray array = OpenArray(request);
  const ArrayGrid layout = ResolveGrid(array, request);
  const std::optional<double> scale = ValueScale(array, request);
  Field field{layout.grid, Arrange(array.read(), layout)};

  const std::string& name = request.file.name;
  // A gradient's values may have any exponent, so nothing shows that their bytes are swapped.
  const bool has_range = request.parameter != Parameter::kOther;
  if (array.may_be_swapped && has_range) CheckByteOrder(request.parameter, field, name);
  if (scale.value_or(1) != 1) {
    for (float& value : field.values) value = static_cast<float>(value * *scale);
  }
  CheckValues(request.parameter, field, name, /*has_unit=*/scale.has_value());
  if (layout.order_assumed && has_range) {
    CheckStorageOrder(field, layout.shape_assumed, request.parameter == Parameter::kVp, name,
                      JobKey(request.parameter));
  }
  return field;
}

}  // namespace fwi
