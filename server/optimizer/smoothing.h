#pragma once

#include <array>
#include <span>

#include "common/grid/grid.h"

namespace fwi {

/// How many cells the first and the last node along each axis stand for. Their values are sums over
/// that many, and come out as values for one.
using EdgeMass = std::array<std::array<double, 2>, 3>;
inline constexpr EdgeMass kPlainEdges{{{1, 1}, {1, 1}, {1, 1}}};

/// Gaussian smoothing whose standard deviation along each axis is width[axis] * scale[node] metres,
/// or just width[axis] when `scale` is empty.
///
/// It takes implicit steps of the diffusion equation, axis by axis, with closed edges. So it keeps
/// what is constant for each cell, costs the same at any width, and is symmetric and positive
/// definite, as a preconditioner must be. It needs no memory of the model's size, and `threads`
/// does not change the result.
void Smooth(const Grid& grid, const std::array<double, 3>& width, std::span<const float> scale,
            std::span<float> values, const EdgeMass& edge_mass = kPlainEdges, int threads = 1);

}  // namespace fwi
