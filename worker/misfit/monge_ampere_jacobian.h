#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "worker/misfit/monge_ampere_scheme.h"

namespace fwi {

/// The linear systems of Newton's method and of the adjoint. The matrix is the scheme's Jacobian
/// with 1 taken off its first column: the unknown constant in psi absorbs what mass the scheme
/// fails to conserve (u_0 in Yang et al. 2018, eq. 38).
///
/// For uniform densities the Jacobian is the Laplacian, so BiCGSTAB preconditioned by a fast
/// Poisson solve needs few iterations.
class MongeAmpereJacobian {
 public:
  MongeAmpereJacobian(const UnitSquare& square, int threads);
  ~MongeAmpereJacobian();

  void Assemble(std::span<const StencilRow> rows);

  /// Tries to reduce the residual by `tolerance`, and leaves the caller to judge the result.
  std::vector<double> Solve(std::span<const double> right, double tolerance) const;
  /// Reduces the residual by `tolerance`, or returns nothing.
  std::optional<std::vector<double>> SolveTransposed(std::span<const double> right,
                                                     double tolerance) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace fwi
