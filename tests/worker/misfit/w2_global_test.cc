#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "common/base/error.h"
#include "tests/worker/misfit/test_gathers.h"

namespace fwi {
namespace {

constexpr double kPi = std::numbers::pi;
const MisfitOptions kGlobalW2{.type = "w2-global"};

/// Samples density(x, t) - 1 on the unit square, and compares it with -1/2 everywhere. A shift of
/// 2 then makes c = 1: the source is `density` and the target uniform.
double DistanceFromUniform(const std::vector<Point>& receivers, int samples,
                           const std::function<double(double, double)>& density) {
  const TimeAxis time{samples, 1.0 / samples, 0.5 / samples};
  const Gather f =
      Sampled(receivers, time, [&](auto& at, double t) { return density(at[kX], t) - 1; });
  const Gather g = Sampled(receivers, time, [](const Point&, double) { return -0.5; });
  return Measure({.type = "w2-global", .values = {{"shift", 2.0}}}, f, g).value;
}

std::vector<Point> CellCentres(int traces) {
  std::vector<Point> receivers = EvenSpread(traces, 1.0 / traces);
  for (Point& receiver : receivers) receiver[kX] += 0.5 / traces;
  return receivers;
}

// 1 + a cos(pi m x) goes to uniform by the displacement a sin(pi m x) / (pi m), at a cost of
// a^2 / (2 pi^2 m^2). The costs of a product add.
double Product(double x, double t) {
  return (1 + 0.6 * std::cos(kPi * x)) * (1 + 0.7 * std::cos(2 * kPi * t));
}
constexpr double kProductDistance = (0.6 * 0.6 + 0.7 * 0.7 / 4) / (2 * kPi * kPi);

TEST(GlobalW2, ConvergesAtSecondOrderForProductDensities) {
  double coarser = 0.15;
  for (const int traces : {8, 16, 32, 64}) {
    const double error = std::abs(
        DistanceFromUniform(CellCentres(traces), 3 * traces, Product) / kProductDistance - 1);
    EXPECT_LT(error, coarser / 3) << traces;
    coarser = error;
  }
  EXPECT_LT(coarser, 1e-3);
}

TEST(GlobalW2, MatchesAKnownMapWithShearAndAnUnevenTarget) {
  // The gradient of the convex |x|^2 / 2 + a cos(pi x) cos(pi t) is the optimal map from
  // g(map) det(Jacobian) to g.
  constexpr double kA = 0.06;
  const auto target = [](double x, double t) {
    return 1 + 0.5 * std::cos(kPi * x) * std::cos(2 * kPi * t);
  };
  const auto displacement = [](double x, double t) {
    return std::array{-kA * kPi * std::sin(kPi * x) * std::cos(kPi * t),
                      -kA * kPi * std::cos(kPi * x) * std::sin(kPi * t)};
  };
  const auto source = [&](double x, double t) {
    const double stretch = 1 - kA * kPi * kPi * std::cos(kPi * x) * std::cos(kPi * t);
    const double shear = kA * kPi * kPi * std::sin(kPi * x) * std::sin(kPi * t);
    const auto [dx, dt] = displacement(x, t);
    return target(x + dx, t + dt) * (stretch * stretch - shear * shear);
  };
  const TimeAxis time{80, 1.0 / 80, 0.5 / 80};
  const std::vector<Point> receivers = CellCentres(48);
  const Gather f = Sampled(receivers, time, [&](auto& at, double t) { return source(at[kX], t); });
  const Gather g = Sampled(receivers, time, [&](auto& at, double t) { return target(at[kX], t); });
  double expected = 0;
  for (const Point& at : receivers) {
    for (int i = 0; i < time.samples; ++i) {
      const auto [dx, dt] = displacement(at[kX], time.At(i));
      expected += source(at[kX], time.At(i)) * (dx * dx + dt * dt) / (48 * 80);
    }
  }
  const MisfitOptions unshifted{.type = "w2-global", .values = {{"shift", 1e-6}}};
  EXPECT_NEAR(Measure(unshifted, f, g).value, expected, 0.005 * expected);
}

TEST(GlobalW2, PlacesUnevenTracesByTheirPositions) {
  std::vector<Point> receivers = CellCentres(64);
  // Every other receiver is missing from the first half, save at its end.
  for (int k = 30; k > 0; k -= 2) receivers.erase(receivers.begin() + k);
  EXPECT_NEAR(DistanceFromUniform(receivers, 64, Product), kProductDistance,
              0.01 * kProductDistance);
}

TEST(GlobalW2, OneTraceIsW2OnAUnitRecord) {
  const TimeAxis time{500, 0.004, 0};
  const Gather g = TwoEvents({{500, 0, 0}}, time, 2000);
  const Gather f = TwoEvents({{500, 0, 0}}, time, 1600);
  const double expected = Measure({.type = "w2"}, f, g).value / (2 * 2);
  EXPECT_NEAR(Measure(kGlobalW2, f, g).value, expected, 0.01 * expected);
}

TEST(GlobalW2, ConvergesWhenPeaksMeetTroughs) {
  const auto transmitted = [](double advance) {
    return Sampled(EvenSpread(40, 50), {120, 0.01, 0}, [&](const Point& at, double t) {
      const double x = at[kX] / 1000 - 1;
      return RickerAt(10, t - 0.15 - std::hypot(x, 2.0) / 3 + advance * std::exp(-x * x / 0.3));
    });
  };
  const Gather g = transmitted(0.067);
  Gather f = transmitted(0);
  double previous = 0;
  for (int round = 0; round < 3; ++round) {
    const double value = Measure(kGlobalW2, f, g).value;
    EXPECT_GT(value, previous);
    previous = value;
    for (float& sample : f.samples) sample *= 10;
  }
}

TEST(GlobalW2, ConvergesOnWhiteNoise) {
  const Gather f = UniformNoise(EvenSpread(30, 1), {50, 1, 0}, -1, 1, 1);
  const Gather g = UniformNoise(EvenSpread(30, 1), {50, 1, 0}, -1, 1, 2);
  const double there = Measure(kGlobalW2, f, g).value;
  EXPECT_NEAR(Measure(kGlobalW2, g, f).value, there, 0.1 * there);
}

TEST(GlobalW2, SaysWhereAndWhyWhenItCannotConverge) {
  // Spikes on next to nothing: the source density spans twelve orders of magnitude.
  Gather f = UniformNoise(EvenSpread(16, 1), {8, 1, 0}, -1, 1, 1);
  Gather g = UniformNoise(EvenSpread(16, 1), {8, 1, 0}, -1, 1, 10);
  for (float& sample : f.samples) sample = static_cast<float>(1e9 * std::pow(sample, 41));
  for (float& sample : g.samples) sample = static_cast<float>(std::pow(std::abs(sample), 41));
  EXPECT_THAT([&] { Measure(kGlobalW2, f, g); },
              testing::ThrowsMessage<NumericalError>(
                  testing::AllOf(testing::HasSubstr("from trace 1 to trace 16"),
                                 testing::HasSubstr("raise misfit.shift"))));
}

}  // namespace
}  // namespace fwi
