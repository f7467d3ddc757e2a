#pragma once

#include <array>
#include <span>
#include <vector>

#include "common/grid/grid.h"

namespace fwi {

/// Gaussian smoothing whose standard deviation along each axis is width[axis] * scale[node] metres,
/// or just width[axis] when `scale` is empty.
///
/// It takes implicit steps of the diffusion equation, axis by axis, with closed edges. So it keeps
/// constants, costs the same at any width, and is symmetric and positive definite, as a
/// preconditioner must be.
void Smooth(const Grid& grid, const std::array<double, 3>& width, std::span<const float> scale,
            std::vector<float>& values);

}  // namespace fwi
