#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <thread>

#include "common/base/error.h"
#include "tests/worker/wave/scene.h"

namespace fwi {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(SolverTest, BytesDoNotDependOnThreads) {
  for (const Physics& physics :
       {Physics{2, true, true, true, true},
        {3, true, true, true, true},
        {3, false, false, true, true, true, Component::kVz, Component::kVy}}) {
    Scene scene = RoughScene(physics);
    scene.settings.sponge = physics.dimensions == 3 ? 22 : 260;  // Enough cells to share.
    scene.shot.time.samples = 70;
    WaveSolver one;
    WaveSolver three({.threads = 3});
    const ShotGradient expected = EnergyGradient(scene, one);
    const ShotGradient threaded = EnergyGradient(scene, three);
    EXPECT_EQ(threaded.vp, expected.vp);
    EXPECT_EQ(threaded.source_illumination, expected.source_illumination);
  }
}

TEST(SolverTest, BytesDoNotDependOnEarlierShots) {
  const Scene scene = RoughScene({2, true, true, true, true});
  WaveSolver fresh;
  WaveSolver used;
  EnergyGradient(RoughScene({3, false, true, true, false}), used);
  Scene louder = scene;
  louder.shot.wavelet.values[30] += 1;
  EnergyGradient(louder, used);
  EXPECT_EQ(EnergyGradient(scene, used).vp, EnergyGradient(scene, fresh).vp);
}

TEST(SolverTest, AnyAmplitudeUnitGivesTheSameResult) {
  const Scene scene = RoughScene({2, false, true, true, true});
  WaveSolver solver;
  const std::vector<double> expected = EnergyGradient(scene, solver).vp;
  for (const double unit : {1e-24, 1e24}) {
    Scene scaled = scene;
    for (double& value : scaled.shot.wavelet.values) value *= unit;
    std::vector<double> gradient = EnergyGradient(scaled, solver).vp;
    for (double& value : gradient) value /= unit * unit;
    EXPECT_LT(RelativeError(gradient, expected), 1e-4) << unit;
  }
}

TEST(SolverTest, LeavesDenormalsAsItFoundThem) {
  RoughScene({}).Simulate();
  const volatile float smallest_normal = std::numeric_limits<float>::min();
  EXPECT_GT(smallest_normal / 4, 0);
}

TEST(SolverTest, ASilentWaveletGivesZeros) {
  Scene scene = RoughScene({});
  scene.shot.wavelet.values.assign(scene.shot.wavelet.values.size(), 0);
  WaveSolver solver;
  EXPECT_THAT(EnergyGradient(scene, solver).vp, testing::Each(0.0));
}

TEST(SolverTest, TinyGridsAndRecordsWork) {
  for (const std::array<int, 3>& shape : {std::array{1, 1, 1}, {2, 1, 2}, {2, 2, 2}}) {
    for (const int sponge : {0, 1, 5}) {
      for (const int samples : {1, 60}) {
        Scene scene(shape, 10, 10);
        scene.settings.sponge = sponge;
        scene.settings.free_surface = shape[kZ] > 1;
        scene.shot.source = {3.0 * (shape[kX] - 1), 4.0 * (shape[kY] - 1), 7.0 * (shape[kZ] - 1)};
        scene.shot.receivers = {scene.grid.Bounds().high};
        scene.shot.time = {.samples = samples, .dt = 0.004, .start = 0.1};
        WaveSolver solver;
        EXPECT_GT(EnergyGradient(scene, solver).source_illumination.back(), 0);
      }
    }
  }
}

TEST(SolverTest, IsCancelledFromTheCallingThreadAndCanGoOn) {
  const Scene scene = RoughScene({});
  int polls = 0;
  const std::thread::id caller = std::this_thread::get_id();
  WaveSolver solver({.threads = 2, .cancelled = [&] {
                       EXPECT_EQ(std::this_thread::get_id(), caller);
                       return ++polls == 2;
                     }});
  EXPECT_THROW(solver.Forward(scene.medium(), scene.Plan(), scene.shot), SolveCancelled);
  EXPECT_EQ(solver.Forward(scene.medium(), scene.Plan(), scene.shot).samples,
            scene.Simulate().samples);
}

TEST(SolverTest, AMediumTooFastForItsPlanIsANumericalError) {
  Scene scene = RoughScene({});
  const WavePlan plan = scene.Plan();
  scene.vp[100] = 4000;
  EXPECT_THROW(WaveSolver().Forward(scene.medium(), plan, scene.shot), NumericalError);
}

TEST(SolverTest, AnAdjointSourceThatIsNotFiniteIsANumericalError) {
  Scene scene = RoughScene({});
  scene.settings.gradient = true;
  WaveSolver solver;
  Gather gather = solver.Forward(scene.medium(), scene.Plan(), scene.shot);
  gather.samples[5] = std::nanf("");
  EXPECT_THROW(solver.Backward(gather), NumericalError);
}

TEST(SolverTest, APointOutsideTheModelIsRefusedWithTheModelsBox) {
  Scene scene = RoughScene({});
  scene.shot.receivers[1][kX] = 500000;
  EXPECT_THAT([&] { scene.Simulate(); }, ThrowsMessage<InputError>(HasSubstr("x 1000 to 1980 m")));
}

}  // namespace
}  // namespace fwi
