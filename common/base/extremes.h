#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>

namespace fwi {

struct Extremes {
  float low;
  float high;
};

/// The least and the greatest value, in one vectorised pass. Both are NaN if any value is.
inline Extremes FindExtremes(std::span<const float> values) {
  constexpr std::size_t kLanes = 8;
  constexpr float kInfinity = std::numeric_limits<float>::infinity();
  std::array<float, kLanes> low{};
  std::array<float, kLanes> high{};
  std::array<int, kLanes> unordered{};
  low.fill(kInfinity);
  high.fill(-kInfinity);
  const auto take = [&](std::size_t lane, float value) {
    low[lane] = value < low[lane] ? value : low[lane];
    high[lane] = value > high[lane] ? value : high[lane];
    unordered[lane] |= static_cast<int>(std::isnan(value));
  };
  std::size_t at = 0;
  for (; at + kLanes <= values.size(); at += kLanes) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) take(lane, values[at + lane]);
  }
  for (const float value : values.subspan(at)) take(0, value);

  Extremes all{kInfinity, -kInfinity};
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    if (unordered[lane] != 0) return {NAN, NAN};
    all = {std::fmin(all.low, low[lane]), std::fmax(all.high, high[lane])};
  }
  return all;
}

}  // namespace fwi
