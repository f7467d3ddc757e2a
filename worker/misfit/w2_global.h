#pragma once

#include "worker/misfit/misfit.h"

namespace fwi {

/// The sum over receiver lines of W2^2 between (f + c) and (g + c), each taken as a density on the
/// unit square that the line and the record span (Yang et al. 2018, eq. 34 to 49).
std::unique_ptr<Misfit> MakeGlobalW2(const W2Options& options, int threads);

}  // namespace fwi
