#pragma once

#include "worker/misfit/misfit.h"

namespace fwi {

/// J = dt / 2 * sum of (f - g)^2.
std::unique_ptr<Misfit> MakeLeastSquares(int threads);

}  // namespace fwi
