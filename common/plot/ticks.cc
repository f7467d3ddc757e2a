#include "common/plot/ticks.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace fwi {
namespace {

int Decade(double value) { return static_cast<int>(std::floor(std::log10(value) + 1e-9)); }

std::string PowerOfTen(int power) {
  constexpr std::array kRaised{"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  std::string text = "10";
  for (const char c : std::to_string(power)) text += c == '-' ? "⁻" : kRaised.at(c - '0');
  return text;
}

std::string Decimal(double value, int decimals) {
  return fmt::format("{}{:.{}f}", value < 0 ? "−" : "", std::abs(value), std::max(decimals, 0));
}

Ticks LogarithmicTicks(double low, double high, double wanted) {
  Ticks ticks;
  const double decades = std::log10(high / low);
  const int stride = std::max(1, static_cast<int>(std::round(decades / wanted)));
  for (int power = Decade(low); power <= Decade(high); ++power) {
    for (const int digit : {1, 2, 5}) {
      const double value = digit * std::pow(10.0, power);
      if (value < low || value > high || power % stride != 0) continue;
      if (digit > 1 && (2 * decades > wanted || std::abs(power) > 4)) continue;
      ticks.values.push_back(value);
      ticks.labels.push_back(std::abs(power) > 4 ? PowerOfTen(power) : Decimal(value, -power));
    }
  }
  return ticks;
}

}  // namespace

Interval Drawable(const Interval& range) {
  if (!std::isfinite(range.to - range.from)) return {0, 1};
  const double size = std::max(std::abs(range.from), std::abs(range.to));
  if (size < 1e-290) return {-1, 1};
  if (std::abs(range.to - range.from) > 1e-7 * size) return range;
  return {range.from - 0.05 * size, range.from + 0.05 * size};
}

Ticks ChooseTicks(const Axis& axis, double wanted) {
  const auto [low, high] = std::minmax(axis.range.from, axis.range.to);
  wanted = std::max(wanted, 3.2);  // Fewer could leave a single tick, which gives no scale.
  if (axis.logarithmic) return LogarithmicTicks(low, high, wanted);

  const double rough = std::max((high - low) / wanted, axis.counts ? 1.0 : 0.0);
  const double unit = std::pow(10.0, Decade(rough));
  const double digits = rough / unit;
  // Rounds to 1, 2, 5 or 10. The thresholds are the geometric means of those.
  const double step = unit * (digits < 1.42 ? 1 : digits < 3.17 ? 2 : digits < 7.08 ? 5 : 10);
  const int magnitude = Decade(std::max(std::abs(low), std::abs(high)));
  const int power = !axis.counts && (magnitude < -2 || magnitude > 4) ? magnitude : 0;

  Ticks ticks{.factor = power != 0 ? PowerOfTen(power) : ""};
  for (auto index = std::llround(std::ceil(low / step - 1e-6)); index <= high / step + 1e-6;
       ++index) {
    ticks.values.push_back(index * step);
    ticks.labels.push_back(Decimal(index * step / std::pow(10.0, power), power - Decade(step)));
  }
  return ticks;
}

}  // namespace fwi
