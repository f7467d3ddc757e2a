#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "tests/worker/wave/scene.h"

namespace fwi {
namespace {

/// The largest difference that the edges make to any trace, over that trace's peak.
double WorstEcho(const Gather& bounded, const Gather& open) {
  double worst = 0;
  for (int trace = 0; trace < open.traces(); ++trace) {
    std::vector<float> echo(open.time.samples);
    std::ranges::transform(bounded.Trace(trace), open.Trace(trace), echo.begin(), std::minus());
    worst = std::max(worst, LargestMagnitude(echo) / LargestMagnitude(open.Trace(trace)));
  }
  return worst;
}

/// Against the same uniform medium, `padding` nodes wider.
double WorstReflection(const Scene& scene, int padding) {
  Scene wide = scene;
  for (const int axis : scene.grid.axes()) {
    const int before = axis == kZ && scene.settings.free_surface ? 0 : padding;
    wide.grid.shape[axis] += before + padding;
    wide.grid.origin[axis] -= before * scene.grid.spacing[axis];
  }
  wide.settings.sponge = 4;
  const double worst = WorstEcho(scene.Simulate(), wide.Simulate());
  testing::Test::RecordProperty("reflection", std::to_string(worst));
  return worst;
}

Scene BoxScene() {
  Scene scene({101, 1, 61}, 14, 10);
  scene.shot.source = {400, 0, 300};
  scene.shot.receivers = {{30, 0, 300}, {1300, 0, 60}, {1390, 0, 830}, {700, 0, 800}};
  scene.shot.time = {.samples = 401, .dt = 0.004};
  return scene;
}

class AbsorbingTest : public testing::TestWithParam<SpongeRule> {
 protected:
  static void ExpectLittleReflection(Scene scene, int padding) {
    scene.settings.sponge_rule = GetParam();
    EXPECT_LT(WorstReflection(scene, padding), scene.settings.matched_layer() ? 0.002 : 0.01);
  }
};
INSTANTIATE_TEST_SUITE_P(Rules, AbsorbingTest,
                         testing::Values(SpongeRule::kFastWaves, SpongeRule::kMatchedLayer),
                         [](const auto& instance) {
                           return instance.index == 0 ? "Sponge" : "MatchedLayer";
                         });

TEST_P(AbsorbingTest, ReflectsUnderOnePercentIn2D) { ExpectLittleReflection(BoxScene(), 120); }

TEST_P(AbsorbingTest, ReflectsUnderOnePercentInViscoVti) {
  Scene scene = BoxScene();
  scene.epsilon = {0.2F};
  scene.delta = {0.1F};
  scene.qp = {80};
  ExpectLittleReflection(scene, 145);
}

TEST_P(AbsorbingTest, ReflectsUnderOnePercentIn3D) {
  Scene scene({21, 21, 16}, 20, 10);
  scene.settings.free_surface = true;
  scene.shot.source = {130, 170, 110};
  scene.shot.receivers = {{390, 200, 150}, {380, 390, 290}, {150, 20, 250}};
  scene.shot.time = {.samples = 201, .dt = 0.004};
  ExpectLittleReflection(scene, 38);
}

// Source and receivers lie within a cell of the edge, up to 500 cells apart.
TEST(MatchedLayerTest, ReflectsUnderOnePercentAtGrazingAngles) {
  for (const auto& [order, spacing] : {std::pair(4, 16.0), {8, 25.0}}) {
    Scene scene({501, 1, 21}, spacing, 10);
    scene.settings.order = order;
    scene.shot.source = {0, 0, spacing};
    const double length = 500 * spacing;
    scene.shot.receivers = {{length, 0, spacing}, {length / 2, 0, 0}, {length / 8, 0, spacing}};
    scene.shot.time = {.samples = static_cast<int>((length / 2000 + 0.4) / 0.008), .dt = 0.008};
    Scene deep = scene;  // Whose edges are met at 30 degrees from grazing, or more.
    deep.grid.shape[kZ] += 300;
    deep.grid.origin[kZ] -= 150 * spacing;
    const double echo = WorstEcho(scene.Simulate(), deep.Simulate());
    RecordWorst("reflection", echo);
    EXPECT_LT(echo, 0.01) << order;
  }
}

// A small 3D grid has a thinner layer. A point between nodes at its edge reaches into it.
TEST(MatchedLayerTest, ReflectsUnderOnePercentAlongTheEdgeOfASmall3dModel) {
  for (const auto& [order, spacing] : {std::pair(4, 16.0), {8, 25.0}}) {
    for (const auto& [cells, width] : {std::pair(46, 7), {96, 9}}) {
      Scene scene({cells + 1, 12, 18}, spacing, 10);
      scene.settings.order = order;
      ASSERT_EQ(scene.Plan().sponge[kY], width);
      const double y = spacing / 2;
      const double z = 8 * spacing;
      const double length = cells * spacing;
      scene.shot.source = {y, y, z};
      scene.shot.receivers = {{length, 0, z}, {length / 2, y, 0}, {length / 8, y, z}};
      scene.shot.time = {.samples = static_cast<int>((length / 2000 + 0.4) / 0.008), .dt = 0.008};
      Scene wide = scene;  // Whose sides are met at 20 degrees from grazing, or more.
      for (const int axis : {kX, kY, kZ}) {
        wide.grid.shape[axis] += 36;
        wide.grid.origin[axis] -= 18 * spacing;
      }
      const double echo = WorstEcho(scene.Simulate(), wide.Simulate());
      RecordWorst("reflection", echo);
      EXPECT_LT(echo, 0.01) << order << " " << cells;
    }
  }
}

// Its strength is set by the fastest wave, so the thinnest layer is steepest for a slow one.
TEST(MatchedLayerTest, TheThinnestReflectsUnderOnePercentInASlowLayer) {
  for (const auto& [order, slow] : {std::pair(4, 1250.0F), {8, 800.0F}}) {
    const auto traces = [&](int padding) {
      Scene scene({24 + 2 * padding, 24 + 2 * padding, 18}, 10, 10);
      scene.grid.origin = {-10.0 * padding, -10.0 * padding, 0};
      scene.settings.order = order;
      scene.settings.free_surface = true;
      scene.vp.resize(scene.grid.size());
      for (std::size_t node = 0; node < scene.vp.size(); ++node)
        scene.vp[node] = scene.grid.Node(node)[kZ] < 8 ? slow : 5000;
      scene.shot.source = {60, 70, 30};
      scene.shot.receivers = {{220, 60, 20}, {200, 210, 40}, {20, 150, 30}};
      scene.shot.time = {.samples = 150, .dt = 0.004};
      EXPECT_EQ(scene.Plan().sponge[kX] == 7, padding == 0);
      return scene.Simulate();
    };
    const double echo = WorstEcho(traces(0), traces(28));
    RecordWorst("reflection", echo);
    EXPECT_LT(echo, 0.01) << order;
  }
}

TEST(SpongeTest, AThinSlowLayerDoesNotMakeTheFastWaveEcho) {
  struct Layer {
    int first_node, end_node;
    float vp, rho;
    bool free_surface;
  };
  // Air, a weathered layer, and a buried pocket of gas.
  for (const Layer& layer :
       {Layer{0, 4, 340, 1.2F, false}, {0, 2, 500, 1600, true}, {20, 22, 700, 2000, true}}) {
    Scene scene({61, 1, 41}, 10, 10);
    scene.vp.assign(scene.grid.size(), 4000);
    scene.rho.assign(scene.grid.size(), 2400);
    for (std::size_t node = 0; node < scene.vp.size(); ++node) {
      const int z = scene.grid.Node(node)[kZ];
      if (z < layer.first_node || z >= layer.end_node) continue;
      scene.vp[node] = layer.vp;
      scene.rho[node] = layer.rho;
    }
    scene.settings.free_surface = layer.free_surface;
    scene.shot.source = {100, 0, 70};
    scene.shot.receivers = {{500, 0, 300}, {250, 0, 150}};
    scene.shot.time = {.samples = 150, .dt = 0.004};
    const auto traces = [&](SpongeRule rule, std::optional<int> cells) {
      scene.settings.sponge_rule = rule;
      scene.settings.sponge = cells;
      return scene.Simulate();
    };
    const Gather open = traces(SpongeRule::kFastWaves, 240);
    const double echo = WorstEcho(traces(SpongeRule::kFastWaves, {}), open);
    RecordWorst("reflection", echo);
    EXPECT_LT(echo, 0.02) << layer.vp;
    EXPECT_GT(WorstEcho(traces(SpongeRule::kFirstRelease, {}), open), 2 * echo) << layer.vp;
    const double matched = WorstEcho(traces(SpongeRule::kMatchedLayer, {}), open);
    RecordWorst("matched_layer", matched);
    EXPECT_LT(matched, 0.01) << layer.vp;
  }
}

class ReciprocityTest : public testing::TestWithParam<Physics> {};
INSTANTIATE_TEST_SUITE_P(Rough, ReciprocityTest, testing::ValuesIn(EveryPhysics()));

TEST_P(ReciprocityTest, SourceAndReceiverMayChangePlaces) {
  Scene scene = RoughScene(GetParam());
  scene.shot.receivers.resize(1);
  const Gather there = scene.Simulate();
  std::swap(scene.shot.source, scene.shot.receivers[0]);
  std::swap(scene.shot.source_component, scene.shot.receiver_component);
  scene.shot.reciprocal = true;
  const double error = RelativeError(scene.Simulate().samples, there.samples);
  RecordProperty("error_ppm", std::to_string(1e6 * error));
  EXPECT_LT(error, 1e-4);
}

class LongRunTest : public testing::TestWithParam<Physics> {};
INSTANTIATE_TEST_SUITE_P(
    RoughVti, LongRunTest,
    testing::Values(Physics{2, true, false, true, true}, Physics{2, true, true, true, true},
                    Physics{3, true, false, true, true},
                    Physics{2, true, false, true, true, true, Component::kVz, Component::kVz},
                    Physics{3, false, false, true, true, true, Component::kVz, Component::kVz},
                    Physics{.anisotropic = true, .variable_density = true, .matched_layer = true},
                    Physics{2, true, false, true, true, true, Component::kVz, Component::kVz, 8,
                            true},
                    Physics{3, true, false, true, true, false, Component::kPressure,
                            Component::kPressure, 8, true}));

TEST_P(LongRunTest, DecaysOverTwentyThousandSteps) {
  Scene scene = RoughScene(GetParam());
  scene.shot.time = {.samples = 2000, .dt = 10 * scene.Plan().time_step};
  const Gather gather = scene.Simulate();
  for (int trace = 0; trace < gather.traces(); ++trace) {
    const std::span<const float> samples = gather.Trace(trace);
    const double late = LargestMagnitude(samples.last(200));
    RecordProperty("late" + std::to_string(trace),
                   std::to_string(late / LargestMagnitude(samples)));
    EXPECT_LT(late, 0.02 * LargestMagnitude(samples));
  }
}

TEST(StabilityTest, HoldsAtTheLimitWithAirOverRockAndNoSponge) {
  Scene scene = RoughScene({});
  scene.settings.sponge = 0;
  scene.vp = {2000};
  scene.rho = RandomValues(scene.grid.size(), 0, 1, 7);
  for (float& rho : scene.rho) rho = rho < 0.5F ? 1.2F : 2500;
  for (const int order : {4, 8}) {
    scene.settings.order = order;
    scene.shot.time = {.samples = 300, .dt = 10 * order * scene.Plan().time_step};
    const Gather gather = scene.Simulate();
    const std::span<const float> samples = gather.Trace(0);
    EXPECT_LT(LargestMagnitude(samples.last(100)), 10 * LargestMagnitude(samples.first(200)));
  }
}

TEST(FreeSurfaceTest, PressureIsZeroOnIt) {
  Scene scene = RoughScene({2, true, true, true, true});
  scene.shot.receivers[0][kZ] = 0;
  const Gather gather = scene.Simulate();
  EXPECT_TRUE(gather.IsDead(0));
  EXPECT_FALSE(gather.IsDead(1));
}

Scene LongRoughLine() {
  Scene scene({400, 1, 40}, 20, 7);
  scene.vp = RandomValues(scene.grid.size(), 2300, 2500, 1);
  scene.shot.source = {3010, 0, 100};
  scene.shot.receivers = {{3500, 0, 50}, {4710, 0, 700}};
  scene.shot.time = {.samples = 251, .dt = 0.004};
  return scene;
}

TEST(CropTest, TheDefaultCropAndSkippedRowsChangeNoTraceAndNoGradient) {
  Scene scene = LongRoughLine();
  WaveSolver thrifty;
  const ShotGradient cropped = EnergyGradient(scene, thrifty);
  const Gather traces = scene.Simulate();
  ASSERT_LT(thrifty.report().plan.crop.shape[kX], 260);

  scene.shot.receivers.push_back({0, 0, 0});  // No wave gets here, but the crop must.
  scene.shot.receivers.push_back({7980, 0, 0});
  WaveSolver thorough({.skip_quiet_rows = false});
  EXPECT_LT(RelativeError(cropped.vp, EnergyGradient(scene, thorough).vp), 1e-4);
  EXPECT_LT(thrifty.report().cell_updates, 0.3 * thorough.report().cell_updates);
  const Gather all = scene.Simulate({.skip_quiet_rows = false});
  EXPECT_LT(RelativeError(traces.samples, std::span(all.samples).first(traces.samples.size())),
            1e-4);
}

void ExpectSkippingToSaveWorkAndKeepTheGradient(const Scene& scene) {
  WaveSolver thrifty;
  WaveSolver thorough({.skip_quiet_rows = false});
  EXPECT_LT(RelativeError(EnergyGradient(scene, thrifty).vp, EnergyGradient(scene, thorough).vp),
            1e-4);
  EXPECT_LT(thrifty.report().cell_updates, 0.8 * thorough.report().cell_updates);
}

TEST(CropTest, SkippedCellsChangeNothingForAForceAndGeophonesOnHills) {
  for (const std::array<int, 3>& shape : {std::array{200, 1, 70}, {44, 10, 70}}) {
    Scene scene(shape, 20, 7);
    scene.vp = RandomValues(scene.grid.size(), 2300, 2500, 1);
    AddRoughPhysics(
        {scene.grid.dimensions(), false, false, true, true, true, Component::kVz, Component::kVz},
        kLossless, scene);
    scene.settings.sponge = 8;
    scene.shot.source = {110, 0, 90};
    scene.shot.receivers = {{790, 0, 90}};
    scene.shot.time = {.samples = 201, .dt = 0.004};
    ExpectSkippingToSaveWorkAndKeepTheGradient(scene);
  }
}

TEST(CropTest, AShotReadsReturnsAndPlansNothingBeyondItsCrop) {
  Scene scene = LongRoughLine();
  scene.settings.aperture = 200;
  scene.settings.gradient = true;
  const auto solve = [](const Scene& solved, const MediumLimits& limits) {
    WaveSolver solver;
    const WavePlan plan = PlanWaves(solved.grid, limits, solved.settings);
    const ShotGradient gradient =
        solver.Backward(solver.Forward(solved.medium(), plan, solved.shot));
    return std::pair(gradient, solver.report().plan.peak_bytes);
  };
  const MediumLimits limits = MeasureLimits(scene.medium());
  const auto [gradient, bytes] = solve(scene, limits);
  EXPECT_EQ(gradient.window, (Window{{136, 0, 0}, {115, 1, 40}}));
  EXPECT_EQ(gradient.vp.size(), gradient.window.size());

  scene.grid.shape[kX] *= 10;
  scene.vp.resize(scene.grid.size(), std::nanf(""));
  const auto [in_longer_model, longer_bytes] = solve(scene, limits);
  EXPECT_EQ(in_longer_model.vp, gradient.vp);
  EXPECT_EQ(longer_bytes, bytes);
}

TEST(CropTest, SkippedRowsKeepHeadWavesFromAboveAndBelow) {
  for (const int fast_depth : {0, 50}) {
    Scene scene({500, 1, 60}, 20, 5);
    scene.settings.order = fast_depth == 0 ? 4 : 8;
    scene.vp.resize(scene.grid.size());
    for (std::size_t node = 0; node < scene.vp.size(); ++node) {
      scene.vp[node] = scene.grid.Node(node)[kZ] / 10 == fast_depth / 10 ? 5000 : 1500;
    }
    const double depth = fast_depth == 0 ? 1100 : 50;
    scene.shot.source = {1000, 0, depth};
    scene.shot.receivers = {{8000, 0, depth}};
    scene.shot.time = {.samples = 380, .dt = 0.008};  // Ends before the direct wave.
    WaveSolver thrifty;
    WaveSolver thorough({.skip_quiet_rows = false});
    EXPECT_LT(RelativeError(EnergyGradient(scene, thrifty).vp, EnergyGradient(scene, thorough).vp),
              1e-4);
    EXPECT_LT(thrifty.report().cell_updates, 0.6 * thorough.report().cell_updates);
  }
}

TEST(CropTest, SkippedDepthsChangeNoTraceAndNoGradient) {
  const std::pair<double, double> source_and_receiver[] = {{30, 50}, {30, 1900}, {1900, 50}};
  for (const auto& [source, receiver] : source_and_receiver) {
    Scene scene({20, 1, 300}, 20, 7);
    scene.vp = RandomValues(scene.grid.size(), 2300, 2500, 1);
    for (std::size_t node = 0; node < scene.vp.size(); ++node) {
      if (scene.grid.Node(node)[kZ] >= 70) scene.vp[node] += 1500;
    }
    scene.shot.source = {100, 0, source};
    scene.shot.receivers = {{290, 0, receiver}};
    scene.shot.time = {.samples = 401, .dt = 0.004};
    WaveSolver thrifty;
    WaveSolver thorough({.skip_quiet_rows = false});
    EXPECT_LT(RelativeError(EnergyGradient(scene, thrifty).vp, EnergyGradient(scene, thorough).vp),
              1e-4);
    EXPECT_LT(thrifty.report().cell_updates, 0.6 * thorough.report().cell_updates);
    EXPECT_LT(
        RelativeError(scene.Simulate().samples, scene.Simulate({.skip_quiet_rows = false}).samples),
        1e-4);
  }
}

TEST(CropTest, TheRoundedFrontIn3dKeepsHeadWavesAndAnisotropy) {
  // The depths of the fast layer, of the source and of the receiver.
  const std::array<double, 3> cases[] = {{500, 30, 50}, {0, 600, 750}, {800, 750, 60}};
  for (const auto& [layer, source, receiver] : cases) {
    Scene scene({80, 30, 50}, 20, 6);
    scene.settings.order = layer == 500 ? 8 : 4;
    scene.vp = RandomValues(scene.grid.size(), 1950, 2000, 1);
    for (std::size_t node = 0; node < scene.vp.size(); ++node) {
      if (std::abs(20 * scene.grid.Node(node)[kZ] - layer) < 130) scene.vp[node] = 3200;
    }
    scene.epsilon = {0.3F};
    scene.delta = {0.2F};
    scene.settings.sponge = 8;
    scene.settings.free_surface = true;
    scene.shot.source = {150, 100, source};
    scene.shot.receivers = {{1450, 500, receiver}};
    scene.shot.time = {.samples = 100, .dt = 0.008};
    ExpectSkippingToSaveWorkAndKeepTheGradient(scene);
  }
}

TEST(CropTest, TheGradientIsZeroBeyondTheAperture) {
  Scene scene = LongRoughLine();
  scene.settings.aperture = 200;
  WaveSolver solver;
  const ShotGradient gradient = EnergyGradient(scene, solver);
  EXPECT_EQ(gradient.vp[scene.grid.Index(130, 0, 10)], 0);
  EXPECT_NE(gradient.vp[scene.grid.Index(142, 0, 10)], 0);
  // The crop's edge gathers its sponge's gradient, so the preconditioner needs that light too.
  const int edge = solver.report().plan.first_node[kX];
  EXPECT_GT(gradient.source_illumination[scene.grid.Index(edge, 0, 10)],
            3 * gradient.source_illumination[scene.grid.Index(edge + 1, 0, 10)]);
}

}  // namespace
}  // namespace fwi
