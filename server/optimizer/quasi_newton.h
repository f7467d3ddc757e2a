#pragma once

#include <functional>
#include <span>
#include <vector>

#include "server/array/workspace.h"

namespace fwi {

/// A step s and the change of gradient y that it brought.
struct CurvaturePair {
  PagedArray step;
  PagedArray gradient_change;
  /// s . y, which is positive.
  double curvature = 0;
};

/// Applies a symmetric, positive semi-definite guess P of the inverse Hessian, in place.
using Preconditioner = std::function<void(std::vector<float>&)>;

/// H, the BFGS update of gamma P by `pairs`, oldest first. gamma = s . y / y . P y comes from the
/// newest pair, or, with `fixed_scale`, from the oldest: given every pair, that is full BFGS
/// without its dense matrix. It refers to its arguments, and holds no array of its own.
class InverseHessian {
 public:
  InverseHessian(std::span<const CurvaturePair> pairs, const Preconditioner& precondition,
                 bool fixed_scale, const Workspace& workspace);

  /// -H g by the two-loop recursion (Nocedal 1980), in the gradient's own memory.
  std::vector<float> Direction(std::vector<float> gradient) const;

 private:
  std::span<const CurvaturePair> pairs_;
  const Preconditioner& precondition_;
  const Workspace& workspace_;
  double gamma_ = 1;
};

}  // namespace fwi
