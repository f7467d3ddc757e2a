#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/signal/band_pass.h"
#include "common/signal/deconvolution.h"
#include "common/signal/spectrum.h"
#include "common/signal/wavelet.h"
#include "tests/support/random_values.h"

namespace fwi {
namespace {

constexpr BandPass kBand{2.5, 5};

double RickerAt(double time, double peak_hz) {
  const double a = std::pow(std::numbers::pi * peak_hz * time, 2);
  return (1 - 2 * a) * std::exp(-a);
}

Gather RickerTrace(const TimeAxis& time, double delay) {
  Gather gather = Gather::Silent({}, {{}}, time);
  for (int i = 0; i < time.samples; ++i)
    gather.samples[i] = static_cast<float>(RickerAt(time.At(i) - delay, 4));
  return gather;
}

TEST(BandPass, HasTheButterworthGain) {
  for (const double hz : {0.5, 2.5, 3.5, 5.0, 9.0}) {
    EXPECT_NEAR(std::norm(kBand.Response(hz)),
                1 / ((1 + std::pow(2.5 / hz, 8)) * (1 + std::pow(hz / 5, 16))), 1e-12);
  }
  EXPECT_EQ(BandPass{}.Response(3), 1.0);
}

TEST(BandPass, PutsNothingBeforeAnArrival) {
  const Gather filtered = FilterAndDecimate(RickerTrace({1000, 0.004}, 3), kBand, 1);
  for (int i = 0; filtered.time.At(i) < 2.65; ++i)
    ASSERT_LT(std::abs(filtered.samples[i]), 1e-4) << i;
  EXPECT_GT(std::ranges::max(filtered.samples), 0.3);
}

TEST(BandPass, IsTheSameOnDataAndWaveletAtAnySampling) {
  const Signal wavelet = Filter(Ricker(4, 0.375), kBand);  // from time 0, at 12.5 ms
  const Gather data = FilterAndDecimate(RickerTrace({2000, 0.0025}, 0.375), kBand, 5);
  ASSERT_GT(wavelet.time.samples, 150);
  for (int i = 0; i < 150; ++i) ASSERT_NEAR(data.samples[i], wavelet.values[i], 1e-4) << i;
}

TEST(BandPass, AdjointIsExact) {
  for (const int decimation : {1, 3, 7}) {
    const TimeAxis time{101, 0.008};
    const Gather x{{}, {{}, {}}, time, RandomValues(202, 1)};
    Gather y = FilterAndDecimate(x, kBand, decimation);
    const std::vector<float> forward = y.samples;
    y.samples = RandomValues(forward.size(), 2);
    EXPECT_NEAR(Inner(forward, y.samples),
                Inner(x.samples, FilterAndDecimateAdjoint(y, kBand, decimation, time).samples),
                1e-5);
  }
}

TEST(Spectrum, OfARickerMatchesItsClosedForm) {
  // The amplitude is u exp(1 - u) with u = (f / peak)^2.
  const Spectrum spectrum = MeasureSpectrum(Ricker(10, 0.2));
  EXPECT_NEAR(spectrum.low_hz, 4.816, 0.05);
  EXPECT_NEAR(spectrum.high_hz, 16.366, 0.05);
  EXPECT_NEAR(spectrum.max_hz, 27.64, 0.05);
  EXPECT_NEAR(spectrum.dominant_hz, 80 / (3 * std::sqrt(2 * std::numbers::pi)), 0.01);
}

TEST(PhasePerSample, IsThatOfASinusoid) {
  for (const double phase : {0.1, 1.0, 2.5}) {
    std::vector<float> trace(5000);
    for (int i = 0; i < std::ssize(trace); ++i) trace[i] = static_cast<float>(std::sin(phase * i));
    EXPECT_NEAR(PhasePerSample(trace), phase, 0.005 * phase);
  }
}

TEST(Deconvolution, RecoversTheWaveletInItsOwnUnit) {
  constexpr BandPass kWide{1, 12};
  constexpr double kScale = 1e6;
  const TimeAxis time{500, 0.01};
  Gather impulse = Gather::Silent({}, {{}}, time);
  impulse.samples[70] = static_cast<float>(1 / time.dt);  // an earth that only delays, by 0.7 s
  Gather recorded = RickerTrace(time, 0.7 + 0.5);
  for (float& sample : recorded.samples) sample *= kScale;

  const Signal wavelet =
      SolveForWavelet(DeconvolutionSpectra(FilterAndDecimate(impulse, kWide, 1),
                                           FilterAndDecimate(recorded, kWide, 1)),
                      time.dt, kWide, {});
  std::vector<double> expected(wavelet.values.size());
  for (int i = 0; i < wavelet.time.samples; ++i)
    expected[i] = kScale * RickerAt(wavelet.time.At(i) - 0.5, 4);
  EXPECT_LT(RelativeDifference(wavelet.values, expected), 0.02);
}

}  // namespace
}  // namespace fwi
