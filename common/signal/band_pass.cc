#include "common/signal/band_pass.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/signal/convolver.h"

namespace fwi {
namespace {

constexpr int kLowCutPoles = 4;
constexpr int kHighCutPoles = 8;

/// Damping ratio of the pair of poles `pair` (from 0) of a Butterworth filter.
double PoleDamping(int pair, int poles) {
  return std::sin(std::numbers::pi * (2 * pair + 1) / (2 * poles));
}

/// The low-pass with unit corner, at the Laplace variable s.
std::complex<double> Butterworth(std::complex<double> s, int poles) {
  std::complex<double> response = 1;
  for (int pair = 0; pair < poles / 2; ++pair) {
    response /= s * s + 2 * PoleDamping(pair, poles) * s + 1.0;
  }
  return response;
}

/// Ringing that outlasts this many records is too weak in any one of them to be worth padding for.
int RingSamples(const BandPass& band, const TimeAxis& time) {
  constexpr double kLongestRecords = 16;
  return static_cast<int>(std::min(std::ceil(band.RingTime() / time.dt),
                                   std::max(kLongestRecords * time.samples, 1e5)));
}

Convolver MakeConvolver(const BandPass& band, const TimeAxis& time) {
  return {time, 2 * RingSamples(band, time), [&](double hz) { return band.Response(hz); }};
}

}  // namespace

std::complex<double> BandPass::Response(double hz) const {
  std::complex<double> response = Butterworth({0, hz / high_hz}, kHighCutPoles);
  if (low_hz > 0) response *= hz == 0 ? 0.0 : Butterworth({0, -low_hz / hz}, kLowCutPoles);
  return response;
}

double BandPass::RingTime() const {
  // The least damped pole decays as exp(-2 pi corner damping t).
  const double scale = std::log(1e3) / (2 * std::numbers::pi);
  const double low_cut = low_hz > 0 ? scale / (low_hz * PoleDamping(0, kLowCutPoles)) : 0;
  return low_cut + scale / (high_hz * PoleDamping(0, kHighCutPoles));
}

Signal Filter(const Signal& signal, const BandPass& band) {
  if (band.passes_all()) return signal;
  Signal filtered = signal;
  filtered.time.samples += RingSamples(band, signal.time);
  filtered.values.resize(filtered.time.samples);
  Convolver convolver = MakeConvolver(band, filtered.time);
  std::ranges::copy(signal.values, convolver.Clear().begin());
  std::copy_n(convolver.Convolve().begin(), filtered.time.samples, filtered.values.begin());
  return filtered;
}

TimeAxis Decimate(const TimeAxis& time, int decimation) {
  return {(time.samples + decimation - 1) / decimation, time.dt * decimation, time.start};
}

Gather FilterAndDecimate(const Gather& gather, const BandPass& band, int decimation) {
  Gather result =
      Gather::Silent(gather.source, gather.receivers, Decimate(gather.time, decimation));
  Convolver convolver = MakeConvolver(band, gather.time);
  for (int trace = 0; trace < gather.traces(); ++trace) {
    if (gather.IsDead(trace)) continue;
    const std::span<double> samples = convolver.Clear();
    std::ranges::copy(gather.Trace(trace), samples.begin());
    if (!band.passes_all()) convolver.Convolve();
    const std::span<float> kept = result.Trace(trace);
    for (std::size_t i = 0; i < kept.size(); ++i)
      kept[i] = static_cast<float>(samples[i * decimation]);
  }
  return result;
}

Gather FilterAndDecimateAdjoint(const Gather& decimated, const BandPass& band, int decimation,
                                const TimeAxis& time) {
  Gather result = Gather::Silent(decimated.source, decimated.receivers, time);
  Convolver convolver = MakeConvolver(band, time);
  for (int trace = 0; trace < decimated.traces(); ++trace) {
    const std::span<double> samples = convolver.Clear();
    const std::span<const float> kept = decimated.Trace(trace);
    for (std::size_t i = 0; i < kept.size(); ++i) samples[i * decimation] = kept[i];
    if (!band.passes_all()) convolver.Correlate();
    std::copy_n(samples.begin(), time.samples, result.Trace(trace).begin());
  }
  return result;
}

}  // namespace fwi
