#include "common/signal/envelope.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace fwi {

std::vector<double> WindowSums(std::span<const double> values, double width) {
  const auto count = static_cast<int>(values.size());
  const int reach = static_cast<int>(std::clamp<double>(std::round(width), 1, std::max(count, 1)));
  // The triangle is the second difference of the twice repeated running sum.
  std::vector<double> twice(count + 2 * reach + 1);
  std::ranges::copy(values, twice.begin() + reach + 1);
  std::partial_sum(twice.begin(), twice.end(), twice.begin());
  std::partial_sum(twice.begin(), twice.end(), twice.begin());
  std::vector<double> sums(count);
  for (int i = 0; i < count; ++i)
    sums[i] = (twice[i + 2 * reach] - 2 * twice[i + reach] + twice[i]) / reach;
  return sums;
}

Alignment Align(std::span<const double> first, std::span<const double> second, RealFft& fft) {
  const auto transform = [&](std::span<const double> signal) {
    std::ranges::fill(fft.samples(), 0);
    std::ranges::copy(signal, fft.samples().begin());
    fft.Forward();
    return std::vector(fft.spectrum().begin(), fft.spectrum().end());
  };
  const double norms =
      std::sqrt(std::inner_product(first.begin(), first.end(), first.begin(), 0.0)) *
      std::sqrt(std::inner_product(second.begin(), second.end(), second.begin(), 0.0));
  if (norms == 0) return {};
  std::vector<std::complex<double>> cross = transform(first);
  const std::vector<std::complex<double>> other = transform(second);
  for (std::size_t k = 0; k < cross.size(); ++k) cross[k] *= std::conj(other[k]) / norms;
  cross.front() = cross.back() = 0;

  const int length = fft.length();
  std::vector<double> power(length);
  for (const std::complex<double> turn : {std::complex<double>(1), std::complex<double>(0, -1)}) {
    for (std::size_t k = 0; k < cross.size(); ++k) fft.spectrum()[k] = turn * cross[k];
    fft.Inverse();
    for (int i = 0; i < length; ++i) power[i] += std::pow(fft.samples()[i], 2);
  }
  // The phase turns by up to a radian or two in a sample, so the peak is found between samples.
  const auto peak = static_cast<int>(std::ranges::max_element(power) - power.begin());
  const double before = power[(peak + length - 1) % length];
  const double after = power[(peak + 1) % length];
  const double bend = before - 2 * power[peak] + after;
  Alignment alignment{.lag = (2 * peak > length ? peak - length : peak) +
                             (bend < 0 ? 0.5 * (before - after) / bend : 0)};
  const std::complex<double> step = std::polar(1.0, 2 * std::numbers::pi * alignment.lag / length);
  std::complex<double> phase = 2.0 / length;
  for (const std::complex<double>& bin : cross) {
    alignment.coherence += bin * phase;
    phase *= step;
  }
  return alignment;
}

}  // namespace fwi
