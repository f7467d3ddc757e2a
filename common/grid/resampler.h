#pragma once

#include <array>
#include <span>
#include <vector>

#include "common/grid/grid.h"

namespace fwi {

/// A grid with the same origin and the given spacing (one value, or one for each axis) that covers
/// `grid`.
Grid Respaced(const Grid& grid, std::span<const double> spacing);

/// A linear map between two grids, axis by axis. Where the target is coarser a node takes the mean
/// over its cell; elsewhere it is interpolated linearly. Edges extend outwards.
class Resampler {
 public:
  Resampler(const Grid& from, const Grid& to);

  std::vector<float> Apply(std::span<const float> values) const;
  /// The transpose: from the target grid back to the source grid.
  std::vector<double> Transpose(std::span<const double> values) const;
  /// Averages 1 / vp^2, which is what a long wave feels.
  std::vector<float> ApplyToVelocity(std::span<const float> vp) const;
  /// Turns dJ/d(ApplyToVelocity(vp)) into dJ/d(vp).
  std::vector<double> VelocityGradient(std::span<const double> gradient,
                                       std::span<const float> vp) const;

  struct Weight {
    int from;
    int to;
    double value;
  };

 private:
  Grid from_;
  Grid to_;
  std::array<std::vector<Weight>, 3> weights_;
};

}  // namespace fwi
