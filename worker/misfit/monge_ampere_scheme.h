#pragma once

#include <array>
#include <span>

#include "worker/misfit/box_means.h"

namespace fwi {

/// The unit square, cut into `traces` by `samples` equal cells with a value at each centre.
struct UnitSquare {
  int traces = 0;
  int samples = 0;

  int size() const { return traces * samples; }
  /// A cell and those round it: element 3 (dk + 1) + (di + 1) is dk traces and di samples away.
  /// The edges are mirrors, which is the Neumann condition.
  std::array<int, 9> Neighbours(int trace, int sample) const;
};

/// The derivatives of one cell's equation with respect to psi at its Neighbours.
using StencilRow = std::array<double, 9>;

/// The filtered, almost-monotone discretisation of
///
///   g(grad u) det(D^2 u) = f,   u = |x|^2 / 2 + psi convex,   grad psi . n = 0 on the edges
///
/// (Yang et al. 2018, eq. 34 to 43), for cells that need not be square. `mass` receives the left
/// side at each cell, and `jacobian` its derivatives.
///
/// g(grad u) is the mean of g over the box that the cell is mapped to. Where a peak meets a trough
/// that box is many cells long, and a point value would cost the scheme its monotonicity.
void PullBack(const UnitSquare& square, std::span<const double> psi, const BoxMeans& target,
              std::span<double> mass, std::span<StencilRow> jacobian, int threads);

}  // namespace fwi
