#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tests/worker/wave/scene.h"

namespace fwi {
namespace {

/// For J = sum of weights times samples, the relative error of the gradient along `direction`
/// against central differences. Where the terms happen to cancel, it is relative to their typical
/// sum.
double GradientError(Scene scene, const Gather& weights, const std::vector<float>& direction) {
  scene.settings.gradient = true;
  MediumLimits limits = MeasureLimits(scene.medium());
  limits.max_vp += 100;
  const WavePlan plan = PlanWaves(scene.grid, limits, scene.settings);
  WaveSolver solver;
  solver.Forward(scene.medium(), plan, scene.shot);
  const std::vector<double> gradient = OnWholeGrid(solver.Backward(weights), scene.grid).vp;

  const auto misfit = [&](float step) {
    Scene moved = scene;
    for (std::size_t i = 0; i < direction.size(); ++i) moved.vp[i] += step * direction[i];
    const Gather gather = solver.Forward(moved.medium(), plan, moved.shot);
    return std::inner_product(gather.samples.begin(), gather.samples.end(), weights.samples.begin(),
                              0.0, std::plus(), std::multiplies<double>());
  };
  double slope = 0;
  double squares = 0;
  for (std::size_t i = 0; i < direction.size(); ++i) {
    slope += gradient[i] * direction[i];
    squares += std::pow(gradient[i] * direction[i], 2);
  }
  const double difference = (misfit(1) - misfit(-1)) / 2;
  const double error =
      std::abs(slope - difference) / std::max(std::abs(difference), std::sqrt(squares));
  testing::Test::RecordProperty("error", std::to_string(error));
  return error;
}

/// The residual against a slightly faster medium.
Gather Residual(const Scene& scene) {
  Scene other = scene;
  for (float& vp : other.vp) vp *= 1.03F;
  Gather residual = scene.Simulate();
  const Gather observed = other.Simulate();
  for (std::size_t i = 0; i < residual.samples.size(); ++i) {
    residual.samples[i] -= observed.samples[i];
  }
  return residual;
}

class GradientTest : public testing::TestWithParam<Physics> {};
INSTANTIATE_TEST_SUITE_P(Rough, GradientTest, testing::ValuesIn(EveryPhysics()));

TEST_P(GradientTest, MatchesCentralDifferencesAlongARandomDirection) {
  const Scene scene = RoughScene(GetParam());
  const std::vector<float> direction = RandomValues(scene.grid.size(), -10, 10, 11);
  EXPECT_LT(GradientError(scene, Residual(scene), direction), 0.003);
}

// Transport misfits give adjoint sources with every frequency in them, up to the last sample.
TEST_P(GradientTest, MatchesCentralDifferencesForAWhiteAdjointSource) {
  const Scene scene = RoughScene(GetParam());
  Gather noise = Gather::Silent(scene.shot.source, scene.shot.receivers, scene.shot.time);
  noise.samples = RandomValues(noise.samples.size(), -1, 1, 12);
  const std::vector<float> direction = RandomValues(scene.grid.size(), -4, 8, 13);
  EXPECT_LT(GradientError(scene, noise, direction), 0.01);
}

TEST_P(GradientTest, CountsTheSpongeThatEdgeNodesAreCopiedInto) {
  const Scene scene = RoughScene(GetParam());
  std::vector<float> direction(scene.grid.size());
  for (std::size_t i = 0; i < direction.size(); ++i) {
    const auto node = scene.grid.Node(i);
    if (node[kX] == 0 || node[kZ] == scene.grid.shape[kZ] - 1) direction[i] = 10;
  }
  EXPECT_LT(GradientError(scene, Residual(scene), direction), 0.003);
}

TEST(GradientAtPointsTest, IsRightInTheSourcesOwnCell) {
  const Scene scene = RoughScene({2, true, true, true, true});
  std::vector<float> direction(scene.grid.size());
  direction[scene.grid.Index(11, 0, 3)] = 30;
  EXPECT_LT(GradientError(scene, Residual(scene), direction), 0.003);
}

TEST(GradientAtPointsTest, IsRightForAReciprocalShotWithManyReceivers) {
  Scene scene = RoughScene({2, false, false, true, true});
  scene.shot.reciprocal = true;
  scene.shot.time = {.samples = 40, .dt = 0.017, .start = 0.1};
  for (int i = 0; i < 150; ++i) scene.shot.receivers.push_back({1000 + 6.5 * i, 0, 30.0 + 3 * i});
  const std::vector<float> direction = RandomValues(scene.grid.size(), -10, 10, 14);
  EXPECT_LT(GradientError(scene, Residual(scene), direction), 0.003);
}

TEST(GradientAtPointsTest, IsRightForReciprocalShotsOfMixedKindsUnderHills) {
  using enum Component;
  for (const auto& [source, receiver] : {std::pair(kVx, kPressure), {kPressure, kVz}}) {
    Scene scene = RoughScene({2, true, true, true, true, true, source, receiver});
    scene.shot.reciprocal = true;
    const std::vector<float> direction = RandomValues(scene.grid.size(), -10, 10, 15);
    EXPECT_LT(GradientError(scene, Residual(scene), direction), 0.003);
  }
}

TEST(IlluminationTest, IsTheEnergyOfTheVirtualSource) {
  Scene scene({60, 1, 50}, 10, 10);
  scene.rho = {1800};
  scene.shot.source = {100, 0, 200};
  scene.shot.receivers = {{400, 0, 300}};
  scene.shot.time = {.samples = 600, .dt = 0.001};
  const std::vector<float> pressure = scene.Simulate().samples;
  double expected = 0;
  for (std::size_t i = 1; i < pressure.size(); ++i) {
    const double rate = (pressure[i] - pressure[i - 1]) / 0.001;
    expected += 0.001 * std::pow(2 * rate / (1800 * std::pow(2000.0, 3)), 2);
  }
  WaveSolver solver;
  const ShotGradient gradient = EnergyGradient(scene, solver);
  EXPECT_NEAR(gradient.source_illumination[scene.grid.Index(40, 0, 30)] / expected, 1, 0.03);
  // An edge node has its own light, and none of its sponge's.
  EXPECT_NEAR(gradient.source_illumination[scene.grid.Index(59, 0, 30)] /
                  gradient.source_illumination[scene.grid.Index(58, 0, 30)],
              1, 0.1);

  // Both lie on the way to the source. In 2D, energy falls as one over the distance.
  EXPECT_NEAR(gradient.receiver_illumination[scene.grid.Index(25, 0, 25)] /
                  gradient.receiver_illumination[scene.grid.Index(10, 0, 20)],
              2, 0.1);
}

}  // namespace
}  // namespace fwi
