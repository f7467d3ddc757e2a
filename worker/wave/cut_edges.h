#pragma once

#include "worker/wave/scheme.h"

namespace fwi {

/// Makes the pressure vanish on `scheme.ground`, between the nodes (after Gibou et al. 2002).
///
/// Air has no modulus, so its stresses stay zero. A difference that reaches into it is then too
/// small, and the buoyancy of its edge is scaled so that a pressure which falls linearly to zero at
/// the ground is exact. Only diagonal terms change, so the scheme stays its own transpose.
///
/// A node just under the ground would now oscillate too fast for the time step. Its modulus is
/// lowered until it does not, which changes little because its pressure is nearly zero. So
/// topography costs no time step.
void CutEdgesAtGround(const MediumLimits& limits, Arena& arena, Scheme& scheme);

}  // namespace fwi
