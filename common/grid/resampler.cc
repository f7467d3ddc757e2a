#include "common/grid/resampler.h"

#include <algorithm>
#include <cmath>

namespace fwi {
namespace {

using Weight = Resampler::Weight;

std::vector<Weight> AxisWeights(const Grid& from, const Grid& to, int axis) {
  const int last = from.shape[axis] - 1;
  // A cell one source node wide, slid over piecewise-constant values, interpolates linearly.
  const double width = last == 0 ? 1 : std::max(1.0, to.spacing[axis] / from.spacing[axis]);
  std::vector<Weight> weights;
  for (int node = 0; node < to.shape[axis]; ++node) {
    const double centre = std::clamp<double>(
        (to.Coordinate(axis, node) - from.origin[axis]) / from.spacing[axis], -width, last + width);
    const double low = centre - width / 2;
    const double high = centre + width / 2;
    for (auto source = static_cast<int>(std::floor(low + 0.5)); source - 0.5 < high; ++source) {
      const double overlap = std::min(high, source + 0.5) - std::max(low, source - 0.5);
      if (overlap > 1e-9) weights.push_back({std::clamp(source, 0, last), node, overlap / width});
    }
  }
  return weights;
}

/// Applies `weights` along one axis of an array of `shape`, which then has `count` nodes there.
template <typename Real>
std::vector<Real> AlongAxis(std::span<const Real> values, std::array<int, 3>& shape, int axis,
                            int count, const std::vector<Weight>& weights, bool transpose) {
  std::size_t outer = 1;
  std::size_t inner = 1;
  for (int other = 0; other < 3; ++other) {
    if (other != axis) (other < axis ? outer : inner) *= shape[other];
  }
  std::vector<Real> result(outer * count * inner);
  for (std::size_t block = 0; block < outer; ++block) {
    for (const auto& [from, to, value] : weights) {
      const Real* in = &values[(block * shape[axis] + (transpose ? to : from)) * inner];
      Real* out = &result[(block * count + (transpose ? from : to)) * inner];
      for (std::size_t i = 0; i < inner; ++i) out[i] += static_cast<Real>(value) * in[i];
    }
  }
  shape[axis] = count;
  return result;
}

}  // namespace

Grid Respaced(const Grid& grid, std::span<const double> spacing) {
  Grid result = grid;
  const std::vector<int> axes = grid.axes();
  for (std::size_t i = 0; i < axes.size(); ++i) {
    const int axis = axes[i];
    result.spacing[axis] = spacing[spacing.size() == 1 ? 0 : i];
    const double cells = (grid.shape[axis] - 1) * grid.spacing[axis] / result.spacing[axis];
    result.shape[axis] = 1 + static_cast<int>(std::clamp(std::ceil(cells - 1e-9), 1.0, 1e9));
  }
  return result;
}

Resampler::Resampler(const Grid& from, const Grid& to) : from_(from), to_(to) {
  for (int axis = 0; axis < 3; ++axis) weights_[axis] = AxisWeights(from, to, axis);
}

std::vector<float> Resampler::Apply(std::span<const float> values) const {
  if (from_ == to_) return {values.begin(), values.end()};
  std::array<int, 3> shape = from_.shape;
  std::vector<float> result;
  for (const int axis : {kX, kY, kZ}) {
    result = AlongAxis(values, shape, axis, to_.shape[axis], weights_[axis], false);
    values = result;
  }
  return result;
}

std::vector<double> Resampler::Transpose(std::span<const double> values) const {
  std::array<int, 3> shape = to_.shape;
  std::vector<double> result;
  for (const int axis : {kZ, kY, kX}) {
    result = AlongAxis(values, shape, axis, from_.shape[axis], weights_[axis], true);
    values = result;
  }
  return result;
}

std::vector<float> Resampler::ApplyToVelocity(std::span<const float> vp) const {
  std::vector<float> values(vp.begin(), vp.end());
  if (from_ == to_) return values;
  for (float& value : values) value = 1 / (value * value);
  values = Apply(values);
  for (float& value : values) value = 1 / std::sqrt(value);
  return values;
}

std::vector<double> Resampler::VelocityGradient(std::span<const double> gradient,
                                                std::span<const float> vp) const {
  std::vector<double> result(gradient.begin(), gradient.end());
  if (from_ == to_) return result;
  // With u^-2 = R v^-2, du = u^3 R (dv / v^3).
  const std::vector<float> resampled = ApplyToVelocity(vp);
  for (std::size_t i = 0; i < result.size(); ++i) result[i] *= std::pow(double{resampled[i]}, 3);
  result = Transpose(result);
  for (std::size_t i = 0; i < result.size(); ++i) result[i] /= std::pow(double{vp[i]}, 3);
  return result;
}

}  // namespace fwi
