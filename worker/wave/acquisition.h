#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "common/survey/component.h"
#include "worker/wave/kernels.h"

namespace fwi {

/// Points of one kind as a linear operator A on the stresses, with its exact transpose:
///   pressure:   A s = s at the point
///   velocity:   A s = spacing (D s / density) at the point, along the velocity's axis
/// The second is an acceleration, so a geophone records the time integral of A s. A source of
/// either kind is the strain rate A' (time integral of the wavelet), for a force moves the fluid
/// by that integral over the density. No velocity is ever read or written.
///
/// The time loop sees only a packed array of the cells round the points, however many points share
/// them.
class Acquisition {
 public:
  /// The scheme must not have been compacted yet.
  Acquisition(const Scheme& scheme, const RowKernels& kernels, std::span<const Point> points,
              Component component);

  /// values <- A packed.
  void Sample(const float* packed, float* values) const;
  /// packed += A' values.
  void Spread(const float* values, float* packed) const;

  /// Which cells and which stresses the packed array holds.
  PackedCells cells() const { return {patches_.data(), horizontal_share_}; }
  /// Floats in a packed array.
  int size() const { return size_; }

 private:
  /// Weights on cells that follow each other down a row.
  struct Segment {
    int row;
    int first;
    std::array<float, kTaps> weights;
  };

  void AddSeparable(const Scheme& scheme, const Point& point);
  void AddSegments(const Scheme& scheme, const Point& point, Component component);
  void Cover(std::ptrdiff_t row, int first);

  Layout layout_;
  const RowKernels& kernels_;
  float horizontal_share_;
  std::vector<Patch> patches_;  ///< One for each row of the layout.
  int size_ = 0;

  /// Pressure points without topography have separable weights. Others have segments.
  std::vector<PointWeights> separable_;
  std::vector<Segment> segments_;
  std::vector<std::size_t> segment_ends_;  ///< One for each point.
};

/// What takes A s to physical units: 1 for pressure, and from a stress to -grad p / rho for a
/// velocity.
double AcquisitionUnit(const Scheme& scheme, Component component);

}  // namespace fwi
