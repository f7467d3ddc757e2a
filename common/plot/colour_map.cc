#include "common/plot/colour_map.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace fwi {
namespace {

std::array<double, 3> LinearRgb(const Oklab& colour) {
  const auto cone = [&](double a, double b) {
    const double root = colour.lightness + a * colour.a + b * colour.b;
    return root * root * root;
  };
  const double l = cone(0.3963377774, 0.2158037573);
  const double m = cone(-0.1055613458, -0.0638541728);
  const double s = cone(-0.0894841775, -1.2914855480);
  return {4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s,
          -1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s,
          -0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s};
}

Colour ToSrgb(const Oklab& colour) {
  Colour packed = 0;
  for (const double channel : LinearRgb(colour)) {
    const double linear = std::clamp(channel, 0.0, 1.0);
    const double encoded =
        linear <= 0.0031308 ? 12.92 * linear : 1.055 * std::pow(linear, 1 / 2.4) - 0.055;
    packed = packed << 8 | static_cast<Colour>(std::lround(255 * encoded));
  }
  return packed;
}

Oklab Polar(double lightness, double chroma, double hue_degrees) {
  const double hue = hue_degrees * std::numbers::pi / 180;
  return {lightness, chroma * std::cos(hue), chroma * std::sin(hue)};
}

/// `signed_fraction` runs from -1 to 1. Chroma stays within what sRGB has for both hues.
Oklab BlueWhiteRed(double signed_fraction) {
  const double size = std::abs(signed_fraction);
  return Polar(0.98 - 0.56 * size, 0.15 * std::sin(1.95 * size), signed_fraction < 0 ? 258 : 27);
}

}  // namespace

ColourMap::ColourMap(const std::function<Oklab(double)>& path) {
  constexpr int kSteps = 1024;
  std::vector<double> travelled{0};
  Oklab last = path(0);
  for (int step = 1; step <= kSteps; ++step) {
    const Oklab next = path(1.0 * step / kSteps);
    travelled.push_back(travelled.back() + std::hypot(next.lightness - last.lightness,
                                                      next.a - last.a, next.b - last.b));
    last = next;
  }
  int step = 0;
  for (int entry = 0; entry < kSize; ++entry) {
    const double goal = travelled.back() * entry / (kSize - 1);
    while (step + 1 < kSteps && travelled[step + 1] < goal) ++step;
    const double part = (goal - travelled[step]) / (travelled[step + 1] - travelled[step]);
    colours_[entry] = ToSrgb(path((step + part) / kSteps));
  }
}

const ColourMap& ColourMap::Sequential() {
  // sRGB has least chroma to offer in teal, so the path narrows there.
  static const ColourMap map([](double t) {
    return Polar(0.26 + 0.67 * t, 0.088 + 0.2 * (t - 0.42) * (t - 0.42), 298 - 196 * t);
  });
  return map;
}

const ColourMap& ColourMap::Diverging() {
  static const ColourMap map([](double t) { return BlueWhiteRed(2 * t - 1); });
  return map;
}

const ColourMap& ColourMap::PaleDiverging() {
  static const ColourMap map([](double t) { return BlueWhiteRed(0.6 * (2 * t - 1)); });
  return map;
}

}  // namespace fwi
