#pragma once

#include <complex>
#include <span>
#include <vector>

#include "common/signal/fft.h"

namespace fwi {

/// Sums `values` round each sample under a triangle of height 1 that covers about `width` samples
/// at half height. It is its own transpose.
std::vector<double> WindowSums(std::span<const double> values, double width);

/// How one wave packet lies against another, read at the peak of their correlation's envelope.
struct Alignment {
  /// In samples; positive when the first is late.
  double lag = 0;
  /// Its magnitude is 1 for the same shape. Its phase is 0 for the same sign and pi for the
  /// opposite, whatever the lag.
  std::complex<double> coherence;
};

/// `fft` is at least twice as long as the two signals, which have one length.
Alignment Align(std::span<const double> first, std::span<const double> second, RealFft& fft);

}  // namespace fwi
