#include "worker/misfit/neumann_poisson.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "worker/misfit/parallel.h"

namespace fwi {

NeumannPoisson::NeumannPoisson(int samples, double screening, double time_weight,
                               std::vector<double> lateral_weights, int threads)
    : samples_(samples),
      traces_(static_cast<int>(lateral_weights.size()) + 1),
      threads_(threads),
      lateral_weights_(std::move(lateral_weights)),
      inverse_pivots_(static_cast<std::size_t>(traces_) * samples),
      cosines_(samples) {
  for (int mode = 0; mode < samples; ++mode) {
    const double sine = std::sin(0.5 * std::numbers::pi * mode / samples);
    const double diagonal = screening + 4 * time_weight * sine * sine;
    // The pivot less the weight to the next trace, in a form that never subtracts.
    double excess = diagonal;
    for (int k = 0; k < traces_; ++k) {
      const double weight = k + 1 < traces_ ? lateral_weights_[k] : 0;
      const double inverse = excess + weight > 0 ? 1 / (excess + weight) : 0;
      inverse_pivots_[static_cast<std::size_t>(k) * samples + mode] = inverse;
      excess = diagonal + weight * excess * inverse;
    }
  }
}

void NeumannPoisson::Solve(std::span<double> values) const {
  const int n = samples_;
  const auto trace = [&](int k) { return values.data() + static_cast<std::size_t>(k) * n; };
  const auto pivots = [&](int k) { return &inverse_pivots_[static_cast<std::size_t>(k) * n]; };
  const auto transform = [&](void (CosineTransform::*direction)(std::span<double>) const) {
    ForEachRange(traces_, 16, threads_,
                 [&](int first, int end) { (cosines_.*direction)({trace(first), trace(end)}); });
  };

  transform(&CosineTransform::Forward);
  for (int k = 0; k < traces_; ++k) {
    double* here = trace(k);
    const double* before = trace(std::max(0, k - 1));
    const double* inverse = pivots(k);
    const double weight = k > 0 ? lateral_weights_[k - 1] : 0;
#pragma omp simd
    for (int m = 0; m < n; ++m) here[m] = (here[m] + weight * before[m]) * inverse[m];
  }
  for (int k = traces_ - 2; k >= 0; --k) {
    double* here = trace(k);
    const double* after = trace(k + 1);
    const double* inverse = pivots(k);
    const double weight = lateral_weights_[k];
#pragma omp simd
    for (int m = 0; m < n; ++m) here[m] += weight * inverse[m] * after[m];
  }
  transform(&CosineTransform::Inverse);
}

}  // namespace fwi
