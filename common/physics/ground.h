#pragma once

#include <algorithm>
#include <cmath>

#include "common/physics/medium.h"

namespace fwi {

/// A node less than this many cells under the ground is held at zero pressure like the air. Its
/// pressure would be next to zero, and the edge above it very stiff.
inline constexpr double kLeastNodeDepth = 0.15;

/// Cells from the top row down to the ground of a column. Higher ground lies on the top row.
inline double GroundLevel(const Medium& medium, int x, int y) {
  const Grid& grid = medium.grid;
  const double z = medium.ground[static_cast<std::size_t>(x) * grid.shape[kY] + y];
  return std::clamp<double>((z - grid.origin[kZ]) / grid.spacing[kZ], 0, grid.shape[kZ]);
}

/// The shallowest node of a column that is not air; 0 without topography. Nothing reads the
/// medium's values above it.
inline int FirstGroundNode(const Medium& medium, int x, int y) {
  if (medium.ground.empty()) return 0;
  return static_cast<int>(std::ceil(GroundLevel(medium, x, y) + kLeastNodeDepth));
}

}  // namespace fwi
