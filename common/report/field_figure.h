#pragma once

#include <span>
#include <string>
#include <vector>

#include "common/plot/figure.h"
#include "common/report/slices.h"

namespace fwi {

/// The values of every plane, from which to choose one colour scale for all.
std::vector<std::span<const float>> ValuesOf(const std::vector<const Slices*>& fields);

/// A panel for each plane, true to scale. In 3D dashed lines show where the other two cross it.
/// Without `has_spacing` the axes count nodes.
Figure FieldFigure(const Slices& slices, const ColourScale& scale, const std::string& title,
                   bool has_spacing = true);

/// Axes that span a plane of the grid, with depth downwards and y upwards.
Panel PlanePanel(const Grid& grid, int across, int along, bool has_spacing = true);

}  // namespace fwi
