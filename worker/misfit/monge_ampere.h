#pragma once

#include <span>
#include <vector>

#include "worker/misfit/monge_ampere_scheme.h"

namespace fwi {

struct SquareTransport {
  double squared_distance = 0;
  /// The derivative with respect to the source density in each cell.
  std::vector<double> gradient;
};

/// W2^2 = integral of f |x - grad u|^2 between positive densities with a mean of 1, and its
/// derivative through the scheme's Jacobian (Yang et al. 2018, eq. 44 to 49).
/// Throws NumericalError when Newton's method does not converge.
SquareTransport TransportOnSquare(const UnitSquare& square, std::span<const double> source,
                                  std::span<const double> target, int threads);

}  // namespace fwi
