#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/grid/grid.h"
#include "common/plot/figure.h"
#include "common/survey/gather.h"

namespace fwi {

/// Colours for all but the extreme `tail` of the values at each end, so that a few spikes, as at
/// the sources, do not wash out the rest.
ColourScale SequentialScale(const std::vector<std::span<const float>>& values, std::string unit,
                            double tail = 0.002);

/// The same, symmetric about zero.
ColourScale DivergingScale(const std::vector<std::span<const float>>& values, std::string unit,
                           double tail = 0.002);

/// From the least to the greatest finite value, widened by `margin` of that at each end.
Interval Extent(std::span<const double> values, double margin);

/// The unit in which an axis shows lengths or times.
struct AxisUnit {
  /// In metres or seconds.
  double size = 1;
  const char* symbol = "";

  /// "Offset (km)".
  std::string Label(std::string_view name) const;
};

/// km, m or mm, for lengths of up to this size.
AxisUnit LengthUnit(double metres);
/// For the coordinates of a box.
AxisUnit LengthUnit(const Box& box);
/// s, ms or µs.
AxisUnit TimeUnit(const TimeAxis& time);

/// "x", "y" or "Depth".
const char* AxisName(int axis);

}  // namespace fwi
