#include "common/signal/deconvolution.h"

#include <algorithm>
#include <cmath>

#include "common/signal/fft.h"
#include "common/signal/wavelet.h"

namespace fwi {
namespace {

/// Of the peak power: frequencies below 1% in amplitude are left out of the wavelet.
constexpr double kWaterLevel = 1e-4;
/// The wavelet is sampled this much finer than the gathers, so that any interpolation serves.
constexpr int kUpsampling = 4;

}  // namespace

std::vector<double> DeconvolutionSpectra(const Gather& impulse_response, const Gather& observed) {
  const int samples = observed.time.samples;
  RealFft fft(FastFftLength(2 * samples));
  const auto transform = [&](std::span<const float> trace) {
    std::ranges::fill(fft.samples(), 0);
    // The two records stop at different points of their arrivals; a taper hides the cut.
    for (int i = 0; i < samples; ++i)
      fft.samples()[i] = trace[i] * CosineRamp(samples - i, 0.1 * samples);
    fft.Forward();
    return std::vector(fft.spectrum().begin(), fft.spectrum().end());
  };
  std::vector<double> spectra(3 * fft.spectrum().size());
  double total = 0;
  for (int trace = 0; trace < observed.traces(); ++trace) {
    if (observed.IsDead(trace)) continue;
    const auto modelled = transform(impulse_response.Trace(trace));
    const auto recorded = transform(observed.Trace(trace));
    for (std::size_t k = 0; k < modelled.size(); ++k) {
      const std::complex<double> cross = std::conj(modelled[k]) * recorded[k];
      spectra[3 * k] += cross.real();
      spectra[3 * k + 1] += cross.imag();
      spectra[3 * k + 2] += std::norm(modelled[k]);
      total += std::norm(modelled[k]);
    }
  }
  for (double& value : spectra) value = total > 0 ? value / total : 0;
  return spectra;
}

Signal SolveForWavelet(std::span<const double> spectra, double dt, const BandPass& band,
                       std::optional<double> duration) {
  const std::size_t bins = spectra.size() / 3;
  double peak_power = 0;
  for (std::size_t k = 0; k < bins; ++k) peak_power = std::max(peak_power, spectra[3 * k + 2]);
  RealFft fft(kUpsampling * 2 * static_cast<int>(bins - 1));
  const double fine_dt = dt / kUpsampling;
  std::ranges::fill(fft.spectrum(), 0);
  for (std::size_t k = 1; peak_power > 0 && k + 1 < bins; ++k) {
    fft.spectrum()[k] = std::complex(spectra[3 * k], spectra[3 * k + 1]) /
                        ((spectra[3 * k + 2] + kWaterLevel * peak_power) * fine_dt);
  }
  fft.Inverse();

  // The second half of the transform holds negative times.
  const std::span<const double> causal = fft.samples().first(fft.length() / 2);
  const auto peak =
      std::ranges::max_element(causal, {}, [](double value) { return std::abs(value); });
  const double peak_time = static_cast<double>(peak - causal.begin()) * fine_dt;
  const double ring_time = 3 / std::max(band.low_hz, band.high_hz / 2);
  const double end = std::min(duration.value_or(peak_time + ring_time),
                              fine_dt * static_cast<double>(causal.size()));
  const double fall = (end > peak_time ? end - peak_time : end) / 2;
  const double rise = std::min(peak_time / 2, 0.5 / band.high_hz);

  Signal wavelet{.time = {std::max(2, static_cast<int>(end / fine_dt)), fine_dt, 0}};
  for (int i = 0; i < wavelet.time.samples; ++i) {
    const double time = wavelet.time.At(i);
    wavelet.values.push_back(causal[i] * CosineRamp(time, rise) * CosineRamp(end - time, fall));
  }
  return wavelet;
}

}  // namespace fwi
