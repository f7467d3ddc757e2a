#pragma once

#include "worker/misfit/misfit.h"

namespace fwi {

/// The sum over traces of the squared quadratic Wasserstein distance, in s^2,
///
///   J = integral of (t - G^-1(F(t)))^2 p(t) dt        (Yang et al. 2018, eq. 29),
///
/// where p and q are the normalised synthetic and observed traces, constant over each sample's
/// cell, and F and G are their integrals. The value and the derivative are exact, in O(N).
std::unique_ptr<Misfit> MakeW2(const W2Options& options, int threads);

}  // namespace fwi
