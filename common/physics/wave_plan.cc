#include "common/physics/wave_plan.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/base/error.h"
#include "common/physics/difference_weights.h"
#include "common/physics/layout.h"

namespace fwi {
namespace {

constexpr double kStabilityMargin = 0.99;
/// A fitted step gives away 1% at most.
constexpr int kStepRungsInOctave = 64;
/// The sponge is the widest of these many dominant wavelengths: at the slowest speed, at the
/// geometric mean of the slowest and the fastest, and at the root mean square. The last keeps a
/// thin slow layer from narrowing the sponge of a fast model, whose echo it holds under 2%.
constexpr double kSlowWavelengths = 2.8;
constexpr double kMeanWavelengths = 1.8;
constexpr double kRmsWavelengths = 1.6;
constexpr int kLeastSpongeCells = 12;
constexpr int kMostSpongeCells = 2000;
/// A matched layer needs no wavelength of room, only cells enough to resolve its own profile. The
/// further a wave runs along it, the stronger it must be: the thinnest serves for 50 cells, and two
/// more for twice the distance.
constexpr int kThinLayerCells = 7;
constexpr double kThinLayerRun = 50;
constexpr int kFullLayerCells = 14;
constexpr int kMostLayerCells = 20;

/// Samples in the shortest period. Eight taps must interpolate the adjoint source, which reaches
/// 30% above the band; the gradient sums a product of two fields, which needs just over two.
constexpr double kLeastStepsInPeriod = 3.5;
constexpr double kRecordsInPeriod = 4.2;
constexpr double kSnapshotsInPeriod = 2.2;
/// Keeps the filters short when the wavelet has next to no frequency.
constexpr double kMostStepsInPeriod = 1 << 14;

/// The next rung at or above `value`. The offset keeps round speeds away from the rungs.
double RungAbove(double value, int rungs_in_octave) {
  constexpr double kOffset = 0.94;
  return std::exp2((std::ceil(std::log2(value) * rungs_in_octave - kOffset) + kOffset) /
                   rungs_in_octave);
}

bool IsPositive(double value) { return std::isfinite(value) && value > 0; }

void CheckSettings(const MediumLimits& limits, const WaveSettings& settings) {
  if (!IsPositive(limits.min_vp) || !IsPositive(limits.max_vp) || limits.min_vp > limits.max_vp) {
    throw InputError("vp ranges from {} to {} m/s. Give two positive bounds, the lower first.",
                     limits.min_vp, limits.max_vp);
  }
  if (!IsPositive(settings.max_hz) || !IsPositive(settings.dominant_hz)) {
    throw InputError(
        "The wavelet peaks at {} Hz and reaches {} Hz; both must be above 0. Check the source and "
        "the band.",
        settings.dominant_hz, settings.max_hz);
  }
  Expect(settings.order == 4 || settings.order == 8, "the order is 4 or 8");
  if (settings.sponge && (*settings.sponge < 0 || *settings.sponge > kMostSpongeCells)) {
    throw InputError("model.sponge = {} must be from 0 to {} cells, or left out.", *settings.sponge,
                     kMostSpongeCells);
  }
  if (const auto& band = settings.q_band;
      band && !(IsPositive((*band)[0]) && IsPositive((*band)[1]) && (*band)[0] <= (*band)[1])) {
    throw InputError("model.q_band = [{}, {}] must be two frequencies above 0, the lower first.",
                     (*band)[0], (*band)[1]);
  }
  if (settings.reference_hz && !IsPositive(*settings.reference_hz)) {
    throw InputError("model.reference_hz = {} must be above 0.", *settings.reference_hz);
  }
  if (settings.aperture && !(*settings.aperture >= 0)) {
    throw InputError("The aperture is {} m; it must be 0 or more.", *settings.aperture);
  }
}

std::optional<Relaxation> PlanRelaxation(const MediumLimits& limits, const WaveSettings& settings) {
  if (!limits.attenuating()) return std::nullopt;
  const std::array<double, 2> band = settings.q_band.value_or(
      std::array{std::min(settings.dominant_hz, settings.max_hz) / 4, settings.max_hz});
  const Relaxation relaxation =
      FitRelaxation(band, settings.reference_hz.value_or(std::sqrt(band[0] * band[1])));
  if (limits.min_q <= relaxation.SmallestQ()) {
    throw InputError(
        "model.qp falls to {:.3g}, but Q must stay above {:.2f} to be held constant from {:.3g} to "
        "{:.3g} Hz. Check that the file holds Q and not 1/Q.",
        limits.min_q, relaxation.SmallestQ(), band[0], band[1]);
  }
  return relaxation;
}

/// Columns are computed in whole cache lines. This many absorbing cells along z fill the last one.
int CellsToFillLine(const Grid& grid, const WaveSettings& settings, int least) {
  const int sides = settings.free_surface ? 1 : 2;
  return (RoundUpToLine(grid.shape[kZ] + sides * least) - grid.shape[kZ]) / sides;
}

std::array<int, 3> PlanSponge(const Grid& grid, const MediumLimits& limits,
                              const WaveSettings& settings) {
  const double slow = RungAbove(limits.min_vp, 4);
  const double mean = RungAbove(std::sqrt(limits.min_vp * limits.max_vp), 4);
  const double rms = settings.sponge_rule == SpongeRule::kFirstRelease || !IsPositive(limits.rms_vp)
                         ? 0
                         : RungAbove(limits.rms_vp, 8);
  const double width =
      std::max({kSlowWavelengths * slow, kMeanWavelengths * mean, kRmsWavelengths * rms}) /
      settings.dominant_hz;
  std::array<int, 3> cells{};
  for (const int axis : grid.axes()) {
    cells[axis] = settings.sponge.value_or(static_cast<int>(std::clamp<double>(
        std::round(width / grid.spacing[axis]), kLeastSpongeCells, kMostSpongeCells)));
  }
  if (!settings.sponge) {
    // A cache line is saved if little of the width is lost.
    cells[kZ] =
        CellsToFillLine(grid, settings, std::max(cells[kZ] - cells[kZ] / 8, kLeastSpongeCells));
  }
  return cells;
}

/// Of the layer across `axis`. In 2D it is a small part of the grid, and always has its full width.
int LayerCells(const Grid& grid, int axis) {
  if (grid.dimensions() == 2) return kFullLayerCells;
  const auto length = [&](int along) { return (grid.shape[along] - 1) * grid.spacing[along]; };
  const double run =
      std::hypot(length((axis + 1) % 3), length((axis + 2) % 3)) / grid.spacing[axis];
  const double more = std::ceil(2 * std::log2(std::max(run / kThinLayerRun, 1.0)));
  return static_cast<int>(std::min<double>(kThinLayerCells + more, kFullLayerCells));
}

std::array<int, 3> PlanMatchedLayer(const Grid& grid, const WaveSettings& settings) {
  std::array<int, 3> cells{};
  for (const int axis : grid.axes()) cells[axis] = LayerCells(grid, axis);
  // One cell is given up if that saves a cache line.
  cells[kZ] = std::min(CellsToFillLine(grid, settings, cells[kZ] - 1), kMostLayerCells);
  return cells;
}

void SetTimeStep(double time_step, WavePlan& plan) {
  plan.time_step = time_step;
  // Leapfrog shows a true frequency w at 2 asin(w dt / 2) radians a step. The cap bites only below
  // 2.5 points a wavelength, where the grid carries no useful wave.
  constexpr double kTurn = 2 * std::numbers::pi;
  const double half_step = std::min(std::numbers::pi * plan.settings.max_hz * time_step, 1.0);
  plan.max_phase_step =
      std::clamp(2 * std::asin(half_step), kTurn / kMostStepsInPeriod, kTurn / kLeastStepsInPeriod);
  const auto stride = [&](double samples_in_period) {
    return std::max(static_cast<int>(kTurn / plan.max_phase_step / samples_in_period), 1);
  };
  plan.record_stride = stride(kRecordsInPeriod);
  plan.snapshot_stride = stride(kSnapshotsInPeriod);
}

}  // namespace

std::string_view Name(Storage storage) {
  constexpr std::array<std::string_view, 4> kNames{"auto", "snapshots", "checkpoints", "carfs"};
  return kNames.at(static_cast<std::size_t>(storage));
}

double UnrelaxedVp(const MediumLimits& limits, const std::optional<Relaxation>& relaxation) {
  return limits.max_vp * (relaxation ? std::sqrt(relaxation->UnrelaxedRatio(limits.min_q)) : 1);
}

// The stencil's inner pair of points meets the mean of its own two densities, so only the outer
// pairs feel a contrast: their norm grows by at most the contrast's square root.
double StabilityLimit(const Grid& grid, const MediumLimits& limits,
                      const std::optional<Relaxation>& relaxation, int order) {
  const auto weights = DifferenceWeights(order);
  double stencil_norm = weights[0];
  // Dividing by 24, and not multiplying by its inverse, keeps the last bit of the released step.
  for (int pair = 1; pair < order / 2; ++pair) {
    stencil_norm += std::sqrt(limits.density_contrast) / std::abs(1 / weights[pair]);
  }
  double sum = 0;
  for (const int axis : grid.axes()) {
    const double stiffness = axis == kZ ? 1 : 1 + 2 * limits.max_epsilon;
    sum += stiffness / (grid.spacing[axis] * grid.spacing[axis]);
  }
  return 1 / (stencil_norm * UnrelaxedVp(limits, relaxation) * std::sqrt(sum));
}

WavePlan PlanWaves(const Grid& grid, const MediumLimits& limits, const WaveSettings& settings) {
  CheckSettings(limits, settings);
  WavePlan plan{.grid = grid, .limits = limits, .settings = settings};
  plan.relaxation = PlanRelaxation(limits, settings);
  plan.sponge = settings.matched_layer() ? PlanMatchedLayer(grid, settings)
                                         : PlanSponge(grid, limits, settings);

  MediumLimits rounded = limits;
  rounded.max_vp = RungAbove(limits.max_vp, 16);
  rounded.density_contrast = std::exp2(std::ceil(2 * std::log2(limits.density_contrast)) / 2);
  plan.max_speed =
      UnrelaxedVp(rounded, plan.relaxation) * std::sqrt(1 + 2 * std::max(limits.max_epsilon, 0.0));
  SetTimeStep(kStabilityMargin * StabilityLimit(grid, rounded, plan.relaxation, settings.order),
              plan);
  return plan;
}

std::vector<WavePlan> WithLongerSteps(const WavePlan& plan, double stability_limit) {
  const double octaves = std::log2(kStabilityMargin * stability_limit / plan.time_step);
  std::vector<WavePlan> plans;
  for (int rung = static_cast<int>(octaves * kStepRungsInOctave); rung > 0; --rung) {
    SetTimeStep(plan.time_step * std::exp2(1.0 * rung / kStepRungsInOctave),
                plans.emplace_back(plan));
  }
  return plans;
}

}  // namespace fwi
