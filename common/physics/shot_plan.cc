#include "common/physics/shot_plan.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

#include "common/base/error.h"
#include "common/physics/checkpoint_schedule.h"
#include "common/physics/shot_arrays.h"

namespace fwi {
namespace {

/// Keeps the interpolation stencils of the outermost points inside the crop.
constexpr int kCropMargin = 4;
/// How far the filter on the adjoint source reaches, in radians of the highest frequency.
constexpr double kAdjointTailRadians = 23;
constexpr double kMostSteps = 1e8;
constexpr double kMostBytes = 1e19;
/// Snapshots lie a whole number of steps apart, so a longer step can need more of them.
constexpr double kSpareTerms = 1.15;
constexpr int kMostCarfsStates = 8;
/// CARFS restarts about this often, in steps; used for the cost alone.
constexpr int kStepsBetweenRestarts = 24;

// Estimates of what depends on where the points and the ground lie, or is small.
/// Each row has a coefficient offset, and a patch for the source and for the receivers.
constexpr double kRowBytes = 32;
/// Each step has the wavelet's integral and the source's strength.
constexpr double kStepBytes = 16;
/// A receiver's position, its gain and its separable weights.
constexpr double kReceiverBytes = 200;
/// A run of kTaps weights down one row, and its place.
constexpr double kSegmentBytes = kTaps * sizeof(float) + 2 * sizeof(int);
/// The cells of a row round one point, or round the ground, lie in one or two cache lines.
constexpr int kPatchFloats = 2 * kLineFloats;
/// A row of the resampling matrix is this wide before time dispersion spreads it.
constexpr double kLeastResamplingTaps = 50;
/// The gradient and two illuminations.
constexpr int kGradientArrays = 3;
/// What each further parameter adds to the cost of vp's gradient.
constexpr double kCostOfExtraGradient = 0.15;

void PlanSteps(const WavePlan& plan, double duration, ShotPlan& shot) {
  const double steps = std::max(duration, 0.0) / plan.time_step;
  if (!(steps < kMostSteps)) {
    throw InputError(
        "A record of {:.6g} s takes {:.3g} time steps of {:.3g} s. Check the units of the time "
        "axis, the spacing and vp.",
        duration, steps, plan.time_step);
  }
  // The last output sample needs five records after it, and the front that the removal of time
  // dispersion spreads over (steps / 8)^(1/3).
  const int stride = plan.record_stride;
  const double tail = std::hypot(5.0 * stride, 3.5 * std::cbrt(steps / 8));
  shot.lead_steps = 2 * stride;
  shot.steps = static_cast<int>(std::ceil((shot.lead_steps + steps + tail) / stride)) * stride + 1;
  if (plan.settings.gradient) {
    const double missing = kAdjointTailRadians / plan.max_phase_step - tail;
    shot.gradient_steps = static_cast<int>(std::ceil(std::max(missing, 0.0) / stride)) * stride;
    shot.steps += shot.gradient_steps;
  }
}

void PlaceCrop(const WavePlan& plan, const ShotExtent& extent, ShotPlan& shot) {
  const Grid& grid = plan.grid;
  const double round_trip =
      0.5 * plan.max_speed * (shot.steps - shot.gradient_steps) * plan.time_step;
  const double aperture = std::min(plan.settings.aperture.value_or(round_trip), round_trip);
  shot.crop = grid;
  for (const int axis : grid.axes()) {
    if (axis != kZ && !extent.spread.empty()) {
      const auto node = [&](double metres) {
        return (metres - grid.origin[axis]) / grid.spacing[axis];
      };
      const double end = grid.shape[axis] - 1;
      const double low = std::floor(node(extent.spread.low[axis] - aperture)) - kCropMargin;
      const double high = std::ceil(node(extent.spread.high[axis] + aperture)) + kCropMargin;
      shot.first_node[axis] = static_cast<int>(std::clamp(low, 0.0, end));
      shot.crop.shape[axis] =
          static_cast<int>(std::clamp(high, 0.0, end)) - shot.first_node[axis] + 1;
      shot.crop.origin[axis] = grid.Coordinate(axis, shot.first_node[axis]);
    }
  }
  for (int axis = 0; axis < 3; ++axis) {
    const int sides = axis == kZ && plan.settings.free_surface ? 1 : 2;
    shot.shape[axis] = shot.crop.shape[axis] + sides * plan.sponge[axis];
  }
}

/// Bytes of each thing that the solver holds.
struct ShotBytes {
  double fixed = 0;  ///< All but the stored wavefield.
  double state = 0;
  double snapshot = 0;

  double With(int snapshots, int states) const {
    return fixed + snapshots * snapshot + states * state;
  }
};

/// The receivers' weights, their samples, the cells round them and the resampling matrices.
double ReceiverBytes(const WavePlan& plan, const ShotExtent& extent, const ShotPlan& shot) {
  const int gathers = plan.settings.gradient ? 2 : 1;
  const double records = RecordCount(shot.steps, plan.record_stride);
  const double samples = 1.0 * gathers * extent.samples;
  const double traces = records * RecordFloats(extent.traces) + samples * extent.traces;

  double rows_in_spread = 1;
  double rows_round_point = 1;
  double depth = kLineFloats;
  for (const int axis : plan.grid.axes()) {
    const double metres = std::max(extent.spread.high[axis] - extent.spread.low[axis], 0.0);
    const double cells = metres / plan.grid.spacing[axis];
    if (axis == kZ) {
      depth += cells;
    } else {
      rows_in_spread *= cells + kTaps;
      rows_round_point *= kTaps;
    }
  }
  const double packed =
      std::min(rows_in_spread * depth, rows_round_point * extent.traces * kPatchFloats) *
      PackedRecordCount(kMostBatchSteps, plan.record_stride);
  const bool separable = !extent.velocity_receivers && !plan.settings.topography;
  const double weights = kReceiverBytes + (separable ? 0 : 2 * rows_round_point * kSegmentBytes);

  const double taps = kLeastResamplingTaps + records / 2 * (1 - std::cos(plan.max_phase_step / 2));
  return weights * extent.traces + sizeof(float) * (traces + packed + taps * samples);
}

void AddExtraGradients(const WavePlan& plan, const Layout& layout, const ShotPlan& shot,
                       ShotBytes& bytes) {
  const ExtraGradients& extra = plan.settings.extra;
  const bool attenuating = plan.limits.attenuating();
  const int fields = extra.StoredFields(layout.dimensions(), attenuating);
  const int arrays = extra.Arrays(layout.dimensions(), plan.limits.anisotropic, attenuating);
  const std::size_t stored =
      fields > 0 ? sizeof(std::int16_t) * fields * layout.size() + sizeof(StoredRow) * layout.rows()
                 : 0;
  bytes.snapshot += stored;
  bytes.fixed += stored +  // These fields are kept for one snapshot more than the strain rates.
                 sizeof(float) * arrays * layout.size() +
                 sizeof(double) * extra.count() * shot.crop.size();
  if (extra.count() > 0 && plan.settings.matched_layer()) {
    bytes.fixed +=
        sizeof(float) * LayerFloats(layout, InteriorOf(plan, shot), plan.limits.anisotropic);
  }
}

ShotBytes CountBytes(const WavePlan& plan, const ShotExtent& extent, const ShotPlan& shot) {
  const MediumLimits& limits = plan.limits;
  const Layout layout = LayoutOf(plan, shot);
  const int coefficients = 1 + (limits.density_contrast > 1 ? 1 : 0) +
                           (limits.anisotropic && !limits.uniform_anisotropy ? 2 : 0) +
                           (limits.attenuating() && !limits.uniform_q ? 1 : 0);
  const std::size_t cut_edges =
      plan.settings.topography ? layout.rows() * layout.dimensions() * kPatchFloats : 0;

  ShotBytes bytes;
  bytes.state = sizeof(float) * StateFloats(layout, limits.anisotropic, limits.attenuating());
  if (plan.settings.matched_layer()) {
    bytes.state += sizeof(float) * LayerFloats(layout, InteriorOf(plan, shot), limits.anisotropic);
  }
  bytes.snapshot = sizeof(std::int16_t) * SnapshotValues(layout, limits.anisotropic) +
                   sizeof(float) * SnapshotScales(layout);
  bytes.fixed = bytes.state +
                sizeof(float) * (coefficients * CoefficientFloats(layout, shot.crop.shape) +
                                 cut_edges + RunStrainFloats(layout, limits.anisotropic)) +
                kRowBytes * layout.rows() + kStepBytes * shot.steps +
                ReceiverBytes(plan, extent, shot);
  if (plan.settings.gradient) {  // Sums over the layout's cells, and results on the crop.
    bytes.fixed +=
        kGradientArrays * (sizeof(float) * layout.size() + sizeof(double) * shot.crop.size());
    AddExtraGradients(plan, layout, shot, bytes);
  }
  return bytes;
}

struct StorageChoice {
  Storage storage = Storage::kSnapshots;
  int snapshots = 0;
  int checkpoints = 0;
  double bytes = 0;
  double propagations = 1;
};

int CeilDivide(int a, int b) { return (a + b - 1) / b; }

/// The least memory in which every stretch is recomputed once; failing that, the fewest
/// recomputations that fit; failing that, the least memory, which the caller refuses.
StorageChoice ChooseCheckpoints(const ShotBytes& bytes, int terms, double budget) {
  std::optional<StorageChoice> single_pass;
  StorageChoice fastest{Storage::kCheckpoints, 1, 0, bytes.With(1, 1), HUGE_VAL};
  for (int length = 1; length <= terms; length += 1 + length / 16) {
    const int stretches = CeilDivide(terms, length);
    // The adjoint field takes one state. The first and the last stretch need no checkpoint.
    const double room = std::floor((budget - bytes.With(length, 1)) / bytes.state);
    if (room < 0) break;
    const int needed = std::max(stretches - 2, 0);
    const int slots = static_cast<int>(std::min<double>(room, needed));
    const StorageChoice choice{Storage::kCheckpoints, length, slots, bytes.With(length, slots + 1),
                               1 + StretchesComputed(stretches, slots) / stretches};
    if (slots == needed && (!single_pass || choice.bytes < single_pass->bytes)) {
      single_pass = choice;
    }
    if (choice.propagations < fastest.propagations) fastest = choice;
  }
  return single_pass.value_or(fastest);
}

StorageChoice ChooseCarfs(const ShotBytes& bytes, int steps, double budget) {
  const int slots = static_cast<int>(
      std::clamp<double>((budget - bytes.With(1, 1)) / bytes.state, 0, kMostCarfsStates));
  const int restarts = CeilDivide(steps, kStepsBetweenRestarts);
  return {Storage::kCarfs, 1, slots, bytes.With(1, slots + 1),
          2 + StretchesComputed(restarts, slots) / restarts};
}

/// Of the gradient's sum.
int Terms(const WavePlan& plan, const ShotPlan& shot) {
  return CeilDivide(shot.steps, plan.snapshot_stride);
}

/// The most that the shot can have once its step is fitted.
int MostTerms(const WavePlan& plan, const ShotPlan& shot) {
  return static_cast<int>(Terms(plan, shot) * (plan.settings.fit_time_step ? kSpareTerms : 1));
}

StorageChoice ChooseStorage(const WavePlan& plan, const ShotBytes& bytes, int steps, int terms) {
  if (!plan.settings.gradient) return {.bytes = bytes.fixed};
  const auto budget = static_cast<double>(plan.settings.memory_budget);
  const StorageChoice snapshots{Storage::kSnapshots, terms, 0, bytes.With(terms, 0), 2};
  const Storage wanted = plan.settings.storage;
  if (wanted == Storage::kCarfs) return ChooseCarfs(bytes, steps, budget);
  if (wanted == Storage::kSnapshots || (wanted == Storage::kAuto && snapshots.bytes <= budget)) {
    return snapshots;
  }
  return ChooseCheckpoints(bytes, terms, budget);
}

/// Measured with tests/bench/wave.
double SecondsForCellUpdate(const WavePlan& plan) {
  const MediumLimits& limits = plan.limits;
  const int stresses = StressCount(limits.anisotropic);
  const double nanoseconds = 0.65 + 0.35 * stresses + (limits.density_contrast > 1 ? 0.45 : 0) +
                             (limits.attenuating() ? 0.5 * stresses : 0) +
                             (plan.settings.order == 8 ? 0.6 : 0) +
                             (plan.settings.matched_layer() ? 0.3 : 0);
  return 1e-9 * nanoseconds * (plan.grid.dimensions() == 3 ? 2 : 1);
}

void PlanStorageAndCost(const WavePlan& plan, const ShotExtent& extent, int terms, ShotPlan& shot) {
  const StorageChoice choice =
      ChooseStorage(plan, CountBytes(plan, extent, shot), shot.steps, terms);
  shot.storage = choice.storage;
  shot.snapshots = choice.snapshots;
  shot.checkpoints = choice.checkpoints;
  shot.peak_bytes = static_cast<std::size_t>(std::min(choice.bytes, kMostBytes));
  const double cells = 1.0 * shot.shape[kX] * shot.shape[kY] * Layout{shot.shape}.row_length();
  shot.core_seconds = cells * shot.steps * choice.propagations * SecondsForCellUpdate(plan);
  shot.core_seconds *= 1 + kCostOfExtraGradient * plan.settings.extra.count();
}

}  // namespace

Layout LayoutOf(const WavePlan& plan, const ShotPlan& shot) {
  return {shot.shape, plan.settings.order / 2};
}

Interior InteriorOf(const WavePlan& plan, const ShotPlan& shot) {
  Interior interior{.begin = plan.sponge};
  if (plan.settings.free_surface) interior.begin[kZ] = 0;
  for (int axis = 0; axis < 3; ++axis) interior.end[axis] = shot.shape[axis] - plan.sponge[axis];
  interior.begin[kZ] = RoundUpToLine(interior.begin[kZ]);
  interior.end[kZ] = std::max(interior.end[kZ] / kLineFloats * kLineFloats, interior.begin[kZ]);
  return interior;
}

Window PlanCrop(const WavePlan& plan, const ShotExtent& extent) {
  ShotPlan shot;
  PlanSteps(plan, extent.duration, shot);
  PlaceCrop(plan, extent, shot);
  return shot.window();
}

ShotPlan PlanShot(const WavePlan& plan, const ShotExtent& extent) {
  ShotPlan shot;
  PlanSteps(plan, extent.duration, shot);
  PlaceCrop(plan, extent, shot);
  PlanStorageAndCost(plan, extent, MostTerms(plan, shot), shot);
  if (shot.peak_bytes > plan.settings.memory_budget) {
    const bool stores_all = plan.settings.gradient && shot.storage == Storage::kSnapshots;
    throw InputError(
        "A shot on {} needs {:.4g} MB, but the memory budget is {:.4g} MB. Raise the budget, {}or "
        "use a coarser spacing or a smaller aperture.",
        Describe(shot.crop), std::ceil(shot.peak_bytes / 1e5) / 10,
        plan.settings.memory_budget / 1e6,
        stores_all ? "set the storage to \"auto\" or \"checkpoints\", " : "");
  }
  return shot;
}

ShotPlan FitShot(const ShotExtent& extent, double stability_limit, WavePlan& plan) {
  ShotPlan shot = PlanShot(plan, extent);
  const int most_terms = MostTerms(plan, shot);
  for (const WavePlan& longer : WithLongerSteps(plan, stability_limit)) {
    PlanSteps(longer, extent.duration, shot);
    if (plan.settings.gradient && Terms(longer, shot) > most_terms) continue;
    plan = longer;
    break;
  }
  PlanSteps(plan, extent.duration, shot);
  PlanStorageAndCost(plan, extent, Terms(plan, shot), shot);
  return shot;
}

}  // namespace fwi
