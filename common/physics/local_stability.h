#pragma once

#include "common/grid/window.h"
#include "common/physics/medium.h"
#include "common/physics/wave_plan.h"

namespace fwi {

/// A time step that is stable in this very medium: in the columns under `crop`, and in the
/// absorbing cells that copy their edges. `limits` are those of the crop. It is never shorter than
/// their StabilityLimit, which must expect the fastest vp, the largest epsilon and the sharpest
/// jump of density in one place.
double LocalStabilityLimit(const Medium& medium, const Window& crop, const MediumLimits& limits,
                           const WavePlan& plan);

}  // namespace fwi
