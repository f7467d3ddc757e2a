#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "common/physics/layout.h"

namespace fwi {

/// What turns the sponge into a perfectly matched layer, in its uniaxial form.
///
/// Let Z delay by one step, and w = 1 - Z. Each axis is stretched by s_a = 1 + e_a / w, where the
/// loss e_a is zero in the crop. With each velocity scaled by the stretches of the other two axes,
///   w v_x = (s_y s_z / s_x) D_x g / density,      w s_x s_y s_z stress = modulus (strain rates).
/// The differences are those of the interior and each factor acts on one cell. So the scheme stays
/// its own transpose, and the gradient keeps its formula inside the layer too.
///
/// A damping of 1 / (1 + e) divides by s. That serves a velocity's own axis, and the stresses where
/// only one axis is stretched. Each further factor takes a running sum m of the rate r that it acts
/// on:
///   s r:     m <- m + r,               and r + e m is the result
///   r / s:   m <- (m + r) / (1 + e),   and the change of m is the result.
///
/// The sums must not leak, or the layer is no longer matched. It needs no taper of anisotropy:
/// without shear stress no wave's energy runs against its phase along an axis, which is what makes
/// such a layer unstable in a solid.
struct MatchedLayer {
  bool empty() const { return row_starts.empty(); }

  Interior interior;
  /// e at the nodes along each axis. It is zero in the padding of a row.
  std::array<std::vector<float>, 3> loss;
  /// Where each row's sums begin in Wavefield::layer_sums: the velocities', then the stresses'.
  std::vector<std::array<std::ptrdiff_t, 2>> row_starts;
};

}  // namespace fwi
