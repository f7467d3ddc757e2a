#include "worker/wave/trial_shot.h"

#include <algorithm>
#include <ctime>

#include "worker/wave/wave_solver.h"

namespace fwi {
namespace {

constexpr double kTrialSpacing = 20;
constexpr double kTrialPeakHz = 8;
constexpr int kTrialSpongeCells = 12;
/// Over the grid's own nodes; the absorbing cells add to them.
constexpr double kTrialUpdates = 4e7;
constexpr double kLeastTrialSteps = 200;
constexpr double kMostTrialSteps = 4000;
/// Nodes from one receiver to the next.
constexpr int kTrialReceiverStride = 3;

/// From `low` at the top of each column to `high` at its bottom.
std::vector<float> RisingWithDepth(const Grid& grid, float low, float high) {
  std::vector<float> values(grid.size());
  for (std::size_t node = 0; node < values.size(); ++node) {
    values[node] = low + (high - low) * static_cast<float>(node % grid.shape[kZ]) /
                             static_cast<float>(grid.shape[kZ]);
  }
  return values;
}

}  // namespace

double MeasureCoreShare(const TimeTrial& trial) {
  const Grid grid{trial.shape, {kTrialSpacing, kTrialSpacing, kTrialSpacing}};
  const std::vector<float> vp = RisingWithDepth(grid, 2000, 4000);
  const std::vector<float> rho = RisingWithDepth(grid, 1800, 2400);
  const std::vector<float> thomsen = RisingWithDepth(grid, 0, 0.1F);
  const std::vector<float> qp = RisingWithDepth(grid, 100, 200);
  Medium medium{.grid = grid, .vp = NodeValues(vp)};
  if (trial.variable_density) medium.rho = NodeValues(rho);
  if (trial.anisotropic) medium.epsilon = medium.delta = NodeValues(thomsen);
  if (trial.attenuating) medium.qp = NodeValues(qp);

  WaveSettings settings{.max_hz = 2.8 * kTrialPeakHz,
                        .dominant_hz = kTrialPeakHz,
                        .order = trial.order,
                        .gradient = trial.gradient};
  if (!trial.matched_layer) settings.sponge = kTrialSpongeCells;
  const WavePlan plan = PlanWaves(grid, MeasureLimits(medium), settings);
  const int steps = static_cast<int>(std::clamp(kTrialUpdates / static_cast<double>(grid.size()),
                                                kLeastTrialSteps, kMostTrialSteps));
  ShotSetup shot{.source = {0, 0, kTrialSpacing},
                 .wavelet = {{3, 0.02, 0}, {0, 1, 0}},
                 .time = {steps / plan.record_stride, plan.time_step * plan.record_stride, 0}};
  for (int x = 0; x < grid.shape[kX]; x += kTrialReceiverStride) {
    for (int y = 0; y < grid.shape[kY]; y += kTrialReceiverStride)
      shot.receivers.push_back({grid.Coordinate(kX, x), grid.Coordinate(kY, y), kTrialSpacing});
  }

  WaveSolver solver({.skip_quiet_rows = false});
  solver.Forward(medium, plan, shot);  // The first shot also pays for the solver's memory.
  const std::clock_t start = std::clock();
  const Gather gather = solver.Forward(medium, plan, shot);
  if (trial.gradient) solver.Backward(gather);
  const std::clock_t ticks = std::clock() - start;
  return static_cast<double>(ticks) / CLOCKS_PER_SEC / solver.report().plan.core_seconds;
}

}  // namespace fwi
