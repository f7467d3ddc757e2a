#pragma once

#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "common/grid/grid.h"
#include "common/grid/window.h"
#include "common/physics/medium.h"
#include "common/physics/shot_plan.h"
#include "common/physics/wave_plan.h"
#include "common/survey/component.h"
#include "common/survey/gather.h"

namespace fwi {

/// Thrown when SolverOptions::cancelled says so. The solver can start another shot afterwards.
class SolveCancelled : public std::runtime_error {
 public:
  SolveCancelled() : std::runtime_error("the shot was cancelled") {}
};

/// Where and how to run. The number of threads changes no byte of the result.
struct SolverOptions {
  int threads = 1;
  /// Polled on the calling thread every few time steps.
  std::function<bool()> cancelled;
  /// Leaves out cells that no wave has reached, or from which none can reach a receiver in time.
  /// That changes nothing above rounding; turn it off to measure the kernels alone.
  bool skip_quiet_rows = true;
};

/// One source, and where and when its field is wanted.
struct ShotSetup {
  Point source{};
  std::vector<Point> receivers;
  Signal wavelet;  ///< Any interval and start, in any unit.
  TimeAxis time;   ///< Of the output: point samples, at any interval.
  /// The source and the receivers have changed places, and their components with them. Each trace
  /// is the one that the real source would give at the real receiver.
  bool reciprocal = false;
  /// A source of pressure, or a force along the axis of a velocity.
  Component source_component = Component::kPressure;
  Component receiver_component = Component::kPressure;
};

/// Each vector has one value for each node of `window`, and is zero in the air.
struct ShotGradient {
  Window window;  ///< The shot's crop, outside which all would be zero.
  /// dJ/dvp at fixed rho, epsilon, delta and qp.
  std::vector<double> vp;
  /// The pseudo-Hessian's diagonal (Shin et al. 2001): the time integral of the squared virtual
  /// source, (2 / vp  dp/dt / (rho vp^2))^2.
  std::vector<double> source_illumination;
  /// The time integral of the squared adjoint pressure. Empty unless asked for.
  std::vector<double> receiver_illumination;

  // Each of these is empty unless the plan's `settings.extra` asks for it.

  /// dJ/drho at fixed vp. It lacks the terms by which a geophone's or a force's own weights depend
  /// on the density within a few cells of it.
  std::vector<double> rho;
  /// dJ/d(1 / qp); zero where qp is above kLargestDifferentiableQ.
  std::vector<double> inverse_qp;
  std::vector<double> epsilon;
};

/// What the last shot cost.
struct SolveReport {
  ShotPlan plan;
  double time_step = 0;
  double cell_updates = 0;  ///< Over all propagations.
  int restarts = 0;         ///< Returns to a checkpoint, with CARFS.
};

/// Solves one shot after another, and keeps its large buffers between them.
class WaveSolver {
 public:
  explicit WaveSolver(SolverOptions options = {});
  ~WaveSolver();
  WaveSolver(const WaveSolver&) = delete;
  WaveSolver& operator=(const WaveSolver&) = delete;

  /// The traces at the receivers. In a uniform isotropic medium a source of pressure gives
  ///   p_tt / vp^2 - laplacian p = wavelet(t) delta(x - source),   rho v_t = -grad p,
  /// and a force along e gives
  ///   rho v_t = -grad p + wavelet(t) delta(x - source) e,   p_t = -rho vp^2 div v.
  /// `medium.ground` counts only with a free surface. A point up to two cells above it lies on it.
  /// Throws InputError for a point outside the grid or in the air, or a shot beyond the memory
  /// budget, and NumericalError when the crop is too fast for the plan or the field is not finite.
  Gather Forward(const Medium& medium, const WavePlan& plan, const ShotSetup& shot);

  /// Turns dJ/d(each sample of the gather that Forward returned) into the gradient. Call it at most
  /// once after a Forward whose plan has `settings.gradient`, while the medium's arrays live.
  ShotGradient Backward(const Gather& adjoint_source, bool receiver_illumination = false);

  const SolveReport& report() const;

 private:
  struct Workspace;
  std::unique_ptr<Workspace> workspace_;
};

/// The instruction set that the kernels use: "avx512", "avx2", "sse4", "neon" or "scalar". It is
/// the best that the processor has, or no better than the one that the environment variable
/// FWI_SIMD names.
std::string SimdTargetName();

}  // namespace fwi
