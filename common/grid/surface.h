#pragma once

#include <span>
#include <vector>

#include "common/grid/grid.h"

// A surface, such as the ground, is a z for each column of a grid, y fastest.

namespace fwi {

/// Its z under a point: linear between columns, and level beyond the grid.
double SurfaceAt(const Grid& grid, std::span<const float> surface, const Point& point);

/// The same at every column of another grid.
std::vector<float> ResampleSurface(const Grid& from, std::span<const float> surface,
                                   const Grid& to);

/// A surface through scattered points, of which those in one column count as their mean. In 2D it
/// joins them by straight lines and is level beyond the ends. In 3D it is their best plane plus a
/// membrane through what is left. There must be at least one point.
std::vector<float> SurfaceThrough(const Grid& grid, std::span<const Point> points);

}  // namespace fwi
