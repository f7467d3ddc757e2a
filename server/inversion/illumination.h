#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/grid/grid.h"

namespace fwi {

/// The geometric mean of the pseudo-Hessian and its counterpart for the receivers, which is large
/// only where both kinds of wave arrive (after Kamath et al. 2021).
std::vector<double> TwoWayIllumination(std::span<const double> source,
                                       std::span<const double> receiver, std::span<const float> vp);

/// Adds one batch's two-way illumination to `light`, scaled to a peak of 1 and without its factor
/// vp^-6, by which a fast body would pass for a dark one.
std::vector<float> AddLight(std::vector<float> light, std::span<const double> two_way,
                            std::span<const float> vp);

/// Raises each node to at least the mean of those within `width` times its vp. On a free surface,
/// or in any null of the wavefield, the preconditioner would otherwise blow up what smoothing leaks
/// in.
void FillNulls(const Grid& grid, double width, std::span<const float> vp,
               std::vector<double>& hessian);

/// Square roots of a diagonal preconditioner, 1 / sqrt(hessian / its mean + a water level), and 0
/// on fixed nodes. An empty `hessian` gives ones.
std::vector<float> PreconditionerWeights(std::span<const double> hessian,
                                         std::span<const std::uint8_t> fixed);

/// In each depth slice, gives the free nodes whose light is below `fraction` of the brightest the
/// value of the nearest node whose light is not (Pladys et al. 2022). Returns how many it changed.
std::size_t CutToStencil(const Grid& grid, std::span<const float> light, double fraction,
                         std::span<const std::uint8_t> fixed, std::vector<float>& vp);

}  // namespace fwi
