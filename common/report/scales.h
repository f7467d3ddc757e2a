#pragma once

#include <span>
#include <string>
#include <vector>

#include "common/plot/figure.h"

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

/// "x (km)", "y (km)" or "Depth (km)".
std::string KilometreLabel(int axis);

inline constexpr double kKilometre = 1000;

}  // namespace fwi
