#pragma once

#include <vector>

#include "common/plot/figure.h"

namespace fwi {

/// Row by row, from the top.
struct Pixels {
  int width = 0;
  int height = 0;
  std::vector<Colour> colours;
};

/// Colours the part of `image` from `x.from` on the left and `y.from` at the bottom. Values, not
/// colours, are interpolated, and they are averaged where several share a pixel.
Pixels Rasterise(const Image& image, const Interval& x, const Interval& y, int width, int height);

}  // namespace fwi
