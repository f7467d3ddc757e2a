#include "common/report/wavelet_figure.h"

#include <algorithm>
#include <cmath>

#include "common/report/scales.h"
#include "common/signal/fft.h"

namespace fwi {
namespace {

/// The range of x outside which |y| stays below 0.5% of its peak, with a margin.
Interval Audible(const Series& curve) {
  double peak = 0;
  for (const double y : curve.y) peak = std::max(peak, std::abs(y));
  std::vector<double> heard;
  for (std::size_t i = 0; i < curve.y.size(); ++i) {
    if (std::abs(curve.y[i]) >= 0.005 * peak) heard.push_back(curve.x[i]);
  }
  const Interval range = Extent(heard, 0.2);
  return {std::max(range.from, curve.x.front()), std::min(range.to, curve.x.back())};
}

Series AmplitudeSpectrum(const Signal& wavelet) {
  RealFft fft(FastFftLength(std::max(4 * wavelet.time.samples, 2048)));
  std::ranges::fill(fft.samples(), 0);
  std::ranges::copy(wavelet.values, fft.samples().begin());
  fft.Forward();
  Series spectrum;
  for (const std::complex<double>& bin : fft.spectrum()) {
    spectrum.x.push_back(std::ssize(spectrum.x) / (fft.length() * wavelet.time.dt));
    spectrum.y.push_back(std::abs(bin));
  }
  const double peak = std::ranges::max(spectrum.y);
  for (double& amplitude : spectrum.y) amplitude = peak > 0 ? amplitude / peak : 0;
  return spectrum;
}

}  // namespace

Figure WaveletFigure(const Signal& wavelet, const std::string& title) {
  Series trace{.y = wavelet.values};
  const AxisUnit unit = TimeUnit(wavelet.time);
  for (int sample = 0; sample < wavelet.time.samples; ++sample)
    trace.x.push_back(wavelet.time.At(sample) / unit.size);
  const Series spectrum = AmplitudeSpectrum(wavelet);
  return {{.title = title,
           .x = {unit.Label("Time"), Audible(trace)},
           .y = {"Amplitude", Extent(trace.y, 0.06)},
           .aspect = 0.4,
           .series = {trace}},
          {.title = "Amplitude spectrum",
           .x = {"Frequency (Hz)", {0, Audible(spectrum).to}},
           .y = {"Fraction of the peak", {0, 1.06}},
           .aspect = 0.4,
           .series = {spectrum}}};
}

}  // namespace fwi
