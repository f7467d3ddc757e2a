#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "tests/worker/misfit/test_gathers.h"

namespace fwi {
namespace {

MisfitOptions W2With(const char* normalization, double shift = 1.1) {
  return {"w2", {{"shift", shift}, {"normalization", normalization}}};
}

/// The integral over s in (0, 1) of (F^-1(s) - G^-1(s))^2, by the midpoint rule, in cells squared.
double QuantileDistance(const std::vector<double>& p, const std::vector<double>& q) {
  constexpr int kPoints = 100000;
  const auto quantile = [](const std::vector<double>& masses, double s) {
    double left = s * std::accumulate(masses.begin(), masses.end(), 0.0);
    std::size_t cell = 0;
    while (left > masses[cell]) left -= masses[cell++];
    return static_cast<double>(cell) + left / masses[cell];
  };
  double sum = 0;
  for (int n = 0; n < kPoints; ++n) {
    const double s = (n + 0.5) / kPoints;
    sum += std::pow(quantile(p, s) - quantile(q, s), 2);
  }
  return sum / kPoints;
}

TEST(W2, ATranslationCostsItsSquare) {
  const Gather g = OneTrace({0, 1, 3, 2, 0, 0, 0, 0}, 0.5);
  const Gather f = OneTrace({0, 0, 0, 0, 2, 6, 4, 0}, 0.5);
  for (const auto normalization : {"linear", "split", "square"}) {
    EXPECT_NEAR(Measure(W2With(normalization), f, g).value, 1.5 * 1.5, 1e-12);
  }
}

TEST(W2, StretchingAUniformDensityCostsAThirdOfTheSquaredStretch) {
  EXPECT_NEAR(
      Measure(W2With("linear"), OneTrace({1, 1, 1, 1, 1, 0}, 2), OneTrace({7, 7, 0, 0, 0, 0}, 2))
          .value,
      6.0 * 6.0 / 3, 1e-12);
}

TEST(W2, GaussiansCostTheSquaredDifferencesOfMeanAndDeviation) {
  const auto gaussian = [](double mean, double deviation) {
    return Sampled({Point{}}, {2000, 0.002, 0}, [&](const Point&, double t) {
      return std::exp(-0.5 * std::pow((t - mean) / deviation, 2));
    });
  };
  EXPECT_NEAR(Measure(W2With("split"), gaussian(1.7, 0.1), gaussian(2.1, 0.3)).value,
              0.4 * 0.4 + 0.2 * 0.2, 1e-5);
}

TEST(W2, EachNormalizationMatchesItsQuantileIntegral) {
  const Gather f = UniformNoise(EvenSpread(2, 1), {12, 0.1, 0}, -1, 1, 1);
  const Gather g = UniformNoise(EvenSpread(2, 1), {12, 0.1, 0}, -1, 2, 2);
  const auto expected = [&](const std::function<double(double)>& mass) {
    double sum = 0;
    for (int k = 0; k < 2; ++k) {
      std::vector<double> p(12), q(12);
      std::ranges::transform(f.Trace(k), p.begin(), mass);
      std::ranges::transform(g.Trace(k), q.begin(), mass);
      sum += 0.01 * QuantileDistance(p, q);
    }
    return sum;
  };
  const auto value = [&](const char* rule) { return Measure(W2With(rule, 1.5), f, g).value; };
  const double c = -1.5 * std::ranges::min(g.samples);
  const double b = 1 / (1.5 * std::ranges::max(g.samples));
  EXPECT_NEAR(value("linear") / expected([&](double s) { return s + c; }), 1, 1e-4);
  EXPECT_NEAR(value("square") / expected([](double s) { return s * s; }), 1, 1e-4);
  EXPECT_NEAR(value("exp") / expected([&](double s) { return std::exp(b * s); }), 1, 1e-4);
  EXPECT_NEAR(value("split") / (expected([](double s) { return std::max(s, 0.0); }) +
                                expected([](double s) { return std::max(-s, 0.0); })),
              1, 1e-4);
}

TEST(W2, ATroughBelowTheShiftKeepsASmallMassAndItsDerivative) {
  // Two cells: the distance depends on the first one's share alone.
  const Gather g = OneTrace({-1, 1}, 1);
  const auto at = [&](float trough) {
    return Measure(W2With("linear", 2), OneTrace({trough, 1}, 1), g);
  };
  EXPECT_NEAR(at(-1e9).value, QuantileDistance({0.05, 3}, {1, 3}), 1e-6);
  for (const float trough : {-1.9F, -2.0F, -2.5F}) {
    const double slope = (at(trough + 1e-3F).value - at(trough - 1e-3F).value) / 2e-3;
    EXPECT_NEAR(at(trough).adjoint.samples[0] / slope, 1, 0.01) << trough;
  }
}

TEST(W2, UniformNoiseCostsOneOverTheSampleCount) {
  // F - G is a Brownian bridge, so for a record of 1 s, E W2^2 = variance / (6 N mean^2).
  for (const int samples : {100, 400, 1600}) {
    const TimeAxis time{samples, 1.0 / samples, 0};
    const Gather g = Sampled(EvenSpread(400, 1), time, [](const Point&, double) { return 1; });
    const Gather f = UniformNoise(EvenSpread(400, 1), time, 0, 2, samples);
    const double mean = Measure(W2With("linear"), f, g).value / 400;
    EXPECT_NEAR(mean * 6 * samples * 2.1 * 2.1 * 3, 1, 0.15) << samples;
  }
}

TEST(ShiftedRicker, SplitW2IsAParabola) {
  const std::vector<double> values = MisfitAgainstDelay(W2With("split"), 0.02, 0.8);
  for (std::size_t n = 0; n < values.size(); ++n) {
    EXPECT_NEAR(values[n], 2 * std::pow(0.02 * n, 2), 1e-6) << n;
  }
}

}  // namespace
}  // namespace fwi
