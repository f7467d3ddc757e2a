#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/signal/band_pass.h"
#include "tests/support/random_values.h"
#include "worker/prepare/amplitude_match.h"
#include "worker/prepare/cleaning.h"
#include "worker/prepare/first_break_picker.h"
#include "worker/prepare/polarity.h"
#include "worker/prepare/selection.h"

namespace fwi {
namespace {

constexpr double kSpeed = 2000;
constexpr double kPi = std::numbers::pi;

double Pulse(double time, double peak_hz = 8) {
  const double a = std::pow(kPi * peak_hz * time, 2);
  return (1 - 2 * a) * std::exp(-a);
}

/// Receivers at 100 m, 200 m, ... recording `wave`(offset, time).
template <typename Wave>
Gather Line(int traces, const TimeAxis& time, const Wave& wave) {
  std::vector<Point> receivers(traces);
  for (int k = 0; k < traces; ++k) receivers[k] = {100.0 * (k + 1), 0, 0};
  Gather gather = Gather::Silent({}, receivers, time);
  for (int k = 0; k < traces; ++k) {
    for (int i = 0; i < time.samples; ++i)
      gather.Trace(k)[i] = static_cast<float>(wave(gather.Offset(k), time.At(i)));
  }
  return gather;
}

double PointSource(double offset, double time) {
  return Pulse(time - offset / kSpeed) / (4 * kPi * offset);
}

TEST(Despike, MendsSpikesAndLeavesWavesAlone) {
  for (const double dt : {0.002, 0.008, 0.02}) {  // down to the pulse's Nyquist rate
    const Gather clean = Line(30, {static_cast<int>(1.4 / dt), dt}, PointSource);
    Gather gather = clean;
    for (int k = 0; k < gather.traces(); ++k)
      EXPECT_EQ(Despike(gather.Trace(k)), 0) << dt << " " << k;
    const std::span<float> trace = gather.Trace(4);
    trace[trace.size() - 20] = 1;
    trace[trace.size() - 19] = -2;
    trace[trace.size() - 5] = 3;
    EXPECT_EQ(Despike(trace), 3);
    EXPECT_LT(RelativeDifference(gather.samples, clean.samples), 1e-6);
  }
}

TEST(JudgeTraces, FindsTheOddOnesDespiteTheFallWithOffset) {
  Gather gather = Line(40, {600, 0.004}, PointSource);
  for (float& sample : gather.Trace(30)) sample *= 12;  // still weaker than the nearest trace
  for (float& sample : gather.Trace(7)) sample /= 12;
  std::ranges::fill(gather.Trace(20), 0);
  std::vector expected(40, TraceQuality::kGood);
  expected[30] = TraceQuality::kLoud;
  expected[7] = TraceQuality::kQuiet;
  expected[20] = TraceQuality::kDead;
  EXPECT_EQ(JudgeTraces(gather, 5), expected);
}

TEST(LineSource, ConversionMatchesTheTwoDimensionalGreenFunction) {
  const TimeAxis time{700, 0.004};
  Gather gather = Line(40, time, PointSource);
  ConvertToLineSource(gather, kSpeed);
  const Gather exact = Line(40, time, [](double offset, double at) {
    double sum = 0;  // 1 / (2 pi) times the integral over u of w(t - r / c cosh u)
    for (int step = 0; offset == 4000 && step < 3000; ++step)
      sum += Pulse(at - offset / kSpeed * std::cosh((step + 0.5) * 5e-4));
    return sum * 5e-4 / (2 * kPi);
  });
  EXPECT_LT(RelativeDifference(gather.Trace(39), exact.Trace(39)), 0.02);
}

TEST(FirstBreaks, FollowAWeakFirstArrivalThroughNoiseAndABadTrace) {
  const TimeAxis time{1000, 0.004};
  Gather gather = Line(50, time, [](double offset, double at) {
    return 0.25 * Pulse(at - 0.4 - offset / 4000) + Pulse(at - 0.9 - offset / kSpeed);
  });
  const Gather noise = FilterAndDecimate(
      {{}, gather.receivers, time, RandomValues(gather.samples.size(), 5, -0.08, 0.08)}, {2, 16},
      1);
  for (std::size_t i = 0; i < noise.samples.size(); ++i) gather.samples[i] += noise.samples[i];
  gather.Trace(25)[10] = 5;
  const std::vector<double> picks = PickFirstBreaks(gather, 0.125);
  for (int k = 0; k < gather.traces(); ++k)
    EXPECT_NEAR(picks[k], 0.35 + gather.Offset(k) / 4000, 0.06) << k;
}

TEST(Selection, WeightsAreTheProductOfItsParts) {
  const Gather ones =
      Line(30, {401, 0.01}, [](double offset, double) { return offset == 1200 ? 0 : 1; });
  const Selection selection{.min_offset = 200,
                            .max_offset = 2800,
                            .near_taper = 200,
                            .far_taper = 200,
                            .offset_power = 0.5,
                            .offset_weights = {{1000, 1}, {2000, 3}},
                            .window = 1,
                            .front_mute = MuteLine{5000, 0},
                            .tail_mute = MuteLine{500, 0.2},
                            .taper = 0.2};
  const Gather weights = SelectionWeights(ones, selection, std::vector(30, 0.5));
  const auto at = [&](int offset, double time) {
    return weights.Trace(offset / 100 - 1)[std::lround(time * 100)];
  };
  EXPECT_FLOAT_EQ(at(1000, 1.5), 1);
  EXPECT_NEAR(at(1000, 1.6), 0.5, 1e-6);  // half-way down the window's edge
  EXPECT_NEAR(at(1000, 1.7), 0, 1e-6);
  EXPECT_NEAR(at(1000, 0.3), 0.5, 1e-6);  // half-way up the front mute's
  EXPECT_NEAR(at(500, 1.1), 0.5 * std::sqrt(0.5), 1e-6);
  EXPECT_NEAR(at(1500, 1), 2 * std::sqrt(1.5), 1e-6);
  EXPECT_NEAR(at(300, 0.4), 0.5 * std::sqrt(0.3), 1e-6);
  EXPECT_TRUE(weights.IsDead(0) && weights.IsDead(11) && weights.IsDead(28));
}

TEST(MatchingGain, FindsTheUnitDespiteWrongTimesAndMissingReflections) {
  const TimeAxis time{600, 0.004};
  const Gather observed = Line(40, time, [](double offset, double at) {
    return 1e6 * (PointSource(offset, at - 0.3) + 1.5 * PointSource(offset, at - 1));
  });
  const Gather synthetic = Line(40, time, [](double offset, double at) {
    return (offset > 1000 ? 20 : 1) * PointSource(offset, at - 0.2);
  });
  EXPECT_NEAR(MatchingGain(synthetic, observed), 1e6, 1e3);
  EXPECT_EQ(MatchingGain(synthetic.SilentCopy(), observed), 1);
}

TEST(MatchingGain, FavoursNoUnit) {
  const auto transmitted = [](double scale, double focusing) {
    return Line(20, {400, 0.004}, [&](double offset, double at) {
      const double ripple = 1 + focusing * std::cos(kPi * offset / 100);
      return offset < 1500 ? 0 : scale * ripple * PointSource(offset, at - 0.2);
    });
  };
  const double unit = MatchingGain(transmitted(1, 0), transmitted(1, 0.2));
  for (const double scale : {0.8, 1.3, 800.0})
    EXPECT_NEAR(MatchingGain(transmitted(1, 0), transmitted(scale, 0.2)) / unit / scale, 1, 1e-5);
}

TEST(PolarityAgreement, TellsAReversalFromAnyDelay) {
  const TimeAxis time{100, 0.02};
  const BandPass band{3, 9};
  const auto recorded = [&](double sign, double delay) {
    const auto wave = [&](double offset, double at) {
      return sign * PointSource(offset, at - 0.3 - delay);
    };
    return FilterAndDecimate(Line(10, time, wave), band, 1);
  };
  for (int step = 0; step < 20; ++step) {
    for (const double sign : {-1e-9, 1e9}) {
      for (const double agreement :
           PolarityAgreement(recorded(1, 0), recorded(sign, 0.013 * step), 1 / 6.5)) {
        EXPECT_GT(std::copysign(1, sign) * agreement, 0.85) << "delayed by " << 0.013 * step;
      }
    }
  }
}

}  // namespace
}  // namespace fwi
