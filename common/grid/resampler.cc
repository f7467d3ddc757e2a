#include "common/grid/resampler.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/parallel.h"

namespace fwi {
namespace {

using Weight = Resampler::Weight;

/// In cells. Less than this is the rounding of a coordinate.
constexpr double kRoundingOfCells = 1e-9;
/// Keeps an absurd spacing from overflowing the count, so that the planner can refuse it.
constexpr double kMostCells = 1e9;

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
      if (overlap > kRoundingOfCells)
        weights.push_back({std::clamp(source, 0, last), node, overlap / width});
    }
  }
  return weights;
}

/// Adds to `out` the weighted rows of `in`, each `length` long.
template <typename Real>
void AddRows(std::span<const Weight> weights, std::size_t length, const Real* in, Real* out) {
  for (const auto& [from, to, value] : weights) {
    const auto weight = static_cast<Real>(value);
    for (std::size_t i = 0; i < length; ++i) out[to * length + i] += weight * in[from * length + i];
  }
}

/// Applies the transpose of `weights` along one axis of an array of `shape`, which then has `count`
/// nodes there.
std::vector<double> TransposeAlong(std::span<const double> values, std::array<int, 3>& shape,
                                   int axis, int count, std::vector<Weight> weights) {
  for (Weight& weight : weights) std::swap(weight.from, weight.to);
  std::size_t outer = 1;
  std::size_t inner = 1;
  for (int other = 0; other < 3; ++other) {
    if (other != axis) (other < axis ? outer : inner) *= shape[other];
  }
  std::vector<double> result(outer * count * inner);
  for (std::size_t block = 0; block < outer; ++block)
    AddRows(weights, inner, &values[block * shape[axis] * inner], &result[block * count * inner]);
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
    result.shape[axis] =
        1 + static_cast<int>(std::clamp(std::ceil(cells - kRoundingOfCells), 1.0, kMostCells));
  }
  return result;
}

Resampler::Resampler(const Grid& from, const Grid& to, int threads)
    : from_(from), to_(to), threads_(ThreadsFor(std::max(from.size(), to.size()), threads)) {
  for (int axis = 0; axis < 3; ++axis) weights_[axis] = AxisWeights(from, to, axis);
}

std::vector<float> Resampler::Apply(std::span<const float> values, Mean mean) const {
  std::vector<float> result(to_.size());
  ForEachPlane(values, mean, [&](std::size_t first, std::span<const float> plane) {
    std::ranges::copy(plane, &result[first]);
  });
  return result;
}

void Resampler::ForEachPlane(
    std::span<const float> values, Mean mean,
    const std::function<void(std::size_t, std::span<const float>)>& take) const {
  if (from_ == to_) return take(0, values);
  const std::size_t source_size = from_.Index(1, 0, 0);
  const std::size_t depth = from_.shape[kZ];
  InParallel(to_.shape[kX], threads_, [&](std::size_t begin, std::size_t end) {
    std::vector<float> along_x;
    std::vector<float> along_y;
    std::vector<float> plane;
    for (auto x = static_cast<int>(begin); x < static_cast<int>(end); ++x) {
      along_x.assign(source_size, 0);
      for (const Weight& weight : std::ranges::equal_range(weights_[kX], x, {}, &Weight::to)) {
        const float* const in = &values[weight.from * source_size];
        const auto share = static_cast<float>(weight.value);
        if (mean == Mean::kInverseSquare) {
          for (std::size_t i = 0; i < source_size; ++i) along_x[i] += share * (1 / (in[i] * in[i]));
        } else {
          for (std::size_t i = 0; i < source_size; ++i) along_x[i] += share * in[i];
        }
      }
      along_y.assign(to_.shape[kY] * depth, 0);
      AddRows(weights_[kY], depth, along_x.data(), along_y.data());
      plane.assign(to_.Index(1, 0, 0), 0);
      for (int y = 0; y < to_.shape[kY]; ++y)
        AddRows(weights_[kZ], 1, &along_y[y * depth], &plane[to_.Index(0, y, 0)]);
      if (mean == Mean::kInverseSquare) {
        for (float& value : plane) value = 1 / std::sqrt(value);
      }
      take(to_.Index(x, 0, 0), plane);
    }
  });
}

std::vector<double> Resampler::Transpose(std::vector<double> values) const {
  std::array<int, 3> shape = to_.shape;
  for (const int axis : {kZ, kY, kX})
    values = TransposeAlong(values, shape, axis, from_.shape[axis], weights_[axis]);
  return values;
}

std::vector<double> Resampler::VelocityGradient(std::vector<double> gradient,
                                                std::span<const float> vp) const {
  if (from_ == to_) return gradient;
  // With u^-2 = R v^-2, du = u^3 R (dv / v^3).
  ForEachPlane(vp, Mean::kInverseSquare, [&](std::size_t node, std::span<const float> resampled) {
    for (const double speed : resampled) gradient[node++] *= std::pow(speed, 3);
  });
  gradient = Transpose(std::move(gradient));
  for (std::size_t i = 0; i < gradient.size(); ++i) gradient[i] /= std::pow(double{vp[i]}, 3);
  return gradient;
}

}  // namespace fwi
