#pragma once

#include <cstdint>
#include <span>

#include "common/grid/grid.h"

namespace fwi {

/// In each depth slice, gives the free nodes whose illumination is below `fraction` of the
/// brightest the value of the nearest node whose illumination is not (Pladys et al. 2022). Of
/// equally near ones it takes the nearest in x, and then the first. Returns how many it changed.
std::size_t CutToStencil(const Grid& grid, std::span<const float> illumination, double fraction,
                         std::span<const std::uint8_t> fixed, std::span<float> values, int threads);

}  // namespace fwi
