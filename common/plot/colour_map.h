#pragma once

#include <array>
#include <cstdint>
#include <functional>

namespace fwi {

/// In sRGB, as 0xRRGGBB.
using Colour = std::uint32_t;

/// A colour in Ottosson's (2020) OKLab space, where distance is perceived difference.
struct Oklab {
  double lightness = 0;
  double a = 0;
  double b = 0;
};

/// Colours at equal distances in OKLab, so that a picture shows no edge that its data lack.
class ColourMap {
 public:
  /// Odd, so that a diverging map has an entry for zero.
  static constexpr int kSize = 255;

  /// Indigo through teal to yellow. Lightness rises throughout, so it survives grey print.
  static const ColourMap& Sequential();
  /// Blue through white to red, with the same lightness for either sign.
  static const ColourMap& Diverging();
  /// The paler middle of Diverging, as a ground for black lines.
  static const ColourMap& PaleDiverging();

  /// `fraction` is clamped to [0, 1], and must be a number.
  Colour At(double fraction) const {
    const double inside = fraction < 0 ? 0 : fraction > 1 ? 1 : fraction;
    const int entry = static_cast<int>(inside * kSize);
    return colours_[entry < kSize ? entry : kSize - 1];
  }

 private:
  /// Takes even steps along `path`, which is defined on [0, 1].
  explicit ColourMap(const std::function<Oklab(double)>& path);

  std::array<Colour, kSize> colours_{};
};

}  // namespace fwi
