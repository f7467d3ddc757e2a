#pragma once

#include <array>
#include <string>
#include <vector>

#include "common/formats/models/stored_array.h"
#include "common/grid/grid.h"

namespace fwi {

/// How the values of a stored array fall on a grid.
struct ArrayGrid {
  Grid grid;
  bool has_spacing = true;
  /// The grid's axes in the order of storage, slowest first.
  std::vector<int> storage_order;
  std::array<bool, 3> reversed{};
  /// Neither an option, nor the file, nor a shape that fits only one way says which axis is which.
  bool order_assumed = false;
  /// The file is a flat list of values, so its shape is assumed too.
  bool shape_assumed = false;
};

/// Reconciles what the options, the file and the defaults say. A depth (Parameter::kDepth) has the
/// axes x and perhaps y; anything else has z too.
ArrayGrid ResolveGrid(const StoredArray& array, const ModelRequest& request);

/// Puts stored values in the grid's order.
std::vector<float> Arrange(std::vector<float> stored, const ArrayGrid& layout);

}  // namespace fwi
