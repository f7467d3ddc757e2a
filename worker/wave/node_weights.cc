#include "worker/wave/node_weights.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "worker/wave/ground_fold.h"
#include "worker/wave/kaiser_sinc.h"

namespace fwi {
namespace {

/// Closer to the ground than this many cells, a point has no pressure. It covers the rounding of
/// an elevation to 32 bits.
constexpr double kOnGround = 1e-4;

/// Within this many cells of the ground, motion is along its normal. The horizontal part is then
/// had from the vertical one, far more accurately than from differences along the ground's steps.
constexpr double kSurfaceLayer = 0.01;

/// Calls visit(cell, weight) for the samples of the sinc round `position`.
template <typename Visit>
void ForEachTap(const std::array<double, 3>& position, Visit visit) {
  const SincTaps x = SincTapsAt(position[kX]);
  const SincTaps y = SincTapsAt(position[kY]);
  const SincTaps z = SincTapsAt(position[kZ]);
  for (int i = 0; i < x.count; ++i) {
    for (int j = 0; j < y.count; ++j) {
      for (int k = 0; k < z.count; ++k) {
        visit(Cell{x.first + i, y.first + j, z.first + k},
              x.weights[i] * y.weights[j] * z.weights[k]);
      }
    }
  }
}

/// Across a flat free surface the medium is its own mirror image.
double DensityOfCell(const Scheme& scheme, Cell cell) {
  if (!scheme.variable_density) return 1;
  if (scheme.flat_surface) cell[kZ] = std::abs(cell[kZ]);
  for (int axis = 0; axis < 3; ++axis) {
    cell[axis] = std::clamp(cell[axis], 0, scheme.layout.shape[axis] - 1);
  }
  return scheme.ValueAt(scheme.density, cell);
}

/// The scheme's own acceleration on the edges along `axis`, interpolated to the point. It is smooth
/// across a step in density, which the gradient of the pressure is not.
void AddAcceleration(const Scheme& scheme, std::array<double, 3> position, int axis, double scale,
                     NodeWeights& weights) {
  position[axis] -= 0.5;
  ForEachTap(position, [&](const Cell& edge, double tap) {
    const double density =
        0.5 * (DensityOfCell(scheme, edge) + DensityOfCell(scheme, Moved(edge, axis, 1)));
    const double inner = scale * kInnerWeight * tap / density;
    weights[Moved(edge, axis, -1)] -= kOuterWeight * inner;
    weights[edge] -= inner;
    weights[Moved(edge, axis, 1)] += inner;
    weights[Moved(edge, axis, 2)] += kOuterWeight * inner;
  });
}

void FoldAtTopRow(NodeWeights& weights) {
  weights.ForEach([&](const Cell& cell, double& weight) {
    if (cell[kZ] > 0) return;
    const double above = std::exchange(weight, 0);
    if (cell[kZ] < 0) weights[{cell[kX], cell[kY], -cell[kZ]}] -= above;
  });
}

}  // namespace

NodeWeights::NodeWeights(const std::array<double, 3>& position, int dimensions)
    : y_span_(dimensions == 3 ? kPointSpan : 1), weights_(kPointSpan * kPointSpan * y_span_) {
  for (int axis = 0; axis < 3; ++axis) {
    if (axis == kY && dimensions == 2) continue;
    first_[axis] = static_cast<int>(std::floor(position[axis])) - (kPointSpan / 2 - 1);
  }
}

NodeWeights WeighNodes(const Scheme& scheme, const Point& point, Component component) {
  std::array<double, 3> position = scheme.InCells(point);
  double depth = HUGE_VAL;  // Under topography.
  if (!scheme.ground.empty()) {
    const double level = scheme.ground.LevelAt(position[kX], position[kY]);
    depth = position[kZ] - level;
    position[kZ] = std::max(position[kZ], level);
  }

  NodeWeights weights(position, scheme.layout.dimensions());
  const int axis = AxisOf(component);
  if (component == Component::kPressure) {
    if (depth > kOnGround) {
      ForEachTap(position, [&](const Cell& cell, double tap) { weights[cell] = tap; });
    }
  } else if (axis != kZ && depth < kSurfaceLayer) {
    AddAcceleration(scheme, position, kZ, -scheme.ground.Slope(position[kX], position[kY], axis),
                    weights);
  } else {
    AddAcceleration(scheme, position, axis, 1, weights);
  }
  if (scheme.flat_surface) FoldAtTopRow(weights);
  if (!scheme.ground.empty()) FoldIntoGround(scheme, weights);
  return weights;
}

}  // namespace fwi
