#pragma once

#include <functional>
#include <span>
#include <vector>

#include "common/base/shared_array.h"

namespace fwi {

/// A step s and the change of gradient y that it brought, with s . y > 0.
struct CurvaturePair {
  SharedArray step;
  SharedArray gradient_change;
};

/// Applies a symmetric, positive semi-definite guess P of the inverse Hessian, in place.
using Preconditioner = std::function<void(std::vector<float>&)>;

/// -H g by the two-loop recursion (Nocedal 1980), where H is the BFGS update by `pairs`, oldest
/// first, of gamma P. gamma = s . y / y . P y comes from the newest pair, or, with `fixed_scale`,
/// from the oldest: given every pair, that is full BFGS without its dense matrix.
std::vector<float> QuasiNewtonDirection(std::span<const float> gradient,
                                        std::span<const CurvaturePair> pairs,
                                        const Preconditioner& precondition, bool fixed_scale);

}  // namespace fwi
