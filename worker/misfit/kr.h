#pragma once

#include "worker/misfit/misfit.h"

namespace fwi {

/// The Kantorovich-Rubinstein distance over each receiver line (Poncet et al. 2018, eq. 3),
///
///   J = dt * max over phi of sum phi (f - g),
///
/// where |phi| <= bound, and phi changes by at most velocity * dt from one sample to the next and
/// by at most their distance from one trace to the next. The adjoint source is dt * phi.
/// With no iterations it is least squares.
std::unique_ptr<Misfit> MakeKr(const KrOptions& options, int threads);

}  // namespace fwi
