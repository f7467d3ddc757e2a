#include <gtest/gtest.h>

#include <algorithm>

#include "tests/worker/misfit/test_gathers.h"

namespace fwi {
namespace {

/// max c.y with y >= 0 and each row's first n entries . y <= its last entry, which is not negative.
/// The simplex method in dictionary form, with Bland's rule.
double Simplex(std::vector<std::vector<double>> rows, std::vector<double> c) {
  const int n = static_cast<int>(c.size());
  const int m = static_cast<int>(rows.size());
  std::vector<int> names(n + m);
  for (int name = 0; name < n + m; ++name) names[name] = name;
  c.push_back(0);
  rows.push_back(c);
  while (true) {
    int column = -1;
    for (int j = 0; j < n; ++j) {
      if (rows[m][j] > 1e-12 && (column < 0 || names[j] < names[column])) column = j;
    }
    if (column < 0) return -rows[m][n];
    const auto rank = [&](int i) { return std::pair(rows[i][n] / rows[i][column], names[n + i]); };
    int pivot = -1;
    for (int i = 0; i < m; ++i) {
      if (rows[i][column] > 1e-9 && (pivot < 0 || rank(i) < rank(pivot))) pivot = i;
    }
    const double size = std::exchange(rows[pivot][column], 1);
    for (double& entry : rows[pivot]) entry /= size;
    for (int i = 0; i <= m; ++i) {
      if (i == pivot) continue;
      const double factor = std::exchange(rows[i][column], 0);
      for (int j = 0; j <= n; ++j) rows[i][j] -= factor * rows[pivot][j];
    }
    std::swap(names[column], names[n + pivot]);
  }
}

/// The documented maximum for a line along x, in the variables y = phi + bound.
double KrProgramme(const Gather& f, const Gather& g, double velocity, double bound) {
  const int n = static_cast<int>(g.samples.size());
  const int samples = g.time.samples;
  std::vector<std::vector<double>> rows;
  const auto limit = [&](int high, int low, double most) {
    std::vector<double>& row = rows.emplace_back(n + 1);
    row[high] = 1;
    if (low >= 0) row[low] = -1;
    row[n] = most;
  };
  std::vector<double> residual(n);
  double total = 0;
  for (int a = 0; a < n; ++a) {
    total += residual[a] = static_cast<double>(f.samples[a]) - g.samples[a];
    limit(a, -1, 2 * bound);
    if (a % samples > 0) {
      limit(a, a - 1, velocity * g.time.dt);
      limit(a - 1, a, velocity * g.time.dt);
    }
    if (const int k = a / samples; k > 0) {
      limit(a, a - samples, g.receivers[k][kX] - g.receivers[k - 1][kX]);
      limit(a - samples, a, g.receivers[k][kX] - g.receivers[k - 1][kX]);
    }
  }
  return g.time.dt * (Simplex(rows, residual) - bound * total);
}

MisfitOptions KrWith(const MisfitValues& values) { return {"kr", values}; }

MisfitOptions KrWith(double velocity, double bound, double iterations = 50) {
  return KrWith({{"velocity", velocity}, {"bound", bound}, {"iterations", iterations}});
}

TEST(Kr, MatchesALinearProgrammeOnAnUnevenLine) {
  const std::vector<Point> receivers{{0, 0, 0}, {20, 0, 0}, {55, 0, 0}, {60, 0, 0}, {260, 0, 0}};
  unsigned seed = 0;
  for (const double bound : {10.0, 80.0, 2000.0}) {
    const Gather f = UniformNoise(receivers, {13, 0.02, 0}, -1, 1, ++seed);
    const Gather g = UniformNoise(receivers, {13, 0.02, 0}, -1, 1, ++seed);
    const double expected = KrProgramme(f, g, 1500, bound);
    EXPECT_NEAR(Measure(KrWith(1500, bound, 2000), f, g).value, expected, 1e-3 * expected);
  }
}

TEST(Kr, IsWithinOnePercentOfTheProgrammeAtItsDefaultIterations) {
  const Gather g = TwoEvents(EvenSpread(5, 100), {34, 0.04, 0}, 2000);
  const Gather f = TwoEvents(EvenSpread(5, 100), {34, 0.04, 0}, 1700);
  const double expected = KrProgramme(f, g, 2000, 200);
  EXPECT_NEAR(Measure(KrWith(2000, 200), f, g).value, expected, 0.01 * expected);
}

TEST(Kr, MovesASpikeAtTheCostOfItsDistanceUpToTwiceTheBound) {
  std::vector<float> early(40), late(40);
  early[10] = late[25] = 3;
  const auto value = [&](double bound) {
    return Measure(KrWith(1000, bound, 2000), OneTrace(late, 0.01), OneTrace(early, 0.01)).value;
  };
  EXPECT_NEAR(value(500), 0.01 * 3 * 150, 0.005);
  EXPECT_NEAR(value(50), 0.01 * 3 * 100, 0.005);
}

class KrOnTwoEvents : public testing::Test {
 protected:
  const Gather observed = TwoEvents(EvenSpread(24, 50), {80, 0.02, 0}, 2000);
  Gather synthetic = TwoEvents(EvenSpread(24, 50), {80, 0.02, 0}, 1800);
};

TEST_F(KrOnTwoEvents, NoIterationsGiveLeastSquares) {
  const Measured kr = Measure(KrWith({{"iterations", 0.0}}), synthetic, observed);
  EXPECT_EQ(kr.value, Measure({}, synthetic, observed).value);
  EXPECT_EQ(kr.adjoint.samples, Measure({}, synthetic, observed).adjoint.samples);
}

TEST_F(KrOnTwoEvents, ASmallBoundGivesTheL1Norm) {
  double l1 = 0;
  for (std::size_t i = 0; i < observed.samples.size(); ++i) {
    l1 += 0.02 * std::abs(synthetic.samples[i] - observed.samples[i]);
  }
  EXPECT_NEAR(Measure(KrWith({{"bound", 2.0}}), synthetic, observed).value, 2 * l1, 0.005 * l1);
}

TEST_F(KrOnTwoEvents, ATruncatedSolveStillPredictsItsOwnDescent) {
  for (const int iterations : {1, 3, 10, 50}) {
    const Measured here = Measure(KrWith({{"iterations", 1.0 * iterations}}), synthetic, observed);
    double slope = 0;
    for (const double sample : here.adjoint.samples) slope += sample * sample;
    const double step = 0.003 * here.value / slope;
    Gather moved = synthetic;
    for (std::size_t i = 0; i < moved.samples.size(); ++i) {
      moved.samples[i] -= static_cast<float>(step * here.adjoint.samples[i]);
    }
    const double fall =
        here.value -
        Measure(KrWith({{"iterations", 1.0 * iterations}}), moved, observed, here.anchor).value;
    EXPECT_NEAR(fall / (step * slope), 1, 0.35) << iterations;
  }
}

TEST(Kr, DefaultsFollowTheApparentVelocityAndThePeriod) {
  const auto plane_wave = [](double delay) {
    return Sampled(EvenSpread(10, 40), {200, 0.02, 0}, [&](const Point& at, double t) {
      return std::sin(2 * std::numbers::pi * 4 * (t - delay - at[kX] / 2500));
    });
  };
  Gather f = plane_wave(0.05);
  for (float& sample : f.samples) sample += 0.5F;  // So that the bound matters.
  const double expected = Measure(KrWith(2500, 2500 * 0.25 / 2), f, plane_wave(0)).value;
  EXPECT_NEAR(Measure(KrWith({}), f, plane_wave(0)).value, expected, 0.01 * expected);
}

}  // namespace
}  // namespace fwi
