#include <gtest/gtest.h>

#include <fstream>
#include <string>

#include "common/base/error.h"
#include "tests/worker/wave/scene.h"

namespace fwi {
namespace {

std::vector<double> GradientWith(Scene scene, Storage storage, WaveSolver& solver) {
  scene.settings.storage = storage;
  return EnergyGradient(scene, solver).vp;
}

class StorageTest : public testing::TestWithParam<Physics> {};
INSTANTIATE_TEST_SUITE_P(Rough, StorageTest, testing::ValuesIn(EveryPhysics()));

TEST_P(StorageTest, TheThreeMethodsAgree) {
  const Scene scene = RoughScene(GetParam());
  WaveSolver solver;
  const std::vector<double> stored = GradientWith(scene, Storage::kSnapshots, solver);
  const double snapshot_updates = solver.report().cell_updates;
  EXPECT_EQ(GradientWith(scene, Storage::kCheckpoints, solver), stored);
  EXPECT_LT(solver.report().cell_updates, 1.5 * snapshot_updates);

  const double error = RelativeError(GradientWith(scene, Storage::kCarfs, solver), stored);
  EXPECT_LT(error, 0.002);
  const SolveReport& report = solver.report();
  RecordProperty("carfs_error", std::to_string(error));
  RecordProperty("steps_for_restart", report.plan.steps / report.restarts);
  RecordProperty("propagations", std::to_string(2 * report.cell_updates / snapshot_updates));
  EXPECT_LT(report.restarts, report.plan.steps / scene.Plan().snapshot_stride / 2);
}

TEST(BudgetTest, EveryBudgetGivesTheSameGradientUntilNoneFits) {
  Scene scene = RoughScene({2, true, true, true, true});
  scene.shot.time.samples = 600;
  WaveSolver solver;
  const std::vector<double> stored = GradientWith(scene, Storage::kAuto, solver);
  ASSERT_EQ(solver.report().plan.storage, Storage::kSnapshots);
  const double snapshot_updates = solver.report().cell_updates;
  try {
    for (;;) {
      scene.settings.memory_budget = solver.report().plan.peak_bytes * 9 / 10;
      EXPECT_EQ(GradientWith(scene, Storage::kAuto, solver), stored);
      EXPECT_EQ(solver.report().plan.storage, Storage::kCheckpoints);
    }
  } catch (const InputError&) {
    EXPECT_GT(solver.report().cell_updates, 2 * snapshot_updates) << "it gave up too early";
  }
}

double StatusBytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(key)) return 1024 * std::stod(line.substr(key.size()));
  }
  return 0;
}

class PeakMemoryTest : public testing::TestWithParam<Storage> {};
INSTANTIATE_TEST_SUITE_P(Methods, PeakMemoryTest,
                         testing::Values(Storage::kSnapshots, Storage::kCheckpoints,
                                         Storage::kCarfs),
                         [](const auto& instance) { return std::string(Name(instance.param)); });

TEST_P(PeakMemoryTest, IsWithinAQuarterOfThePlan) {
#ifdef __SANITIZE_ADDRESS__
  GTEST_SKIP() << "the sanitizer's own memory would be counted";
#endif
  Scene scene = RoughScene({3, true, true, true, true});
  scene.settings.sponge = 24;
  if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush)) {
    GTEST_SKIP() << "the kernel cannot reset the peak resident size";
  }
  const double before = StatusBytes("VmRSS:");
  WaveSolver solver;
  GradientWith(scene, GetParam(), solver);
  const double ratio = (StatusBytes("VmHWM:") - before) / solver.report().plan.peak_bytes;
  RecordProperty("ratio", std::to_string(ratio));
  EXPECT_NEAR(ratio, 1, 0.25);
}

}  // namespace
}  // namespace fwi
