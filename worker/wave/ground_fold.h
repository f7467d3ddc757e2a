#pragma once

#include "worker/wave/node_weights.h"

namespace fwi {

/// Moves a point's weights from the air into the ground.
///
/// Pressure is zero on the ground and odd across it. Near the point it is therefore a sum of terms
///   n^a s^b t^c,   a odd,
/// with n the distance under the ground, and s and t distances along it. The weights that replace
/// those in the air are the smallest that give the same sum for every term up to some degree.
void FoldIntoGround(const Scheme& scheme, NodeWeights& weights);

}  // namespace fwi
