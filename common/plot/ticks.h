#pragma once

#include <string>
#include <vector>

#include "common/plot/figure.h"

namespace fwi {

struct Ticks {
  std::vector<double> values;
  std::vector<std::string> labels;
  /// A factor such as "10⁻⁶" that the labels leave out; usually empty.
  std::string factor;
};

/// `range`, widened if it is too narrow to draw, and [0, 1] if it is not finite.
Interval Drawable(const Interval& range);

/// About `wanted` round numbers within the axis's range, which must be drawable.
Ticks ChooseTicks(const Axis& axis, double wanted);

}  // namespace fwi
