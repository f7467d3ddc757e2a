#pragma once

#include "worker/wave/scheme.h"

namespace fwi {

/// Reorders each plane of a 3D field and of the coefficients so that the top `depth` cells of its
/// rows lie side by side. The deeper cells follow, unchanged, in layers one cache line thick.
///
/// Processors fetch memory ahead in order, so to skip the end of each row would save no traffic.
void Compact(int depth, int threads, Scheme& scheme, Wavefield& field);

}  // namespace fwi
