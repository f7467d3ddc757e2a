#include "worker/wave/acquisition.h"

#include <gmock/gmock.h>

#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "common/base/error.h"
#include "tests/support/property.h"
#include "tests/worker/wave/closed_form.h"

namespace fwi {
namespace {

using enum Component;

std::vector<Component> ComponentsIn(int dimensions) {
  if (dimensions == 2) return {kPressure, kVx, kVz};
  return {kPressure, kVx, kVy, kVz};
}

/// Fourteen points a peak wavelength in 3D, and twenty in 2D. No receiver lies near a node of the
/// radiation pattern.
Scene DipoleScene(int dimensions, Component source, Component receiver) {
  const bool three_d = dimensions == 3;
  Scene scene(three_d ? std::array{24, 22, 24} : std::array{81, 1, 71}, three_d ? 14 : 10, 10);
  scene.grid.spacing[kZ] *= 0.9;
  scene.rho = {2300};
  scene.shot.source_component = source;
  scene.shot.receiver_component = receiver;
  scene.shot.source = {43.3, three_d ? 41.7 : 0, 37.1};
  if (three_d) {
    scene.shot.receivers = {{278.2, 251.1, 243.9}, {196, 224, 252}};
  } else {
    scene.shot.receivers = {{698.2, 0, 543.9}, {350, 0, 540}, {245, 0, 184.5}};
  }
  scene.shot.time = {.samples = three_d ? 110 : 190, .dt = 0.004};
  return scene;
}

TEST(DipoleTest, EveryPairOfKindsMatchesItsClosedFormIn2D) {
  for (const Component source : ComponentsIn(2)) {
    for (const Component receiver : ComponentsIn(2)) {
      EXPECT_LT(WorstError(DipoleScene(2, source, receiver)), 0.02)
          << Name(source) << " to " << Name(receiver);
    }
  }
}

TEST(DipoleTest, ForcesAndGeophonesMatchTheirClosedFormsIn3D) {
  for (const auto& [source, receiver] : {std::pair(kPressure, kVy), {kVz, kVx}, {kVy, kPressure}}) {
    EXPECT_LT(WorstError(DipoleScene(3, source, receiver)), 0.02)
        << Name(source) << " to " << Name(receiver);
  }
}

TEST(DipoleTest, AForceAndGeophonesOnAFlatSurfaceMatchWithConstantQ) {
  for (const int dimensions : {2, 3}) {
    Scene scene = DipoleScene(dimensions, kVz, kVz);
    scene.settings.free_surface = true;
    scene.settings.reference_hz = 8;
    scene.qp = {40};
    scene.shot.source[kZ] = 0;
    scene.shot.receivers.push_back({283, scene.shot.receivers[0][kY], 0});
    scene.shot.receivers.push_back({271, scene.shot.receivers[0][kY], 4});
    EXPECT_LT(WorstError(scene), 0.03) << dimensions;
  }
}

// With one speed on both sides, a step in density from 1 to 2 passes 4/3 of the pressure at every
// angle. The vertical velocity is continuous, and so is 2/3 of the incident one on the step.
TEST(DipoleTest, AGeophoneOnAStepInDensityRecordsTheTransmittedWave) {
  Scene scene = DipoleScene(2, kPressure, kVz);
  scene.rho = {1000};
  scene.shot.receivers = {{150, 0, 49.5 * scene.grid.spacing[kZ]}};
  std::vector<float> expected = ClosedForm(scene, scene.shot.receivers[0]);
  for (float& sample : expected) sample *= 2.0F / 3;
  scene.rho.resize(scene.grid.size());
  for (std::size_t node = 0; node < scene.rho.size(); ++node) {
    scene.rho[node] = scene.grid.Node(node)[kZ] < 50 ? 1000 : 2000;
  }
  EXPECT_LT(RelativeError(scene.Simulate().samples, expected), 0.03);
}

// With epsilon = delta, x / sqrt(1 + 2 epsilon) makes the medium isotropic for q and v_z, and then
// v_x is unchanged too.
TEST(DipoleTest, EllipticalAnisotropyOnlyStretchesTheField) {
  constexpr double kStretch = 1.2;
  for (const Component receiver : {kVx, kVz}) {
    const Scene isotropic = DipoleScene(2, kVz, receiver);
    Scene scene = isotropic;
    scene.epsilon = scene.delta = {static_cast<float>((kStretch * kStretch - 1) / 2)};
    scene.grid.spacing[kX] *= kStretch;
    scene.shot.source[kX] *= kStretch;
    for (Point& point : scene.shot.receivers) point[kX] *= kStretch;
    for (double& value : scene.shot.wavelet.values) value *= kStretch;  // As delta(x) shrinks.
    EXPECT_LT(RelativeError(scene.Simulate().Trace(0),
                            ClosedForm(isotropic, isotropic.shot.receivers[0])),
              0.02);
  }
}

TEST(DipoleTest, EveryPairOfKindsMayChangePlaces) {
  for (const Physics& physics : {Physics{2, true, true, true, true},
                                 {2, true, true, true, true, true},
                                 {3, true, false, true, true, true}}) {
    Scene scene = RoughScene(physics);
    scene.shot.source[kZ] += 25;  // Under the ground, where pressure is not zero.
    scene.shot.receivers.resize(1);
    scene.shot.receivers[0][kZ] += 15;
    for (const Component source : ComponentsIn(physics.dimensions)) {
      for (const Component receiver : ComponentsIn(physics.dimensions)) {
        if (physics.dimensions == 3 && (source == kVy) == (receiver == kVy)) continue;
        scene.shot.source_component = source;
        scene.shot.receiver_component = receiver;
        Scene swapped = scene;
        std::swap(swapped.shot.source, swapped.shot.receivers[0]);
        std::swap(swapped.shot.source_component, swapped.shot.receiver_component);
        swapped.shot.reciprocal = true;
        const double error = RelativeError(swapped.Simulate().samples, scene.Simulate().samples);
        RecordWorst("error_ppm", 1e6 * error);
        EXPECT_LT(error, 1e-4) << physics << ": " << Name(source) << " to " << Name(receiver);
      }
    }
  }
}

TEST(DipoleTest, VyIsRefusedIn2D) {
  EXPECT_THAT([] { DipoleScene(2, kPressure, kVy).Simulate(); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("2D model has no \"vy\"")));
}

void SpreadIsTheTransposeOfSample() {
  const auto either = [] { return AnyFrom(0, 1) == 1; };
  const Physics physics{AnyFrom(2, 3), either(), false, either(), either(), either()};
  Scene scene({AnyFrom(1, 9), physics.dimensions == 3 ? AnyFrom(2, 6) : 1, AnyFrom(8, 24)}, 20, 7);
  AddRoughPhysics(physics, /*least_q=*/20, scene);
  scene.settings.sponge = AnyFrom(0, 7);
  std::vector<Point> points(AnyFrom(1, 4));
  for (Point& point : points) {
    for (const int axis : scene.grid.axes()) {
      point[axis] = 5.0 * AnyFrom(0, 4 * (scene.grid.shape[axis] - 1));
    }
  }
  const WavePlan plan = scene.Plan();
  const ShotPlan shot = PlanShot(plan, {scene.grid.Bounds(), 1, 1, 0.1});
  Arena arena;
  arena.Reset(shot.peak_bytes, shot.peak_bytes);
  const Scheme scheme = MakeScheme(scene.medium(), plan.limits, plan, shot, arena);
  const std::vector<Component> components = ComponentsIn(physics.dimensions);
  const Acquisition acquisition(scheme, ChosenSimdTarget().rows, points,
                                components[AnyFrom(0, physics.dimensions)]);

  const std::vector<float> cells = RandomValues(acquisition.size(), -1, 1, 1);
  const std::vector<float> values = RandomValues(points.size(), -1, 1, 2);
  std::vector<float> sampled(values.size());
  std::vector<float> spread(cells.size());
  acquisition.Sample(cells.data(), sampled.data());
  acquisition.Spread(values.data(), spread.data());
  RC_ASSERT(std::abs(std::inner_product(values.begin(), values.end(), sampled.begin(), 0.0) -
                     std::inner_product(cells.begin(), cells.end(), spread.begin(), 0.0)) < 1e-4);
}

TEST(AcquisitionTest, SpreadIsTheTransposeOfSampleAnywhereInAnyGrid) {
  CheckProperty(SpreadIsTheTransposeOfSample);
}

}  // namespace
}  // namespace fwi
