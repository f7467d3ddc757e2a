#pragma once

#include "worker/misfit/misfit.h"

namespace fwi {

/// Graph-space optimal transport (Metivier and Brossier 2021, eq. 12 and 14). For each trace,
///
///   J = dt / 2 * min over permutations s of sum (A / tau)^2 (t_i - t_s(i))^2 + (f_i - g_s(i))^2.
///
/// GsotScaling::kTime multiplies each term by (tau / A)^2 and by the rms of the observed trace
/// (Pladys et al. 2022, eq. 9 to 12).
std::unique_ptr<Misfit> MakeGsot(const GsotOptions& options, int threads);

/// The same with one permutation for each receiver line, and (A / lateral)^2 (x_k - x_l)^2 added
/// for a move between traces (Metivier and Brossier 2021, eq. 15 and 16).
std::unique_ptr<Misfit> MakeGatherGsot(const GsotOptions& options, int threads);

}  // namespace fwi
