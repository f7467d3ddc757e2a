#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "common/job/job_toml.h"
#include "common/signal/band_pass.h"
#include "server/policy/trend_search.h"
#include "tests/jobs/workbench.h"

namespace fwi {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr const char* kAutoJob = R"(
[model]
vp = "start.h5"
[survey]
geometry = "geometry.csv"
duration = 2.8
dt = 0.02
[data]
observed = "observed.sgy"
[source]
ricker = 3.0
[qc]
true_vp = "true.h5"
[auto]
max_hz = 4.5
core_hours = 0.002
)";

class Auto : public Workbench {
 protected:
  static constexpr int kWaterNodes = 4;

  /// Shallow water over a gradient with a slow lens. The start is a fifth too fast.
  void SetUp() override {
    Workbench::SetUp();
    Field truth{{.shape = {101, 1, 28}, .spacing = {40, 1, 40}}};
    Field start = truth;
    for (std::size_t node = 0; node < truth.grid.size(); ++node) {
      const auto [x, y, z] = truth.grid.Node(node);
      const double trend = 1800 + 45.0 * (z - kWaterNodes);
      const double lens = std::exp(-std::pow((x - 50) / 12.0, 2) - std::pow((z - 11) / 3.0, 2));
      truth.values.push_back(static_cast<float>(z < kWaterNodes ? 1500 : trend * (1 - 0.1 * lens)));
      start.values.push_back(static_cast<float>(z < kWaterNodes ? 1500 : 1.2 * trend));
    }
    WriteField("true.h5", truth);
    WriteField("start.h5", start);
    std::vector<Point> sources(13);
    std::vector<Point> receivers(39);
    for (int k = 0; k < 13; ++k) sources[k] = {80.0 + 320 * k, 0, 40};
    for (int k = 0; k < 39; ++k) receivers[k] = {100.0 + 100 * k, 0, 120};
    WriteGeometry(sources, receivers);
    Simulate("observed.sgy", kAutoJob, {"model.vp=true.h5", "model.sponge=30"});
  }
};

TEST_F(Auto, MendsAWrongTrendWithinItsBudgetAndReturnsItsStagesAsAJob) {
  const JobRun run = RunJob(kAutoJob);
  EXPECT_GT(run.outcome.initial_model_error(), 0.2);
  EXPECT_LT(run.outcome.model_error(), 0.04);
  EXPECT_EQ(run.outcome.verdict(), "good") << run.outcome.DebugString();
  EXPECT_LT(run.outcome.planned_core_hours(), 1.1 * 0.002);
  EXPECT_EQ(run.outcome.holdout().shots_size(), 2);
  EXPECT_THAT(run.log, Contains(HasSubstr("which fits best")));
  EXPECT_THAT(Contents(run.results / "auto_log.txt"), HasSubstr("which fits best"));
  for (int z = 0; z < kWaterNodes; ++z) EXPECT_EQ(run.model[50 * 28 + z], 1500) << "the water";

  const JobRun again =
      RunJob(Contents(run.results / "auto_job.toml"),
             {"model.vp=" + (run.results / "auto_start.h5").string(), "stage.iterations=3"});
  EXPECT_LT(again.outcome.model_error(), 0.4 * run.outcome.initial_model_error());
  EXPECT_EQ(again.outcome.holdout().shots_size(), 2);
}

TEST_F(Auto, NeitherACrashNorAHeldOutShotChangesAByte) {
  const std::vector<std::string> settings{"source.ricker=", "qc.holdout=[7]",
                                          "auto.core_hours=0.001"};
  const JobRun plain = RunJob(kAutoJob, settings);
  EditShots("observed.sgy", "spoilt.sgy", [](int shot, Gather& gather) {
    if (shot == 6) std::ranges::reverse(gather.samples);
  });
  std::vector<std::string> spoilt = settings;
  spoilt.emplace_back("data.observed=spoilt.sgy");
  const JobRun restarted = RunJob(kAutoJob, spoilt, {.restart = true});
  EXPECT_EQ(restarted.model, plain.model);
  EXPECT_EQ(restarted.rows.size(), plain.rows.size());
  EXPECT_THAT(plain.outcome.holdout().shots(), testing::ElementsAre(7));
  EXPECT_GT(plain.outcome.holdout().after(), restarted.outcome.holdout().after() + 0.5);
  // With an unknown wavelet, this short run leaves 30 to 80% of the error, as the batches fall.
  const double left = plain.outcome.model_error() / plain.outcome.initial_model_error();
  EXPECT_LT(left, plain.outcome.verdict() == "good" ? 0.4 : 0.9);
}

TEST_F(Auto, TakesGardnersDensityOnlyIfTheDataHaveIt) {
  Simulate("dense.sgy", kAutoJob,
           {"model.vp=true.h5", "model.sponge=30", "model.rho=gardner", "model.sea_floor=140"});
  for (const bool dense : {false, true}) {
    const JobRun run =
        RunJob(kAutoJob, {dense ? "data.observed=dense.sgy" : "seed=1", "auto.core_hours=0.008"});
    EXPECT_THAT(run.log, Contains(HasSubstr("with Gardner's density, the held-out fit is")));
    const std::string chosen = Contents(run.results / "auto_job.toml");
    EXPECT_EQ(chosen.find("rho = \"gardner\"") != std::string::npos, dense) << chosen;
    EXPECT_LT(run.outcome.model_error(), 0.04);
  }
}

TEST_F(Auto, FitsAStartToTheFirstArrivalsWhenThereIsNone) {
  const auto plan = Plan(
      kAutoJob, {"model.vp=", "model.shape=[101, 28]", "model.spacing=40", "model.sea_floor=140"});
  const std::vector<float> truth = ReadField("true.h5").values;
  for (const int z : {0, 8, 12, 16}) {
    const std::size_t node = 25 * 28 + z;
    EXPECT_NEAR((*plan->model.medium.vp)[node] / truth[node], 1, z == 0 ? 0 : 0.12) << z;
  }
  const std::string filled = JobToToml(plan->job);
  EXPECT_EQ(JobToToml(Plan(filled)->job), filled);
}

TEST_F(Auto, TheLowestBandBeginsWhereTheSignalRisesAboveTheNoise) {
  const double clean = Plan(kAutoJob)->usable.low_hz;
  std::mt19937 random(1);
  std::normal_distribution<float> normal;
  EditShots("observed.sgy", "swell.sgy", [&](int, Gather& gather) {
    Gather noise = Gather::Silent(gather.source, gather.receivers, {1000, gather.time.dt});
    for (float& sample : noise.samples) sample = normal(random);
    noise = FilterAndDecimate(noise, {0.5, 1.8}, 1);
    for (int k = 0; k < gather.traces(); ++k) {
      const float level = 2 * std::ranges::max(gather.Trace(k));
      for (int i = 0; i < gather.time.samples; ++i)
        gather.Trace(k)[i] += level * noise.Trace(k)[500 + i];
    }
  });
  const auto noisy = Plan(kAutoJob, {"data.observed=swell.sgy"});
  EXPECT_LT(clean, 1.6);
  EXPECT_THAT(noisy->usable.low_hz, testing::AllOf(testing::Gt(1.8), testing::Lt(3.5)));
  EXPECT_EQ(noisy->stages.front().keys.band(0), noisy->job.auto_().min_hz());
}

TEST_F(Auto, MistakesAreRefusedWithTheirCure) {
  EXPECT_THAT(Refusal(std::string(kAutoJob) + "[[stage]]\n"), HasSubstr("Remove [auto] or"));
  EXPECT_THAT(Refusal(kAutoJob, {"auto.core_hours=1e-7"}), HasSubstr("too few iterations. Give"));
  EXPECT_THAT(Refusal(kAutoJob, {"auto.core_hours=-1"}), HasSubstr("auto.core_hours"));
  EXPECT_THAT(Refusal(kAutoJob, {"auto.max_hz=0.1"}), HasSubstr("where the data's signal begins"));
  EXPECT_THAT(Refusal(kAutoJob, {"auto.max_hz=40"}), HasSubstr("Use at most 17.5 Hz"));
  EXPECT_THAT(Refusal(kAutoJob, {"auto.holdout=[99]"}), HasSubstr("auto.holdout names shot 99"));
  EXPECT_THAT(Refusal(kAutoJob, {"model.vp="}), HasSubstr("is needed when vp is absent"));
  EXPECT_THAT(Plan(kAutoJob, {"auto.max_hz=15"})->warnings, Contains(HasSubstr("and not 15 Hz")));
}

TEST(TrendSearch, FindsThePeakOfAScore) {
  for (const TrendFactors& peak : {TrendFactors{1.15, 1.15, 1.15}, {0.8, 0.9, 1.05}, {1, 1, 1}}) {
    v1::TrendSearch search;
    while (const std::optional<TrendFactors> factors = NextTrend(search)) {
      double score = 1;
      for (int k = 0; k < 3; ++k) score -= 5 * std::pow(factors->at(k) - peak.at(k), 2);
      AcceptTrendScore(score, search);
    }
    EXPECT_THAT(BestTrend(search), testing::Pointwise(testing::DoubleNear(0.03), peak));
  }
}

}  // namespace
}  // namespace fwi
