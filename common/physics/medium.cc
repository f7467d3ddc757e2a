#include "common/physics/medium.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

#include "common/base/error.h"
#include "common/base/extremes.h"

namespace fwi {
namespace {

/// The range of a parameter that must lie above `floor` and be no more than `ceiling`.
Extremes CheckedRange(const Grid& grid, const NodeValues& parameter, std::string_view name,
                      float floor, float ceiling = std::numeric_limits<float>::max()) {
  const std::size_t given = parameter.values().size();
  Expect(given == 0 || given == grid.size(), "a parameter has one value for each node");
  const auto allowed = [&](float value) { return value > floor && value <= ceiling; };
  const Extremes range =
      given == 0 ? Extremes{parameter[0], parameter[0]} : FindExtremes(parameter.values());
  if (allowed(range.low) && allowed(range.high)) return range;
  std::size_t node = 0;
  while (allowed(parameter[node])) ++node;
  throw InputError("model.{} is {} at {}; it must be a number above {}. Correct the model.", name,
                   parameter[node], DescribeNode(grid, node), floor);
}

void CheckEpsilonCoversDelta(const Medium& medium) {
  const std::size_t nodes =
      std::max({medium.epsilon.values().size(), medium.delta.values().size(), std::size_t{1}});
  for (std::size_t node = 0; node < nodes; ++node) {
    if (medium.delta[node] > medium.epsilon[node]) {
      throw InputError(
          "model.delta = {} exceeds model.epsilon = {} at {}, which makes acoustic VTI waves grow "
          "without bound. Clip delta to epsilon.",
          medium.delta[node], medium.epsilon[node], DescribeNode(medium.grid, node));
    }
  }
}

}  // namespace

MediumLimits MeasureLimits(const Medium& medium) {
  const Extremes vp = CheckedRange(medium.grid, medium.vp, "vp", 0);
  const Extremes rho = CheckedRange(medium.grid, medium.rho, "rho", 0);
  const Extremes epsilon = CheckedRange(medium.grid, medium.epsilon, "epsilon", -0.5F);
  const Extremes delta = CheckedRange(medium.grid, medium.delta, "delta", -0.5F);
  const Extremes q = CheckedRange(medium.grid, medium.qp, "qp", 0, kLossless);
  CheckEpsilonCoversDelta(medium);
  return {.min_vp = vp.low,
          .max_vp = vp.high,
          .max_epsilon = epsilon.high,
          .min_q = q.low,
          .density_contrast = static_cast<double>(rho.high) / rho.low,
          .anisotropic = epsilon.high != 0 || delta.low != 0,
          .uniform_anisotropy = epsilon.low == epsilon.high && delta.low == delta.high,
          .uniform_q = q.low == q.high};
}

double DensityAt(const Medium& medium, const Point& point) {
  if (medium.rho.values().empty()) return medium.rho[0];
  const Grid& grid = medium.grid;
  double density = 0;
  for (int corner = 0; corner < 8; ++corner) {
    std::array<int, 3> node{};
    double weight = 1;
    for (int axis = 0; axis < 3; ++axis) {
      const int last = grid.shape[axis] - 1;
      const double position =
          last == 0
              ? 0
              : std::clamp<double>((point[axis] - grid.origin[axis]) / grid.spacing[axis], 0, last);
      const double fraction = position - std::floor(position);
      const int upper = (corner >> axis) & 1;
      node[axis] = std::min(static_cast<int>(position) + upper, last);
      weight *= upper == 1 ? fraction : 1 - fraction;
    }
    density += weight * medium.rho[grid.Index(node[kX], node[kY], node[kZ])];
  }
  return density;
}

}  // namespace fwi
