#include "worker/wave/cut_edges.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/physics/ground.h"

namespace fwi {
namespace {

/// Nodes this far apart along an axis share a difference.
constexpr int kCoupling = 3;
/// The magnitude of the weight on a difference's outer nodes.
constexpr double kOuterMagnitude = 1.0 / 24;
/// A steady flux meets the still air through the solution of 27 (f1 - f0) = f2 - f-1 that falls by
/// this factor from each edge to the next.
constexpr double kFluxDecay = 1.0 / 26;
/// Where the ground runs nearly along an edge, its crossing is far away and means nothing.
constexpr double kFarthestCrossing = 2;

/// Cells from a node in the ground to where the depth falls to zero, towards its neighbour in the
/// air.
double Crossing(const Ground& ground, const Cell& inside, const Cell& outside) {
  const double depth = ground.Depth(inside);
  return std::max(depth / (depth - ground.Depth(outside)), kLeastNodeDepth);
}

// With the crossing at c and p = c, c + 1, ... in the ground, the difference is 13 c / 12 - 1 / 24
// on the cut edge, and 1 + (1 - c) / 24 on the next. Each factor takes that to the steady flux.
double BuoyancyFactor(const Ground& ground, const Cell& low, int axis) {
  const Cell high = Moved(low, axis, 1);
  if (!ground.Holds(low) && !ground.Holds(high)) return 0;
  if (ground.Holds(low) != ground.Holds(high)) {
    const double c = ground.Holds(low) ? Crossing(ground, low, high) : Crossing(ground, high, low);
    return (1 - kFluxDecay) / (kInnerWeight * c - kOuterMagnitude * (c + 1));
  }
  double factor = 1;
  for (const auto& [inner, outer] :
       {std::pair(low, Moved(low, axis, -1)), std::pair(high, Moved(high, axis, 1))}) {
    if (ground.Holds(outer)) continue;
    const double c = std::min(Crossing(ground, inner, outer), kFarthestCrossing);
    factor *= (1 - kFluxDecay * kFluxDecay) / (1 + kOuterMagnitude * (1 - c));
  }
  return factor;
}

/// Gershgorin's bound on the squared frequency of a node, over that of one far from the ground, for
/// which StabilityLimit holds. As there, densities can raise the outer weights by the square root
/// of their contrast.
class StiffnessBound {
 public:
  StiffnessBound(const Scheme& scheme, const MediumLimits& limits)
      : ground_(scheme.ground),
        outer_(kOuterMagnitude * std::sqrt(limits.density_contrast)),
        lone_inner_(kInnerWeight * 2 * limits.density_contrast / (1 + limits.density_contrast)) {
    for (int axis = 0; axis < 3; ++axis) {
      const double stiffness = axis == kZ ? 1 : 1 + 2 * limits.max_epsilon;
      axis_weight_[axis] = stiffness * scheme.difference[axis] * scheme.difference[axis];
      interior_ += axis_weight_[axis] * std::pow(2 * (kInnerWeight + outer_), 2);
    }
  }

  double At(const Cell& node) const {
    double sum = 0;
    for (int axis = 0; axis < 3; ++axis) {
      if (axis_weight_[axis] == 0) continue;
      const auto edge = [&](int by) { return OfEdge(Moved(node, axis, by), axis); };
      sum += axis_weight_[axis] *
             (kInnerWeight * (edge(-1) + edge(0)) + outer_ * (edge(-2) + edge(1)));
    }
    return sum / interior_;
  }

 private:
  double OfEdge(const Cell& low, int axis) const {
    const auto holds = [&](int by) { return ground_.Holds(Moved(low, axis, by)) ? 1 : 0; };
    const double inner = holds(0) + holds(1) == 2 ? 2 * kInnerWeight : lone_inner_;
    return BuoyancyFactor(ground_, low, axis) * (inner + outer_ * (holds(-1) + holds(2)));
  }

  const Ground& ground_;
  double outer_;
  double lone_inner_;
  std::array<double, 3> axis_weight_{};
  double interior_ = 0;
};

/// The cells [first, second) of a row whose differences meet both air and ground.
std::pair<int, int> CutDepths(const Ground& ground, int x, int y) {
  int top = ground.FirstNode(x, y);
  int bottom = top;
  for (int by = -kCoupling; by <= kCoupling; ++by) {
    for (const int first : {ground.FirstNode(x + by, y), ground.FirstNode(x, y + by)}) {
      top = std::min(top, first);
      bottom = std::max(bottom, first);
    }
  }
  return {std::max(top - 2, 0), bottom + kCoupling};
}

void ScaleBuoyancies(Arena& arena, Scheme& scheme) {
  const Layout& layout = scheme.layout;
  CutEdges& cut = scheme.cut_edges;
  cut.patches.resize(layout.rows());
  for (int x = 0; x < layout.shape[kX]; ++x) {
    for (int y = 0; y < layout.shape[kY]; ++y) {
      const auto [top, bottom] = CutDepths(scheme.ground, x, y);
      cut.patches[layout.Row(x, y)] = {top / kLineFloats * kLineFloats,
                                       std::min(RoundUpToLine(bottom), layout.row_length())};
    }
  }
  const int floats = PackPatches(cut.patches);
  for (int axis = 0; axis < 3; ++axis) {
    if (axis == kY && layout.dimensions() == 2) continue;
    cut.factors[axis] = arena.Take<float>(floats).data();
    for (int x = 0; x < layout.shape[kX]; ++x) {
      for (int y = 0; y < layout.shape[kY]; ++y) {
        const Patch& patch = cut.patches[layout.Row(x, y)];
        for (int z = patch.begin; z < patch.end; ++z) {
          cut.factors[axis][patch.offset + z] =
              static_cast<float>(BuoyancyFactor(scheme.ground, {x, y, z}, axis));
        }
      }
    }
  }
}

/// The sponge shares the modulus of the crop's edge, which must so serve its rows too.
double StiffestSharing(const Scheme& scheme, const StiffnessBound& bound, const Cell& node) {
  Cell low = node;
  Cell high = node;
  for (int axis = kX; axis < scheme.layout.dimensions() - 1; ++axis) {
    const int in_crop = node[axis] - scheme.leading_sponge[axis];
    if (in_crop == 0) low[axis] -= kCoupling;
    if (in_crop == scheme.crop_shape[axis] - 1) high[axis] += kCoupling;
  }
  double stiffest = 1;
  for (int x = low[kX]; x <= high[kX]; ++x) {
    for (int y = low[kY]; y <= high[kY]; ++y) {
      stiffest = std::max(stiffest, bound.At({x, y, node[kZ]}));
    }
  }
  return stiffest;
}

void LowerModuli(const MediumLimits& limits, Scheme& scheme) {
  const StiffnessBound bound(scheme, limits);
  for (int i = 0; i < scheme.crop_shape[kX]; ++i) {
    for (int j = 0; j < scheme.crop_shape[kY]; ++j) {
      const int x = scheme.leading_sponge[kX] + i;
      const int y = scheme.leading_sponge[kY] + j;
      float* modulus = scheme.modulus.values + scheme.coefficient_offsets[scheme.layout.Row(x, y)];
      const int first = scheme.ground.FirstNode(x, y);
      const int end = std::min(CutDepths(scheme.ground, x, y).second, scheme.layout.shape[kZ]);
      std::fill_n(modulus, first, 0.0F);
      for (int z = first; z < end; ++z) {
        modulus[z] /= static_cast<float>(StiffestSharing(scheme, bound, {x, y, z}));
      }
    }
  }
}

}  // namespace

void CutEdgesAtGround(const MediumLimits& limits, Arena& arena, Scheme& scheme) {
  ScaleBuoyancies(arena, scheme);
  LowerModuli(limits, scheme);
}

}  // namespace fwi
