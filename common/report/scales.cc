#include "common/report/scales.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "common/plot/ticks.h"
#include "common/signal/order_statistics.h"

namespace fwi {
namespace {

/// The quantiles of the finite values; their extremes if nearly all are the same.
Interval CentralRange(const std::vector<std::span<const float>>& lists, double tail) {
  constexpr std::size_t kEnoughValues = 20'000;
  std::vector<float> sample;
  Interval all{INFINITY, -INFINITY};
  for (const std::span<const float> values : lists) {
    // Scattered by a multiplicative hash, so that the sample cannot fall in step with the rows.
    const std::uint64_t kept = (std::uint64_t{kEnoughValues} << 32) / (values.size() + 1);
    std::uint32_t hash = 0;
    for (const float value : values) {
      hash += 0x9e3779b9;
      if (!std::isfinite(value)) continue;
      if (value < all.from) all.from = value;
      if (value > all.to) all.to = value;
      if (hash <= kept) sample.push_back(value);
    }
  }
  if (all.from > all.to) return {0, 0};
  const Interval central{Quantile(sample, tail), Quantile(sample, 1 - tail)};
  return central.to - central.from > 1e-4 * (all.to - all.from) ? central : all;
}

}  // namespace

ColourScale SequentialScale(const std::vector<std::span<const float>>& values, std::string unit,
                            double tail) {
  return {&ColourMap::Sequential(), Drawable(CentralRange(values, tail)), std::move(unit)};
}

ColourScale DivergingScale(const std::vector<std::span<const float>>& values, std::string unit,
                           double tail) {
  const Interval range = CentralRange(values, tail);
  const double size = std::max(std::abs(range.from), std::abs(range.to));
  return {&ColourMap::Diverging(), Drawable({-size, size}), std::move(unit)};
}

Interval Extent(std::span<const double> values, double margin) {
  Interval range{INFINITY, -INFINITY};
  for (const double value : values) {
    if (std::isfinite(value)) range = {std::min(range.from, value), std::max(range.to, value)};
  }
  range = Drawable(range);
  const double extra = margin * (range.to - range.from);
  return {range.from - extra, range.to + extra};
}

std::string AxisUnit::Label(std::string_view name) const {
  return fmt::format("{} ({})", name, symbol);
}

// Each is the largest unit in which the axis reaches 0.1.
AxisUnit LengthUnit(double metres) {
  if (metres >= 100) return {1000, "km"};
  return metres >= 0.1 || metres == 0 ? AxisUnit{1, "m"} : AxisUnit{1e-3, "mm"};
}

AxisUnit LengthUnit(const Box& box) {
  double farthest = 0;
  for (const int axis : {kX, kY, kZ})
    farthest = std::max({farthest, std::abs(box.low[axis]), std::abs(box.high[axis])});
  return LengthUnit(farthest);
}

AxisUnit TimeUnit(const TimeAxis& time) {
  const double latest = std::max(std::abs(time.start), std::abs(time.end()));
  if (latest >= 0.1 || latest == 0) return {1, "s"};
  return latest >= 1e-4 ? AxisUnit{1e-3, "ms"} : AxisUnit{1e-6, "µs"};
}

const char* AxisName(int axis) { return std::array{"x", "y", "Depth"}[axis]; }

}  // namespace fwi
