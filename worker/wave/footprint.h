#pragma once

#include <span>
#include <vector>

#include "worker/wave/kernels.h"

namespace fwi {

/// sinc(x) under a Kaiser window of radius kTaps / 2 and shape `b`.
double KaiserSinc(double x, double b);

/// Off-grid points as weights on the cells round them (Hicks 2002), folded with a change of sign at
/// a free surface. The time loop sees only the packed cells, however many points share them.
struct Footprint {
  std::vector<PointWeights> points;
  std::vector<Patch> patches;  ///< One for each row of the layout.
  int size = 0;                ///< Floats in a packed array.
};

Footprint MakeFootprint(const Scheme& scheme, std::span<const Point> points);

}  // namespace fwi
