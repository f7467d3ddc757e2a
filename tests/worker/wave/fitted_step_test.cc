#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <vector>

#include "tests/support/property.h"
#include "tests/worker/wave/scene.h"

namespace fwi {
namespace {

/// As an inversion plans it: for any vp up to `room` times the fastest of its start.
WavePlan PlanWithRoom(const Scene& scene, double room, bool fit) {
  MediumLimits limits = MeasureLimits(scene.medium());
  limits.max_vp *= room;
  WaveSettings settings = scene.settings;
  settings.fit_time_step = fit;
  return PlanWaves(scene.grid, limits, settings);
}

class RoughFittedStepTest : public testing::TestWithParam<Physics> {};
INSTANTIATE_TEST_SUITE_P(Rough, RoughFittedStepTest, testing::ValuesIn(EveryPhysics()));

TEST_P(RoughFittedStepTest, SavesStepsAndKeepsTheTracesAndTheGradient) {
  Scene scene = RoughScene(GetParam());
  scene.settings.gradient = true;
  WaveSolver planned;
  WaveSolver fitted;
  const Gather traces =
      planned.Forward(scene.medium(), PlanWithRoom(scene, 1.4, false), scene.shot);
  const Gather same = fitted.Forward(scene.medium(), PlanWithRoom(scene, 1.4, true), scene.shot);
  EXPECT_LT(fitted.report().plan.steps, 0.82 * planned.report().plan.steps);
  const double error = RelativeError(same.samples, traces.samples);
  const double gradient_error =
      RelativeError(fitted.Backward(traces).vp, planned.Backward(traces).vp);
  RecordWorst("traces", error);
  RecordWorst("gradient", gradient_error);
  EXPECT_LT(error, 0.01);
  EXPECT_LT(gradient_error, 0.01);
}

TEST(FittedStepTest, IsWithinTwoPercentOfTheTextbookLimitOfTheFastestRock) {
  // The jump of density lies far above that rock, and so does the anisotropy.
  Scene scene({30, 1, 40}, 20, 7);
  scene.settings.order = 8;
  scene.vp.resize(scene.grid.size());
  scene.rho = scene.epsilon = scene.vp;
  scene.shot.receivers = {{100, 0, 100}};
  scene.shot.time = {.samples = 101, .dt = 0.1};
  for (const float fastest : {3000.0F, 3070.0F, 4400.0F}) {
    for (std::size_t node = 0; node < scene.grid.size(); ++node) {
      const int z = scene.grid.Node(node)[kZ];
      scene.vp[node] = z < 25 ? 1800 : fastest;
      scene.rho[node] = z < 10 ? 1000 : 2400;
      scene.epsilon[node] = z < 20 ? 0.2F : 0;
    }
    WaveSolver solver;
    solver.Forward(scene.medium(), PlanWithRoom(scene, 1.2, true), scene.shot);
    const double limit = 20 / (1.3384448 * std::sqrt(2.0) * fastest);
    EXPECT_LT(solver.report().time_step, limit);
    EXPECT_GT(solver.report().time_step, 0.978 * limit);
  }
}

/// Boxes of any rock, fluid or air, which may touch the edges.
Scene AnyBlockyScene() {
  const bool three_d = AnyFrom(0, 3) == 0;
  Scene scene(three_d ? std::array{9, 8, 9} : std::array{22, 1, 17}, 20, 3);
  scene.grid.spacing = {20, 1.0 * AnyFrom(15, 25), 1.0 * AnyFrom(10, 30)};
  scene.settings.order = 4 * AnyFrom(1, 2);
  scene.settings.free_surface = AnyFrom(0, 1) == 1;
  if (AnyFrom(0, 1) == 1) scene.settings.sponge = 0;
  const std::size_t nodes = scene.grid.size();
  scene.vp.assign(nodes, 2000);
  scene.rho.assign(nodes, 2000);
  scene.epsilon.assign(nodes, 0);
  for (int boxes = AnyFrom(0, 5); boxes > 0; --boxes) {
    std::array<std::array<int, 2>, 3> box{};
    for (int axis = 0; axis < 3; ++axis) {
      box[axis][0] = AnyFrom(0, scene.grid.shape[axis] - 1);
      box[axis][1] = box[axis][0] + AnyFrom(0, 12);
    }
    const auto vp = static_cast<float>(AnyFrom(1500, 2600));
    const auto rho = static_cast<float>(AnyFrom(0, 7) == 0 ? 1 : AnyFrom(500, 3000));
    const float epsilon = 0.1F * static_cast<float>(AnyFrom(0, 3));
    for (std::size_t node = 0; node < nodes; ++node) {
      const std::array<int, 3> at = scene.grid.Node(node);
      const auto holds = [&](int axis) {
        return at[axis] >= box[axis][0] && at[axis] <= box[axis][1];
      };
      if (!holds(kX) || !holds(kY) || !holds(kZ)) continue;
      scene.vp[node] = vp;
      scene.rho[node] = rho;
      scene.epsilon[node] = epsilon;
    }
  }
  scene.delta = scene.epsilon;
  scene.shot.source = {70, three_d ? 50.0 : 0, 35};
  scene.shot.receivers = {{110, three_d ? 70.0 : 0, 55}};
  return scene;
}

// Half a percent beyond the limit, rounding errors would overflow within 500 steps.
TEST(FittedStepTest, IsStableInAnyBlockyMedium) {
  CheckProperty(
      [] {
        Scene scene = AnyBlockyScene();
        scene.shot.time = {.samples = 150, .dt = 0.03};
        const Gather gather =
            WaveSolver().Forward(scene.medium(), PlanWithRoom(scene, 1.1, true), scene.shot);
        const std::span<const float> samples = gather.Trace(0);
        RC_ASSERT(LargestMagnitude(samples.last(50)) < 30 * LargestMagnitude(samples.first(100)));
      },
      60);
}

TEST(FittedStepTest, NeedsNoMoreSnapshotsThanPlannedAndNoStorageChangesIt) {
  CheckProperty(
      [] {
        Scene scene = RoughScene({});
        scene.settings.gradient = true;
        scene.settings.max_hz = AnyFrom(12, 30);
        WavePlan plan = PlanWithRoom(scene, 0.01 * AnyFrom(100, 200), true);
        const auto solve = [&] {
          WaveSolver solver;
          const Gather traces = solver.Forward(scene.medium(), plan, scene.shot);
          const std::vector<double> gradient = solver.Backward(traces).vp;
          return std::pair(gradient, solver.report().plan);
        };
        const auto [stored, fitted] = solve();
        const ShotPlan planned = PlanShot(plan, {.duration = scene.shot.time.end()});
        RC_ASSERT(fitted.snapshots <= planned.snapshots);
        plan.settings.storage = Storage::kCheckpoints;
        RC_ASSERT(solve().first == stored);
      },
      30);
}

}  // namespace
}  // namespace fwi
