#include "common/signal/wavelet.h"

#include <cmath>
#include <numbers>

namespace fwi {

Signal Ricker(double peak_hz, double delay) {
  constexpr int kSamplesPerPeriod = 20;
  constexpr int kHalfWidth = 30;  // 1.5 periods from the peak, where it is below 1e-8
  const double dt = 1 / (kSamplesPerPeriod * peak_hz);
  Signal wavelet{.time = {2 * kHalfWidth + 1, dt, delay - kHalfWidth * dt}};
  for (int i = -kHalfWidth; i <= kHalfWidth; ++i) {
    const double a = std::pow(std::numbers::pi * i / kSamplesPerPeriod, 2);
    wavelet.values.push_back((1 - 2 * a) * std::exp(-a));
  }
  return wavelet;
}

Signal Impulse(double high_hz) {
  const double dt = 1 / (12 * high_hz);
  return {.time = {1, dt, 0}, .values = {1 / dt}};
}

double CosineRamp(double distance, double width) {
  if (distance < 0) return 0;
  if (distance >= width) return 1;
  return 0.5 * (1 - std::cos(std::numbers::pi * distance / width));
}

}  // namespace fwi
