#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <sstream>

#include "common/formats/traces/survey_index.h"
#include "tests/jobs/workbench.h"
#include "tests/support/random_values.h"

namespace fwi {
namespace {

constexpr const char* kGradientJob = R"(
kind = "gradient"
[model]
vp = "vp.h5"
vp_bounds = [1500, 2800]
sponge = 6
[survey]
geometry = "geometry.csv"
duration = 0.7
dt = 0.004
[data]
observed = "observed.sgy"
[source]
ricker = 8
[[stage]]
band = [3, 11]
misfit = { type = "l2", tau = 0.5 }
)";

class GradientJob : public Workbench {
 protected:
  /// Rough in every parameter, with data from a model that is 6% faster.
  void Build(int dimensions, const std::vector<std::string>& physics) {
    const double y = dimensions == 3 ? 1 : 0;
    grid_ = {.shape = {21, dimensions == 3 ? 9 : 1, 15},
             .spacing = {20, dimensions == 3 ? 20.0 : 1.0, 20}};
    const auto rough = [&](const std::string& name, unsigned seed, double low, double high) {
      WriteField(name, {grid_, RandomValues(grid_.size(), seed, low, high)});
    };
    rough("true.h5", 1, 1900, 2350);
    rough("vp.h5", 2, 1800, 2200);
    rough("rho.h5", 3, 1200, 2200);
    rough("epsilon.h5", 4, 0.1, 0.2);
    rough("delta.h5", 5, 0, 0.1);
    rough("qp.h5", 6, 30, 80);
    std::vector<Point> receivers(12);
    for (int k = 0; k < 12; ++k) receivers[k] = {27.0 + 31 * k, 113 * y, 235};
    WriteGeometry({{93, 47 * y, 33}}, receivers);
    settings_ = physics;
    Simulate("observed.sgy", kGradientJob, With({"model.vp=true.h5"}));
  }

  std::vector<std::string> With(const std::vector<std::string>& more) const {
    std::vector<std::string> all = settings_;
    all.insert(all.end(), more.begin(), more.end());
    return all;
  }

  /// The gradient's slope along a rough direction, over that of central differences.
  double SlopeRatio(const std::vector<std::string>& more) {
    const std::vector<float> gradient =
        ReadField(RunJob(kGradientJob, With(more)).results / "gradient.h5").values;
    const std::vector<float> direction = RandomValues(grid_.size(), 7, -1, 2);
    const auto misfit = [&](float step) {
      Field moved = ReadField("vp.h5");
      for (std::size_t node = 0; node < direction.size(); ++node)
        moved.values[node] += step * direction[node];
      WriteField("moved.h5", moved);
      std::vector<std::string> settings = With(more);
      settings.emplace_back("model.vp=moved.h5");
      return RunJob(kGradientJob, settings).outcome.misfit();
    };
    // A short step, since the graph-space misfits have a kink wherever the assignment changes.
    return Inner(gradient, direction) / ((misfit(0.2F) - misfit(-0.2F)) / 0.4);
  }

  /// The same for each of `parameters`, from one job that differentiates by them all. Only
  /// nodes that lie on at least `least_edges` of the grid's faces are moved.
  void CheckSlopes(const std::vector<std::string>& parameters, std::vector<std::string> more,
                   int least_edges = 0) {
    const std::map<std::string, float> steps{{"vp", 1}, {"rho", 4}, {"qp", 0.5}, {"epsilon", 1e-3}};
    const std::string label = testing::PrintToString(With(more));
    more.insert(more.end(), {fmt::format("stage.parameters=['{}']", fmt::join(parameters, "','")),
                             "model.rho_bounds=[900, 2400]", "model.qp_bounds=[20, 200]",
                             "model.epsilon_bounds=[0, 0.3]"});
    const JobRun run = RunJob(kGradientJob, With(more));
    const std::shared_ptr<const JobPlan> plan = Plan(kGradientJob, With(more));
    for (const std::string& name : parameters) {
      const std::vector<float> gradient = ReadField(run.results / "gradient.h5", name).values;
      // It leans along the gradient, so that the slope is no small difference of large terms.
      std::vector<float> direction = RandomValues(grid_.size(), 9, 0, 1);
      for (std::size_t node = 0; node < direction.size(); ++node) {
        direction[node] += gradient[node] > 0 ? 0.5F : -1.0F;
        const auto on_edge = [&](int axis) {
          return grid_.Node(node)[axis] % (grid_.shape[axis] - 1) == 0;
        };
        if (std::ranges::count_if(grid_.axes(), on_edge) < least_edges) direction[node] = 0;
      }
      const auto misfit = [&](float step) {
        Field moved{grid_, CopyOf(plan->model.medium.ArrayNamed(name))};
        for (std::size_t node = 0; node < direction.size(); ++node)
          moved.values[node] += step * direction[node];
        WriteField("moved.h5", moved);
        std::vector<std::string> settings = With(more);
        settings.push_back("model." + name + "=moved.h5");
        return RunJob(kGradientJob, settings).outcome.misfit();
      };
      const float step = steps.at(name);
      const double ratio = Inner(gradient, direction) * 2 * step / (misfit(step) - misfit(-step));
      EXPECT_NEAR(ratio, 1, 0.01) << name << " on " << least_edges << " faces with " << label;
      RecordProperty(fmt::format("{}_{}", name, ++slopes_), fmt::format("{:.5f}", ratio));
    }
  }

  void CheckEveryParameter(int dimensions) {
    const std::vector<std::string> all{"vp", "rho", "qp", "epsilon"};
    Build(dimensions, {"model.rho=rho.h5", "model.qp=qp.h5", "model.epsilon=epsilon.h5",
                       "model.delta=delta.h5"});
    CheckSlopes(all, {});
    CheckSlopes(all, {"solver.order=8"});
    CheckStorages();
    // The gradient of an edge node holds that of the matched layer behind it. In 3D that layer is
    // many times the size of the model, so only the hardest case is run there.
    settings_.insert(settings_.end(), {"solver.order=8", "model.sponge="});
    CheckSlopes(all, {"model.free_surface=false"}, 2);
    if (dimensions == 2) {
      CheckSlopes(all, {"model.free_surface=false"}, 1);
      CheckSlopes(all, {});
      CheckSlopes(all, {"solver.order=4"});
      CheckStorages();
    }
    Build(dimensions, {"model.free_surface=false"});
    CheckSlopes({"rho"}, {});
    CheckSlopes({"qp"}, {"model.qp=50"});
    CheckSlopes({"epsilon"}, {"model.delta=-0.002"});
  }

  void CheckStorages() {
    for (const std::string storage : {"checkpoints", "carfs"}) {
      const auto gradients = [&](const std::string& kept) {
        return RunJob(kGradientJob,
                      With({"stage.parameters=['rho', 'qp', 'epsilon']", "solver.storage=" + kept}))
                   .results /
               "gradient.h5";
      };
      const std::filesystem::path expected = gradients("snapshots");
      const std::filesystem::path found = gradients(storage);
      for (const std::string name : {"rho", "qp", "epsilon"}) {
        EXPECT_LE(
            RelativeDifference(ReadField(found, name).values, ReadField(expected, name).values),
            storage == "carfs" ? 0.005 : 0)
            << name << " with " << storage;
      }
    }
  }

  /// A vibrator and geophones on rough, sloping ground, along a line that is crooked in 2D.
  void BuildLand(int dimensions) {
    Build(dimensions, {"model.rho=rho.h5", "model.qp=qp.h5", "model.epsilon=epsilon.h5"});
    const auto station = [](double x) {
      return Point{x, 80 + 30 * std::sin(x / 50), 25 + 0.15 * x + 6 * std::sin(x / 30)};
    };
    std::vector<Point> receivers(12);
    for (int k = 0; k < 12; ++k) receivers[k] = station(27 + 31 * k);
    WriteGeometry({station(45)}, receivers);
    settings_.insert(settings_.end(),
                     {"model.topography=survey", "source.type=force", "survey.component=vz",
                      "data.component=vz", "model.frame.max_crossline=50", "source.delay=0"});
    Simulate("observed.sgy", kGradientJob, With({"model.vp=true.h5"}));
  }

  void CheckEveryPhysics(int dimensions) {
    const std::vector<std::vector<std::string>> physics{
        {},
        {"model.rho=rho.h5", "model.qp=qp.h5"},
        {"model.epsilon=epsilon.h5", "model.delta=delta.h5"},
        {"model.rho=rho.h5", "solver.order=8", "model.sponge="},
        {"model.rho=rho.h5", "model.qp=qp.h5", "model.epsilon=epsilon.h5", "model.delta=delta.h5"}};
    for (const auto& settings : physics) {
      Build(dimensions, settings);
      ASSERT_LT(RunJob(kGradientJob, With({"stage.misfit.type=gsot"})).outcome.misfit(),
                0.97 * RunJob(kGradientJob, With({})).outcome.misfit())
          << "samples must move, or gsot is l2";
      for (const std::string type : {"l2", "gsot"}) {
        const double ratio = SlopeRatio({"stage.misfit.type=" + type});
        EXPECT_NEAR(ratio, 1, 0.01) << type << " with " << testing::PrintToString(settings);
        RecordProperty(fmt::format("{}_{}", type, &settings - physics.data()),
                       fmt::format("{:.5f}", ratio));
      }
    }
  }

 private:
  Grid grid_;
  std::vector<std::string> settings_;
  int slopes_ = 0;
};

TEST_F(GradientJob, MatchesCentralDifferencesForEveryPhysicsIn2D) { CheckEveryPhysics(2); }

TEST_F(GradientJob, MatchesCentralDifferencesForEveryPhysicsIn3D) { CheckEveryPhysics(3); }

TEST_F(GradientJob, MatchesCentralDifferencesForEveryParameterAndStorageIn2D) {
  CheckEveryParameter(2);
}

TEST_F(GradientJob, MatchesCentralDifferencesForEveryParameterAndStorageIn3D) {
  CheckEveryParameter(3);
}

TEST_F(GradientJob, EveryParameterMatchesOnACoarserGridReciprocallyAndUnderTopography) {
  const std::vector<std::string> extras{"rho", "qp", "epsilon"};
  Build(2, {"model.rho=rho.h5", "model.qp=qp.h5", "model.epsilon=epsilon.h5"});
  CheckSlopes(extras, {"stage.spacing=27", "stage.misfit.type=w2"});
  CheckSlopes(extras, {"data.reciprocity=true"});
  WriteText("ground.csv", "x,depth\n0,5\n200,33\n400,12\n");
  CheckSlopes(extras, {"model.topography=ground.csv"});
  CheckSlopes(extras, {"model.topography=ground.csv", "solver.order=8", "model.sponge="});
  BuildLand(2);
  CheckSlopes({"qp", "epsilon"}, {});
  EXPECT_NE(Refusal(kGradientJob, With({"stage.parameters=rho"})).find("geophones or a force"),
            std::string::npos);
}

TEST_F(GradientJob, EpsilonHasAGradientInAnIsotropicModel) {
  Build(2, {});
  const auto gradient = [&](const std::string& delta) {
    const JobRun run =
        RunJob(kGradientJob, With({"stage.parameters=epsilon", "model.delta=" + delta}));
    return ReadField(run.results / "gradient.h5").values;
  };
  EXPECT_LT(RelativeDifference(gradient("0"), gradient("-1e-5")), 0.01);
}

TEST_F(GradientJob, MatchesCentralDifferencesThroughEveryOtherMisfit) {
  for (const int dimensions : {2, 3}) {
    Build(dimensions, {"model.rho=rho.h5"});
    for (const std::string type : {"w2", "w2-global", "gsot-gather"}) {
      EXPECT_NEAR(SlopeRatio({"stage.misfit.type=" + type}), 1, 0.01)
          << type << " in " << dimensions << "D";
    }
    EXPECT_NEAR(SlopeRatio({"stage.misfit={type='kr', iterations=1500}"}), 1, 0.01)
        << "kr in " << dimensions << "D";
  }
}

TEST_F(GradientJob, MatchesCentralDifferencesThroughEveryStepAroundTheMisfit) {
  Build(2, {});
  EXPECT_NEAR(SlopeRatio({"stage.band="}), 1, 0.01);
  EXPECT_NEAR(SlopeRatio({"stage.spacing=27"}), 1, 0.01);
  EXPECT_NEAR(SlopeRatio({"stage.window=0.1", "stage.offsets=[30, 220]", "stage.offset_power=0.5",
                          "stage.front_mute={velocity=3000, time=0.2}"}),
              1, 0.01);
  EXPECT_NEAR(SlopeRatio({"data.reciprocity=true", "model.rho=rho.h5"}), 1, 0.01);
}

TEST_F(GradientJob, MatchesCentralDifferencesThroughNormalisation) {
  Build(2, {});
  for (const std::string kind : {"trace", "local"}) {
    for (const std::string type : {"l2", "gsot", "w2"}) {
      const double ratio =
          SlopeRatio({"stage.normalize=" + kind, "stage.misfit.type=" + type, "stage.window=0.15"});
      EXPECT_NEAR(ratio, 1, 0.01) << kind << " " << type;
      RecordProperty(kind + "_" + type, fmt::format("{:.5f}", ratio));
    }
  }
}

TEST_F(GradientJob, MatchesCentralDifferencesWithEverythingThatLandDataNeed) {
  for (const int dimensions : {2, 3}) {
    BuildLand(dimensions);
    const std::vector<std::vector<std::string>> cases{
        {},
        {"stage.normalize=trace", "stage.spacing=27"},
        {"stage.normalize=local", "stage.misfit.type=gsot", "data.reciprocity=true"}};
    for (const auto& settings : cases) {
      const double ratio = SlopeRatio(settings);
      EXPECT_NEAR(ratio, 1, 0.01) << dimensions << "D " << testing::PrintToString(settings);
      RecordProperty(fmt::format("{}d_{}", dimensions, &settings - cases.data()),
                     fmt::format("{:.5f}", ratio));
    }
  }
}

TEST_F(GradientJob, CompareGivesTheSameMisfitAndItsDerivative) {
  Build(2, {});
  Simulate("synthetic.sgy", kGradientJob);
  const std::vector<std::string> keys{"stage.offset_power=1", "stage.taper=0.1"};
  const auto compare = [&](const std::string& file) {
    std::vector<std::string> settings = keys;
    settings.insert(settings.end(), {"kind=compare", "data.synthetic=" + file});
    return RunJob(kGradientJob, settings);
  };
  const JobRun run = compare("synthetic.sgy");
  EXPECT_NEAR(run.outcome.misfit() / RunJob(kGradientJob, keys).outcome.misfit(), 1, 0.03);

  const Gather adjoint =
      ReadGather(IndexSurvey({InputFile::At(run.results / "adjoint.sgy")}, {}), 0);
  const std::vector<float> change = RandomValues(adjoint.samples.size(), 8, -1e-3, 1e-3);
  const auto misfit = [&](float step) {
    EditShots("synthetic.sgy", "moved.sgy", [&](int, Gather& gather) {
      for (std::size_t i = 0; i < change.size(); ++i) gather.samples[i] += step * change[i];
    });
    return compare("moved.sgy").outcome.misfit();
  };
  EXPECT_NEAR(Inner(adjoint.samples, change) / ((misfit(1) - misfit(-1)) / 2), 1, 2e-3);
}

TEST_F(GradientJob, ReciprocityGivesTheSameMisfitFromFewerSolves) {
  const std::vector<std::string> physics{"model.rho=rho.h5", "model.qp=qp.h5",
                                         "model.epsilon=epsilon.h5", "model.delta=delta.h5"};
  Build(2, physics);
  std::vector<Point> sources(16);
  for (int k = 0; k < 16; ++k) sources[k] = {25.0 + 23 * k, 0, 15};
  WriteGeometry(sources, {{111, 0, 190}, {305, 0, 203}});
  Simulate("observed.sgy", kGradientJob, With({"model.vp=true.h5"}));
  const v1::Outcome direct = RunJob(kGradientJob, With({})).outcome;
  const v1::Outcome swapped = RunJob(kGradientJob, With({"data.reciprocity=true"})).outcome;
  EXPECT_NEAR(swapped.misfit() / direct.misfit(), 1, 0.002);
  EXPECT_EQ(direct.solves(), 32);
  EXPECT_EQ(swapped.solves(), 4);
}

TEST_F(GradientJob, AReciprocalSimulationWritesTheSameShots) {
  Build(2, {"model.rho=rho.h5", "model.qp=qp.h5", "model.epsilon=epsilon.h5"});
  WriteGeometry({{40, 0, 15}, {170, 0, 33}, {350, 0, 15}}, {{111, 0, 190}, {305, 0, 203}});
  std::string unnumbered;  // Without its first column.
  std::istringstream table(Contents(Path("geometry.csv")));
  for (std::string row; std::getline(table, row);)
    unnumbered += row.substr(row.find(',') + 1) + "\n";
  WriteText("geometry.csv", unnumbered);
  const auto simulate = [&](const std::string& reciprocity, int solves) {
    const JobRun run =
        RunJob(kGradientJob, With({"kind=simulate", "survey.reciprocity=" + reciprocity}));
    EXPECT_EQ(run.outcome.solves(), solves);
    return IndexSurvey({InputFile::At(run.results / "shots.sgy")}, {});
  };
  const SurveyIndex direct = simulate("false", 3);
  const SurveyIndex swapped = simulate("true", 2);
  ASSERT_EQ(swapped.geometry.gathers.size(), 3);
  for (int shot = 0; shot < 3; ++shot) {
    const Gather expected = ReadGather(direct, shot);
    const Gather gather = ReadGather(swapped, shot);
    EXPECT_EQ(swapped.geometry.gathers[shot].record, shot + 1);
    EXPECT_EQ(gather.source, expected.source);
    EXPECT_EQ(gather.receivers, expected.receivers);
    EXPECT_LT(RelativeDifference(gather.samples, expected.samples), 1e-4);
  }
}

}  // namespace
}  // namespace fwi
