#include "common/physics/local_stability.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <vector>

#include "common/physics/difference_weights.h"

// By Gershgorin's theorem no squared frequency of the grid exceeds the largest, over the nodes, of
//   sum over the axes of   modulus (2 W / spacing)^2 (the mean buoyancy along that axis).
// W is the sum of the magnitudes of a difference's weights, and the mean takes the edges that the
// node's difference reads, with those magnitudes. Leapfrog is stable up to 2 / frequency.

namespace fwi {
namespace {

using Node = std::array<int, 3>;

class FrequencyBound {
 public:
  FrequencyBound(const Medium& medium, const Window& crop, const WaveSettings& settings)
      : medium_(medium),
        crop_(crop),
        axes_(medium.grid.axes()),
        free_surface_(settings.free_surface),
        pairs_(settings.order / 2),
        weights_(DifferenceWeights(settings.order)) {
    double norm = 0;
    for (double& weight : weights_) norm += weight = std::abs(weight);
    for (double& weight : weights_) weight /= norm;
    for (const int axis : axes_) of_axis_[axis] = std::pow(2 * norm / medium.grid.spacing[axis], 2);
  }

  /// The squared frequency if density were uniform.
  double AtUniformDensity(std::size_t index) const {
    return Squared(index, of_axis_[kX] + of_axis_[kY], of_axis_[kZ]);
  }

  double At(const Node& node, std::size_t index) const {
    std::array<double, 3> terms{};
    for (const int axis : axes_) terms[axis] = of_axis_[axis] * LargestMeanBuoyancy(node, axis);
    return medium_.rho[index] * Squared(index, terms[kX] + terms[kY], terms[kZ]);
  }

 private:
  double Squared(std::size_t index, double horizontal, double vertical) const {
    const double vp = medium_.vp[index];
    return vp * vp * ((1 + 2 * medium_.epsilon[index]) * horizontal + vertical);
  }

  /// Of a node and of the absorbing cells that copy it.
  double LargestMeanBuoyancy(Node node, int axis) const {
    const int own = node[axis];
    const int low = own == crop_.first[axis] ? own - pairs_ : own;
    const int high = own == Last(axis) ? own + pairs_ : own;
    double largest = 0;
    for (node[axis] = low; node[axis] <= high; ++node[axis]) {
      double mean = 0;
      double before = DensityAlong(node, axis, 0);
      double after = before;
      for (int pair = 0; pair < pairs_; ++pair) {
        const double next_before = DensityAlong(node, axis, -pair - 1);
        const double next_after = DensityAlong(node, axis, pair + 1);
        mean += weights_[pair] * (1 / (before + next_before) + 1 / (after + next_after));
        before = next_before;
        after = next_after;
      }
      largest = std::max(largest, mean);
    }
    return largest;
  }

  double DensityAlong(Node node, int axis, int by) const {
    const int moved = node[axis] + by;
    const bool mirrored = axis == kZ && free_surface_;
    node[axis] = std::clamp(mirrored ? std::abs(moved) : moved, crop_.first[axis], Last(axis));
    return medium_.rho[medium_.grid.Index(node[kX], node[kY], node[kZ])];
  }

  int Last(int axis) const { return crop_.first[axis] + crop_.shape[axis] - 1; }

  const Medium& medium_;
  Window crop_;
  std::vector<int> axes_;
  bool free_surface_;
  int pairs_;
  std::array<double, kMostPairs> weights_;  ///< Magnitudes, over their sum.
  std::array<double, 3> of_axis_{};
};

template <typename Visit>
void ForEachNode(const Grid& grid, const Window& crop, Visit visit) {
  for (int x = crop.first[kX]; x < crop.first[kX] + crop.shape[kX]; ++x) {
    for (int y = crop.first[kY]; y < crop.first[kY] + crop.shape[kY]; ++y) {
      const std::size_t top = grid.Index(x, y, 0);
      for (int z = 0; z < crop.shape[kZ]; ++z) visit(Node{x, y, z}, top + z);
    }
  }
}

/// For each of `values`, the least that lies within `reach` places of it.
std::vector<float> LeastWithin(int reach, const std::vector<float>& values) {
  const int count = static_cast<int>(values.size());
  std::vector<float> least(count);
  for (int i = 0; i < count; ++i) {
    least[i] = *std::min_element(values.begin() + std::max(i - reach, 0),
                                 values.begin() + std::min(i + reach + 1, count));
  }
  return least;
}

}  // namespace

double LocalStabilityLimit(const Medium& medium, const Window& crop, const MediumLimits& limits,
                           const WavePlan& plan) {
  const double anywhere = StabilityLimit(medium.grid, limits, plan.relaxation, plan.settings.order);
  // The moduli under sloping ground are lowered just enough for that step.
  if (!medium.ground.empty()) return anywhere;

  const FrequencyBound bound(medium, crop, plan.settings);
  double highest = 0;
  std::vector<float> lightest(crop.shape[kZ], INFINITY);
  ForEachNode(medium.grid, crop, [&](const Node& node, std::size_t index) {
    highest = std::max(highest, bound.AtUniformDensity(index));
    lightest[node[kZ]] = std::min(lightest[node[kZ]], medium.rho[index]);
  });
  if (limits.density_contrast > 1) {
    // Few nodes are fast and dense enough to be worth a look at their neighbours.
    const std::vector<float> in_reach = LeastWithin(plan.settings.order / 2, lightest);
    ForEachNode(medium.grid, crop, [&](const Node& node, std::size_t index) {
      if (bound.AtUniformDensity(index) * medium.rho[index] > highest * in_reach[node[kZ]])
        highest = std::max(highest, bound.At(node, index));
    });
  }
  const double unrelaxed = UnrelaxedVp(limits, plan.relaxation) / limits.max_vp;
  return std::max(anywhere, 2 / (unrelaxed * std::sqrt(highest)));
}

}  // namespace fwi
