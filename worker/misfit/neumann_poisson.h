#pragma once

#include <span>
#include <vector>

#include "worker/misfit/cosine_transform.h"

namespace fwi {

/// Solves (screening I + time_weight Dt' Dt + Dx' diag(lateral_weights) Dx) x = b exactly, where Dt
/// and Dx take differences between neighbouring samples and neighbouring traces. A cosine transform
/// in time leaves a tridiagonal system for each frequency, so the traces may be unevenly spaced.
class NeumannPoisson {
 public:
  /// There is one trace more than lateral weights. `samples` is best a FastFftLength.
  NeumannPoisson(int samples, double screening, double time_weight,
                 std::vector<double> lateral_weights, int threads);

  /// Replaces b, trace after trace, by x. With no screening, b must sum to zero and x is right up
  /// to a constant.
  void Solve(std::span<double> values) const;

 private:
  int samples_;
  int traces_;
  int threads_;
  std::vector<double> lateral_weights_;
  std::vector<double> inverse_pivots_;
  CosineTransform cosines_;
};

}  // namespace fwi
