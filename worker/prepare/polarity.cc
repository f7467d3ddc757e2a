#include "worker/prepare/polarity.h"

#include <algorithm>
#include <cmath>

#include "common/signal/envelope.h"
#include "common/signal/wavelet.h"

namespace fwi {
namespace {

/// The first arrival is the first peak of the envelope with this share of the strongest's energy.
constexpr double kArrivalEnergyShare = 0.1;
/// In periods: it is kept for this long on each side of its peak, and fades over as long again.
constexpr double kArrivalHalfLength = 0.75;

std::vector<double> FirstArrival(std::span<const float> trace, double period_samples) {
  std::vector<double> power(trace.size());
  for (std::size_t i = 0; i < trace.size(); ++i) power[i] = double{trace[i]} * trace[i];
  power = WindowSums(power, period_samples);
  const double threshold = kArrivalEnergyShare * std::ranges::max(power);
  std::size_t peak = 0;
  while (peak + 1 < power.size() && (power[peak] < threshold || power[peak + 1] > power[peak]))
    ++peak;
  const double half = kArrivalHalfLength * period_samples;
  std::vector<double> arrival(trace.size());
  for (std::size_t i = 0; i < trace.size(); ++i) {
    const double away = std::abs(static_cast<double>(i) - static_cast<double>(peak));
    arrival[i] = trace[i] * CosineRamp(2 * half - away, half);
  }
  return arrival;
}

}  // namespace

std::vector<double> PolarityAgreement(const Gather& synthetic, const Gather& observed,
                                      double period) {
  RealFft fft(FastFftLength(2 * observed.time.samples));
  const double period_samples = period / observed.time.dt;
  std::vector<double> agreement(observed.traces());
  for (int k = 0; k < observed.traces(); ++k) {
    if (observed.IsDead(k) || synthetic.IsDead(k)) continue;
    agreement[k] = Align(FirstArrival(synthetic.Trace(k), period_samples),
                         FirstArrival(observed.Trace(k), period_samples), fft)
                       .coherence.real();
  }
  return agreement;
}

}  // namespace fwi
