#pragma once

#include "common/survey/gather.h"

namespace fwi {

/// (1 - 2a) exp(-a) with a = (pi peak_hz (t - delay))^2. It is never cut short: with a small delay
/// its axis starts before time zero.
Signal Ricker(double peak_hz, double delay);

/// A unit impulse at time zero, sampled finely enough for a band that ends at `high_hz`.
Signal Impulse(double high_hz);

/// When the wavelet first reaches 1% of its peak.
double OnsetTime(const Signal& wavelet);

/// Rises as a half cosine from 0 at `distance` = 0 to 1 at `width`; a step when `width` is 0.
double CosineRamp(double distance, double width);

}  // namespace fwi
