#pragma once

#include <array>
#include <cstddef>

#include "common/grid/grid.h"
#include "common/grid/window.h"
#include "common/physics/layout.h"
#include "common/physics/wave_plan.h"

namespace fwi {

/// All that planning needs to know of one shot.
struct ShotExtent {
  Box spread;  ///< Holds the source and every receiver.
  int traces = 0;
  int samples = 0;  ///< Of each output trace.
  /// Seconds from time 0, or from the wavelet's start if that is earlier, to the last sample.
  double duration = 0;
  bool velocity_receivers = false;  ///< Their weights take more memory.
};

struct ShotPlan {
  Grid crop;                        ///< The part of the model that the shot propagates in.
  std::array<int, 3> first_node{};  ///< Of the crop, in the model's grid.
  std::array<int, 3> shape{};       ///< The crop and its sponge.
  /// A little more than the duration, since the resampling filters reach beyond both its ends.
  int steps = 0;
  int lead_steps = 0;  ///< Those of `steps` that come before the duration.
  /// Those of `steps` that only the gradient needs, whose adjoint source is filtered more sharply.
  int gradient_steps = 0;

  /// Never kAuto. Without a gradient it is kSnapshots and nothing is stored.
  Storage storage = Storage::kSnapshots;
  int snapshots = 0;    ///< Held at one time.
  int checkpoints = 0;  ///< Full states held at one time.

  /// The solver's peak: fields, storage, the gathers that go in and out, and the gradient on the
  /// crop. The caller's model and its other copies of the gather are not counted.
  std::size_t peak_bytes = 0;
  /// Propagation on one AVX-512 core at 2 GHz; a guide only.
  double core_seconds = 0;

  Window window() const { return {first_node, crop.shape}; }
};

Layout LayoutOf(const WavePlan& plan, const ShotPlan& shot);
/// For a plan with a matched layer.
Interior InteriorOf(const WavePlan& plan, const ShotPlan& shot);

/// The nodes of the model that the shot propagates in.
Window PlanCrop(const WavePlan& plan, const ShotExtent& extent);

/// Crops the model and chooses the storage. Throws InputError, with the cure, when the shot does
/// not fit the memory budget.
ShotPlan PlanShot(const WavePlan& plan, const ShotExtent& extent);

/// The same for a plan with `fit_time_step`, whose step it lengthens towards `stability_limit`. The
/// crop is PlanShot's, and the stored field fits in PlanShot's memory. The step does not depend on
/// the storage or on the budget.
ShotPlan FitShot(const ShotExtent& extent, double stability_limit, WavePlan& plan);

}  // namespace fwi
