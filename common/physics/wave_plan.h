#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "common/grid/grid.h"
#include "common/physics/extra_gradients.h"
#include "common/physics/medium.h"
#include "common/physics/relaxation.h"

namespace fwi {

/// How the forward field is had again while the adjoint field runs backwards.
enum class Storage {
  kAuto,         ///< Snapshots when they fit the budget, otherwise checkpoints.
  kSnapshots,    ///< Kept in 16 bits near the Nyquist rate.
  kCheckpoints,  ///< A few full states, from which the stretches between are computed again.
  kCarfs,        ///< Run backwards, sponge and all, restarting on drift (Yang et al. 2016).
};

/// "auto", "snapshots", "checkpoints" or "carfs".
std::string_view Name(Storage storage);

/// The absorbing boundary when no width is given, numbered as `model.sponge_rule` is.
enum class SpongeRule {
  kFirstRelease = 1,  ///< A sponge sized from the slowest and the fastest speed.
  kFastWaves,         ///< One sized from the root mean square too.
  kMatchedLayer,      ///< A thin, perfectly matched layer.
};

struct WaveSettings {
  /// The wavelet is negligible (about 1% of its spectral peak) above this. It sets how often
  /// receivers and snapshots are sampled. For a Ricker wavelet, 2.8 times the peak frequency.
  double max_hz = 0;
  /// Where the wavelet's spectrum peaks. It sizes the sponge.
  double dominant_hz = 0;
  bool free_surface = true;
  /// The free surface follows Medium::ground.
  bool topography = false;
  /// Of the differences in space: 4 or 8.
  int order = 4;
  /// Cells of sponge on each absorbing side, outside the grid. Absent: as `sponge_rule` says.
  std::optional<int> sponge;
  SpongeRule sponge_rule = SpongeRule::kMatchedLayer;
  /// Where Q is held constant. Absent: dominant_hz / 4 to max_hz.
  std::optional<std::array<double, 2>> q_band;
  /// vp is the phase velocity at this frequency. Absent: the geometric centre of `q_band`.
  std::optional<double> reference_hz;
  /// Metres of the model kept on each side of a shot's spread. Absent: all of the model from which
  /// a wave can come back within the record, so that cropping changes no trace.
  std::optional<double> aperture;
  /// Each shot lengthens the plan's time step as far as the medium in its own crop allows.
  bool fit_time_step = false;
  bool gradient = false;
  /// Only with `gradient`. For epsilon's, the plan's limits must be anisotropic.
  ExtraGradients extra;
  Storage storage = Storage::kAuto;
  /// Bytes that the solver may hold for one shot.
  std::size_t memory_budget = std::size_t{4} << 30;

  bool matched_layer() const { return !sponge && sponge_rule == SpongeRule::kMatchedLayer; }
};

/// What every shot of a stage shares.
struct WavePlan {
  Grid grid;
  MediumLimits limits;
  WaveSettings settings;

  double time_step = 0;
  /// Cells on each absorbing side of each axis; 0 along y in 2D.
  std::array<int, 3> sponge{};
  /// The fastest horizontal or vertical speed that the time step allows.
  double max_speed = 0;
  /// The highest frequency of the field, in radians a step.
  double max_phase_step = 0;
  std::optional<Relaxation> relaxation;  ///< Absent without attenuation.
  int record_stride = 1;                 ///< Steps between two samples at the receivers.
  int snapshot_stride = 1;               ///< Steps between two terms of the gradient's sum.
};

/// Pure and cheap. The time step and the sponge move on coarse ladders, so a small change of the
/// limits seldom changes them. Throws InputError for settings that make no sense.
WavePlan PlanWaves(const Grid& grid, const MediumLimits& limits, const WaveSettings& settings);

/// The plans whose steps are longer than `plan`'s and safely under `stability_limit`, the longest
/// first. They lie on a ladder too.
std::vector<WavePlan> WithLongerSteps(const WavePlan& plan, double stability_limit);

/// The largest time step that is stable for every medium within `limits`.
double StabilityLimit(const Grid& grid, const MediumLimits& limits,
                      const std::optional<Relaxation>& relaxation, int order);

/// No wave in a medium within `limits` goes along z faster than this.
double UnrelaxedVp(const MediumLimits& limits, const std::optional<Relaxation>& relaxation);

}  // namespace fwi
