#include <gmock/gmock.h>

#include "common/evaluation/capabilities.h"
#include "common/evaluation/messages.h"
#include "common/job/job_toml.h"
#include "common/job/likely_cost.h"
#include "common/job/rank_cost.h"
#include "tests/jobs/workbench.h"
#include "worker/wave/wave_solver.h"

namespace fwi {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* kCheckedJob = R"([model]
vp = 1400.0
shape = [21, 16]
spacing = 20.0
[survey]
geometry = "geometry.csv"
duration = 0.3
dt = 0.004
[data]
observed = "observed.sgy"
[source]
ricker = 7.0
[[stage]]
misfit = { type = "gsot", tau = 0.35 }
band = [2.0, 7.0]
offsets = [0.0, 900.0]
[[stage]]
misfit = { tau = 0.2 }
offsets = [50.0, 300.0]
)";

class JobKeys : public Workbench {
 protected:
  void SetUp() override {
    Workbench::SetUp();
    WriteGeometry({{100, 0, 40}}, {{200, 0, 40}, {300, 0, 40}});
    Simulate("observed.sgy", kCheckedJob);
  }
};

TEST_F(JobKeys, StagesInheritKeyByKey) {
  const v1::Stage second = Plan(kCheckedJob)->job.stage(1);
  EXPECT_EQ(second.misfit().type(), "gsot");
  EXPECT_EQ(second.misfit().tau(), 0.2);
  EXPECT_THAT(second.band(), ElementsAre(2, 7));
  EXPECT_THAT(second.offsets(), ElementsAre(50, 300));
}

TEST_F(JobKeys, SetReachesEveryStageOrOne) {
  const v1::Job job = Plan(kCheckedJob, {"stage.misfit.type=l2", "stage[2].iterations=3",
                                         "stage.1.spacing=25", "name=12"})
                          ->job;
  EXPECT_EQ(job.name(), "12");
  EXPECT_EQ(job.stage(0).misfit().type(), "l2");
  EXPECT_EQ(job.stage(1).misfit().type(), "l2");
  EXPECT_EQ(job.stage(0).iterations(), 20);
  EXPECT_EQ(job.stage(1).iterations(), 3);
  EXPECT_THAT(job.stage(1).spacing(), ElementsAre(25));
}

TEST_F(JobKeys, ADelayBelongsToTheKindOfWaveletItWasWrittenFor) {
  WriteText("w.txt", "0 0\n0.04 0.5\n0.08 1\n0.12 0.5\n0.16 0\n");
  EXPECT_EQ(Plan(kCheckedJob, {"source.delay=0.1", "source.file=w.txt"})->job.source().delay(),
            0.1);
  const std::string with_file = JobToToml(Plan(kCheckedJob, {"source.file=w.txt"})->job);
  EXPECT_EQ(Plan(with_file, {"source.ricker=6"})->job.source().delay(), 0.25);
}

TEST_F(JobKeys, TheOrderIs8OnlyWhereAStageIsTooCoarseFor4) {
  EXPECT_THAT(JobToToml(Plan(kCheckedJob, {"stage.band=[2, 5]"})->job), HasSubstr("order = 4"));
  const std::string five_points = kCheckedJob + std::string("spacing = 39");
  EXPECT_EQ(Plan(five_points)->job.solver().order(), 8);
  EXPECT_EQ(Plan(five_points, {"model.sponge=14"})->job.solver().order(), 4);
  EXPECT_EQ(Plan(five_points, {"model.sponge_rule=2"})->job.solver().order(), 4);
  // The lag grows with the length of the record.
  for (const auto& [seconds, order] : {std::pair(0.3, 4), {3.0, 8}}) {
    const auto plan =
        Plan(kCheckedJob, {"kind=simulate", "source.ricker=4",
                           fmt::format("survey.duration={}", seconds), "source.delay=0.2"});
    EXPECT_EQ(plan->job.solver().order(), order);
  }

  const std::string coarse_job = kCheckedJob + std::string("spacing = 55");
  const auto coarse = Plan(coarse_job, {"model.sponge=14"});
  EXPECT_THAT(JobToToml(coarse->job), HasSubstr("order = 8"));
  EXPECT_EQ(coarse->stages.front().waves.settings.order, 8);
  EXPECT_THAT(coarse->stages.back().warnings, testing::IsEmpty());
  EXPECT_THAT(Plan(coarse_job, {"solver.order=4"})->stages.back().warnings,
              ElementsAre(HasSubstr("or solver.order = 8")));
  EXPECT_THAT(Refusal(kCheckedJob + std::string("spacing = 90")),
              AllOf(HasSubstr("2.2 points per wavelength"), HasSubstr("Use spacing <= 60.3")));
}

TEST_F(JobKeys, APoolIsToldTheOrderAndTheBoundaryAndMustKnowThem) {
  const auto needs = [&](const std::vector<std::string>& settings) {
    const WavePlan planned = Plan(kCheckedJob, settings)->stages.front().waves;
    v1::Evaluation work;
    *work.mutable_propagation() = ToMessage(planned);
    const WavePlan told = FromMessage(work.propagation(), true);
    EXPECT_EQ(told.time_step, planned.time_step);
    EXPECT_EQ(told.sponge, planned.sponge);
    EXPECT_EQ(told.settings.matched_layer(), planned.settings.matched_layer());
    EXPECT_EQ(told.settings.fit_time_step, planned.settings.fit_time_step);
    return NeedsOf(work);
  };
  EXPECT_THAT(needs({"solver.order=4"}), ElementsAre("matched layer", "fitted time step"));
  EXPECT_THAT(needs({"model.sponge_rule=2"}), ElementsAre("default sponge"));
  EXPECT_THAT(needs({"model.sponge_rule=1"}), testing::IsEmpty());
  EXPECT_THAT(needs({"model.sponge=14"}), testing::IsEmpty());
  EXPECT_THAT(needs({"model.sponge=14", "solver.order=8"}),
              ElementsAre("8th order", "fitted time step"));
  // Models that are compared by differences share one time step.
  EXPECT_THAT(needs({"solver.order=4", "kind=gradient"}), ElementsAre("matched layer"));
  EXPECT_THAT(needs({"solver.order=4", "kind=simulate", "model.vp_bounds=[1500,3000]"}),
              ElementsAre("matched layer"));
}

TEST_F(JobKeys, TheLikelyCostFollowsTheCellsThatAShotComputes) {
  WriteGeometry({{3000, 0, 40}}, {{3200, 0, 40}, {4500, 0, 40}, {6000, 0, 40}});
  const std::vector<std::string> line{"model.shape=[500,100]", "model.vp=2000",
                                      "survey.duration=3"};
  Simulate("observed.sgy", kCheckedJob, line);
  for (const double offset : {400.0, 4000.0}) {
    std::vector<std::string> settings = line;
    settings.push_back(fmt::format("stage.offsets=[0,{}]", offset));
    settings.insert(settings.end(), {"stage.tail_mute.velocity=2000", "stage.tail_mute.time=0.8"});
    const auto plan = Plan(kCheckedJob, settings);
    const StagePlan& stage = plan->stages.front();

    const GatherEntry& gather = plan->survey.geometry.gathers.front();
    const double farthest = std::min(offset, gather.max_offset);
    ShotSetup shot{.source = gather.source,
                   .receivers = {{3200, 0, 40}, {3000 + farthest, 0, 40}},
                   .wavelet = stage.wavelet,
                   .time = {static_cast<int>((0.8 + farthest / 2000) / 0.004), 0.004}};
    WaveSolver solver;
    solver.Backward(solver.Forward(plan->model.medium.View(), stage.waves, shot));
    const ShotPlan worst = PlanShot(stage.waves, ExtentOf(*plan, stage, gather));
    const double share =
        solver.report().cell_updates / (2.0 * worst.shape[kX] * worst.shape[kZ] * worst.steps);
    EXPECT_LT(share, 0.35);
    EXPECT_NEAR(LikelyShareOfCost(*plan, stage) / share, 1, 0.2) << offset;
  }
}

TEST_F(JobKeys, AGlobWorksInAFolderWithBrackets) {
  std::filesystem::create_directory(Path("run[1]"));
  std::filesystem::copy(Path("observed.sgy"), Path("run[1]"));
  EXPECT_EQ(Plan(kCheckedJob, {"data.observed=run[1]/*.sgy"})->shots(), 1);
}

TEST_F(JobKeys, AMisfitAlongLinesIsRefusedWhereThereIsNoLine) {
  WriteGeometry({{100, 0, 40}}, {{200, 0, 40}, {200, 0, 40}});
  Simulate("observed.sgy", kCheckedJob);
  EXPECT_THAT(Refusal(kCheckedJob, {"stage.misfit.type=kr"}), HasSubstr("at one position"));
}

TEST_F(JobKeys, TheLastSampleIsAtTheDuration) {
  EXPECT_EQ(Plan(kCheckedJob, {"kind=simulate", "survey.duration=0.7", "survey.dt=0.001"})
                ->survey.time.samples,
            701);
  EXPECT_EQ(Plan(kCheckedJob, {"kind=simulate", "survey.duration=0.7", "survey.dt=0.003"})
                ->survey.time.samples,
            234);
}

TEST_F(JobKeys, LinesOfPointsGiveTheSameShotsAsTheTable) {
  Simulate("lines.sgy", kCheckedJob,
           {"survey.geometry=", "survey.sources={first=[100, 40]}",
            "survey.receivers=[{first=[200, 40], last=[300, 40], count=2}]"});
  EXPECT_EQ(Contents("lines.sgy"), Contents("observed.sgy"));
}

TEST_F(JobKeys, MistakesInTheFileNameTheirLineAndTheCure) {
  const auto with = [&](const std::string& line) { return Refusal(kCheckedJob + line); };
  EXPECT_THAT(with("iteratons = 3"), AllOf(HasSubstr("job.toml:20: stage[2].iteratons"),
                                           HasSubstr("Did you mean iterations?")));
  EXPECT_THAT(with("sponge = 3"),
              AllOf(HasSubstr("job.toml:20:"), HasSubstr("Move it to [model]")));
  EXPECT_THAT(with("iterations = 2.5"),
              HasSubstr("job.toml:20: stage[2].iterations = 2.5 must be a whole number"));
  EXPECT_THAT(with("iterations = 99999999999"), HasSubstr("too large"));
  EXPECT_THAT(with("spacing = \"50 m\""), HasSubstr("without quotes or units"));
  EXPECT_THAT(with("spacing = 2,5"), HasSubstr("job.toml:20: this is not TOML"));
  EXPECT_THAT(with("band = []"), HasSubstr("[0, inf]"));
  EXPECT_THAT(with("band = " + std::string(5000, '[')),
              HasSubstr("job.toml:20: keys, tables or lists are nested"));
  EXPECT_THAT(
      with("spacing = 70\n[solver]\norder = 4"),
      AllOf(HasSubstr(
                "job.toml:20: stage[2].spacing = 70 m leaves 2.9 points per wavelength at 7 Hz"),
            HasSubstr("Use spacing <= 39.8")));
}

TEST_F(JobKeys, EveryBadValueIsRefusedByItsKey) {
  WriteGeometry({{100, 0, 0}}, {{200, 0, 40}});
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{"kind=invret"}, "Did you mean invert?"},
      {{"model.vp=1.4"}, "km/s"},
      {{"solver.order=6"}, "solver.order = 6 must be 4 or 8"},
      {{"model.sponge_rule=4"}, "model.sponge_rule"},
      {{"model.vp=absent.h5"}, "no such file"},
      {{"model.vp=gardner"}, "model.vp must be a number"},
      {{"model.delta=0.1"}, "model.delta"},
      {{"model.spacing=nan"}, "model.spacing = nan"},
      {{"model.shape=[1000000, 1000000, 1000]"}, "over the limit"},
      {{"model.origin=[500000, 0]"}, "x 500000 to 500400 m"},
      {{"model.vp_bounds=[1500, 3000]"}, "leaves out the starting model's 1400 m/s at node [0, 0]"},
      {{"model.fixed_above=999"}, "nothing to invert for"},
      {{"data.observed="}, "data.observed is missing"},
      {{"data.observed=['observed.sgy', 'obs*.sgy']"}, "twice"},
      {{"source.ricker="}, "names no wavelet"},
      {{"source.delay=150"}, "Give times in seconds"},
      {{"stage.band=[7, 2]"}, "low < high"},
      {{"stage.band=[200, 300]"}, "Nyquist"},
      {{"stage.offsets=[1000, 2000]"}, "leaves no data: the offsets run from 100 to 200 m"},
      {{"stage.misfit.tau=-1"}, "stage[1].misfit.tau"},
      {{"stage.smoothing=[1, 2, 3]"}, "does not fit a 2D model"},
      {{"stage.spacing=0.00001"}, "over the limit"},
      {{"stage[3].iterations=1"}, "N from 1 to 2"},
      {{"solver.memory_gb=0.01"}, "solver.memory_gb"},
      {{"qc.shots=[5]"}, "not in the data"},
      {{"kind=compare"}, "data.synthetic is missing"},
      {{"kind=simulate"}, "where pressure is zero"},
      {{"iterations"}, "key=value"}};
  for (const auto& [settings, cure] : cases)
    EXPECT_THAT(Refusal(kCheckedJob, settings), HasSubstr(cure)) << settings[0];
  EXPECT_EQ(Refusal(kCheckedJob, {"model.delta=0.1", "model.clip_delta=true"}), "");
}

TEST_F(JobKeys, GardnerDensityStopsAtASeaFloorGivenInAnyForm) {
  const Grid grid{.shape = {21, 1, 16}, .spacing = {20, 1, 20}};
  Field mask{grid};
  for (std::size_t node = 0; node < grid.size(); ++node)
    mask.values.push_back(grid.Node(node)[kZ] < 4 ? 1 : 0);
  WriteField("mask.h5", mask);
  WriteText("floor.csv", "x,depth\n0,65\n400,75\n");
  for (const std::string water :
       {"model.sea_floor=70", "model.sea_floor=floor.csv", "model.water_mask=mask.h5"}) {
    const auto plan = Plan(kCheckedJob, {water, "model.vp=2401", "model.rho=gardner",
                                         "model.qp=200", "model.water_qp=1000"});
    const OwnedMedium medium = plan->model.Resampled(plan->model.medium.vp, grid);
    for (std::size_t node = 0; node < grid.size(); ++node) {
      const bool wet = mask.values[node] != 0;
      ASSERT_FLOAT_EQ(medium.rho.View()[node], wet ? 1000 : 309.6 * 7) << water;
      ASSERT_EQ(medium.qp.View()[node], wet ? 1000 : 200) << water;
      ASSERT_EQ(plan->model.fixed[node], wet) << water;
    }
  }
}

TEST_F(JobKeys, AParameterOnAnotherGridIsResampledIfItCoversTheModel) {
  WriteField("rho.h5", {{.shape = {2, 1, 2}, .spacing = {400, 1, 300}}, {1000, 2500, 1000, 2500}});
  EXPECT_FLOAT_EQ(Plan(kCheckedJob, {"model.rho=rho.h5"})->model.medium.rho.View()[3], 1300);
  WriteField("rho.h5", {{.shape = {2, 1, 2}, .spacing = {40, 1, 30}}, {1000, 2500, 1000, 2500}});
  EXPECT_THAT(Refusal(kCheckedJob, {"model.rho=rho.h5"}),
              HasSubstr("model.rho covers x 0 to 40 m"));
}

}  // namespace
}  // namespace fwi
