#include "worker/wave/wave_solver.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <optional>
#include <utility>

#include "common/base/error.h"
#include "common/base/extremes.h"
#include "common/physics/local_stability.h"
#include "worker/wave/adjoint_field.h"
#include "worker/wave/compaction.h"
#include "worker/wave/forward_field.h"

namespace fwi {
namespace {

/// A coarse grid smooths the ground, and so leaves points above it. Beyond this many of the largest
/// spacing, a point is in the air by mistake.
constexpr double kMostCellsAboveGround = 2;

/// The largest magnitude; not finite if any value is not. Bit patterns order as magnitudes do.
float PeakOf(std::span<const float> values) {
  std::int32_t peak = 0;
  const std::size_t count = values.size();
#pragma omp simd reduction(max : peak)
  for (std::size_t i = 0; i < count; ++i) {
    const std::int32_t magnitude = std::bit_cast<std::int32_t>(values[i]) & INT32_MAX;
    peak = magnitude > peak ? magnitude : peak;
  }
  return std::bit_cast<float>(peak);
}

/// A power of two near `peak`. Fields are kept in this unit, far from both ends of a float's range.
double UnitFor(double peak) { return peak > 0 ? std::ldexp(1.0, std::ilogb(peak)) : 1; }

void CheckInside(const Grid& grid, const Point& point, std::string_view what) {
  const Box bounds = grid.Bounds();
  for (const int axis : grid.axes()) {
    const double slack = 0.01 * grid.spacing[axis];
    if (point[axis] >= bounds.low[axis] - slack && point[axis] <= bounds.high[axis] + slack) {
      continue;
    }
    throw InputError(
        "The {} at ({:.10g}, {:.10g}, {:.10g}) m lies outside the model, which covers {}. Check "
        "model.origin and the survey's coordinates.",
        what, point[kX], point[kY], point[kZ], Describe(bounds, grid.dimensions()));
  }
}

void CheckShot(const Grid& grid, const ShotSetup& shot) {
  Expect(shot.time.samples > 0 && shot.time.dt > 0, "the output has a time axis");
  Expect(shot.wavelet.time.dt > 0, "the wavelet has a time axis");
  if (grid.dimensions() == 2 &&
      (shot.source_component == Component::kVy || shot.receiver_component == Component::kVy)) {
    throw InputError("A 2D model has no \"vy\". Use \"vx\", which runs along the line, or \"vz\".");
  }
  CheckInside(grid, shot.source, "source");
  for (const Point& receiver : shot.receivers) CheckInside(grid, receiver, "receiver");
  if (!std::ranges::all_of(shot.wavelet.values, [](double v) { return std::isfinite(v); })) {
    throw InputError("The wavelet holds a value that is not finite. Correct the source.");
  }
}

/// Where the solver puts a point: on the ground if it lies just above.
Point Grounded(const Scheme& scheme, Point point, std::string_view what) {
  if (scheme.ground.empty()) return point;
  const std::array<double, 3> cell = scheme.InCells(point);
  const double ground =
      scheme.origin[kZ] + scheme.spacing[kZ] * scheme.ground.LevelAt(cell[kX], cell[kY]);
  const double spacing = std::max({scheme.spacing[kX], scheme.spacing[kZ],
                                   scheme.layout.dimensions() == 3 ? scheme.spacing[kY] : 0});
  if (ground - point[kZ] > kMostCellsAboveGround * spacing) {
    throw InputError(
        "The {} at ({:.10g}, {:.10g}, {:.10g}) m lies {:.3g} m above the ground. Check "
        "model.topography and the survey's elevations; z is positive down.",
        what, point[kX], point[kY], point[kZ], ground - point[kZ]);
  }
  point[kZ] = std::max(point[kZ], ground);
  return point;
}

// The last bits of a result follow from which terms the equations have, and from which cells are
// skipped. All releases must agree on those bits, and the first chose both from the whole model.
// The plan knows its terms, but its least Q is that before any resampling.
void WidenToWholeModel(const Medium& medium, const WavePlan& plan, MediumLimits& limits) {
  limits.anisotropic = limits.anisotropic || plan.limits.anisotropic;
  limits.density_contrast = std::max(limits.density_contrast, plan.limits.density_contrast);
  if (limits.min_q > plan.limits.min_q && !medium.qp.values().empty()) {
    limits.min_q = std::min<double>(limits.min_q, FindExtremes(medium.qp.values()).low);
  }
}

MediumLimits CheckedLimits(const Medium& medium, const WavePlan& plan, const Window& crop) {
  MediumLimits limits = MeasureLimits(medium, crop);
  Expect(!limits.attenuating() || plan.relaxation, "an attenuating medium's plan attenuates");
  if (plan.time_step > StabilityLimit(medium.grid, limits, plan.relaxation, plan.settings.order)) {
    throw NumericalError(
        fmt::format("vp reaches {:.6g} m/s, which is unstable at the time step planned for {:.6g}",
                    limits.max_vp, plan.limits.max_vp));
  }
  if (crop.shape != medium.grid.shape && medium.ground.empty()) {
    WidenToWholeModel(medium, plan, limits);
  }
  if (plan.settings.extra.epsilon) limits.anisotropic = true;
  return limits;
}

/// The trace is the time integral of the records when the real receiver is a geophone.
Reading ReadingOf(const ShotSetup& shot) {
  const Component real_receiver = shot.reciprocal ? shot.source_component : shot.receiver_component;
  return real_receiver == Component::kPressure ? Reading::kValue : Reading::kIntegral;
}

/// Where each trace's real source lies; empty if that is a force.
std::vector<Point> PressureSourcesOf(const ShotSetup& shot) {
  const Component real_source = shot.reciprocal ? shot.receiver_component : shot.source_component;
  if (real_source != Component::kPressure) return {};
  return shot.reciprocal ? shot.receivers : std::vector(shot.receivers.size(), shot.source);
}

/// The time transforms of the last shot, which most shots of a survey share.
class TransformCache {
 public:
  const std::vector<double>& Integral(const Signal& wavelet, const Clock& clock) {
    if (clock != wavelet_clock_ || wavelet.time != wavelet_.time ||
        wavelet.values != wavelet_.values) {
      integral_ = IntegratedWavelet(wavelet, clock);
      wavelet_ = wavelet;
      wavelet_clock_ = clock;
    }
    return integral_;
  }

  const BandedMatrix& ToSamples(const Clock& clock, const TimeAxis& time, Reading reading) {
    if (clock != matrix_clock_ || time != time_ || reading != reading_) {
      transposed_.reset();
      matrix_ = RecordsToSamples(clock, time, reading);
      reading_ = reading;
      matrix_clock_ = clock;
      time_ = time;
    }
    return matrix_;
  }

  /// For the axes that ToSamples was last given.
  const BandedMatrix& ToRecords() {
    if (!transposed_) transposed_ = SamplesToRecords(matrix_clock_, time_, reading_);
    return *transposed_;
  }

 private:
  Clock wavelet_clock_;
  Signal wavelet_;
  std::vector<double> integral_;
  Clock matrix_clock_;
  TimeAxis time_;
  Reading reading_ = Reading::kValue;
  BandedMatrix matrix_;
  std::optional<BandedMatrix> transposed_;
};

/// One shot, from its forward solve to its gradient.
class ShotSolve {
 public:
  ShotSolve(const Medium& medium, const MediumLimits& limits, const WavePlan& plan,
            const ShotPlan& shot_plan, const ShotSetup& shot, const SolverOptions& options,
            Arena& arena)
      : medium_(medium),
        plan_(plan),
        shot_plan_(shot_plan),
        time_(shot.time),
        reading_(ReadingOf(shot)),
        clock_{std::min(shot.wavelet.time.start, 0.0) - shot_plan.lead_steps * plan.time_step,
               plan.time_step,
               shot_plan.steps,
               plan.record_stride,
               plan.max_phase_step,
               shot_plan.gradient_steps},
        arena_(arena),
        scheme_(MakeScheme(medium, limits, plan, shot_plan, arena)),
        propagator_(scheme_, ChosenSimdTarget(), options.threads, arena,
                    [&options] {
                      if (options.cancelled && options.cancelled()) throw SolveCancelled();
                    }),
        reach_(scheme_.layout),
        receivers_(propagator_, clock_, shot.receivers, shot.receiver_component, arena),
        extra_(propagator_, plan_, shot_plan_, arena) {
    const Point source = Grounded(scheme_, shot.source, "source");
    Box spread;
    for (const Point& receiver : shot.receivers) {
      spread.Extend(Grounded(scheme_, receiver, "receiver"));
    }
    if (options.skip_quiet_rows && shot_plan.storage != Storage::kCarfs) {  // It cannot be undone.
      const double over_vp = UnrelaxedVp(limits, plan.relaxation) / limits.max_vp;
      reach_ = Reach(scheme_, clock_, SpeedsByDepth(medium, shot_plan, over_vp), source, spread);
    }
  }

  Gather Forward(const ShotSetup& shot, TransformCache& transforms) {
    forward_.emplace(
        propagator_, shot_plan_, plan_.snapshot_stride, reach_,
        Acquisition(scheme_, propagator_.kernels(), {&shot.source, 1}, shot.source_component),
        SourceStrengths(shot, transforms.Integral(shot.wavelet, clock_)), extra_, arena_);
    forward_->Run(receivers_);
    if (!std::isfinite(PeakOf({forward_->field().g, scheme_.layout.size()}))) {
      throw NumericalError("the wavefield is not finite");
    }

    if (reading_ == Reading::kIntegral) receivers_.SumForwards();
    SetGains(shot);
    if (plan_.settings.extra.rho) pressure_sources_ = PressureSourcesOf(shot);
    Gather gather = Gather::Silent(shot.source, shot.receivers, shot.time);
    receivers_.WriteSamples(transforms.ToSamples(clock_, shot.time, reading_), gains_, gather);
    if (!std::isfinite(PeakOf(gather.samples))) {
      throw NumericalError("the traces overflow a 32-bit float; scale the wavelet down");
    }
    return gather;
  }

  ShotGradient Backward(const Gather& adjoint_source, bool receiver_illumination,
                        TransformCache& transforms) {
    Expect(adjoint_source.time == time_ && adjoint_source.receivers.size() == gains_.size(),
           "the adjoint source has the shape of the forward gather");
    const float peak = PeakOf(adjoint_source.samples);
    if (!std::isfinite(peak)) throw NumericalError("the adjoint source is not finite");
    const std::vector<double> by_gain = SlopesByGain(adjoint_source, transforms);
    const double adjoint_unit = UnitFor(peak) * trace_unit_;
    for (double& gain : gains_) gain = gain / pressure_unit_ / adjoint_unit;
    receivers_.ReadSamples(transforms.ToRecords(), gains_, adjoint_source);
    if (reading_ == Reading::kIntegral) receivers_.SumBackwards();

    // With every snapshot at hand the forward state is finished with, and the adjoint takes its
    // place.
    const bool shares = shot_plan_.storage == Storage::kSnapshots;
    Wavefield field = shares ? forward_->field() : MakeWavefield(scheme_, arena_);
    if (shares) field.Clear();
    const auto sum = [&] { return arena_.TakeZeros(scheme_.layout.size()).data(); };
    const GradientSums sums{sum(), sum(), receiver_illumination ? sum() : nullptr};
    RunAdjoint(propagator_, reach_, *forward_, receivers_, field, sums, extra_);

    const double interval = plan_.snapshot_stride * plan_.time_step;
    const double unit_modulus = scheme_.unit_density * plan_.max_speed * plan_.max_speed;
    const double strain_unit = pressure_unit_ / (plan_.time_step * unit_modulus);
    const double adjoint_pressure_unit = adjoint_unit * unit_modulus / CellVolume();
    const double product_unit = plan_.snapshot_stride * pressure_unit_ * adjoint_unit;
    ShotGradient gradient = FoldOntoCrop(scheme_, medium_, shot_plan_, sums,
                                         {product_unit, interval * strain_unit * strain_unit,
                                          interval * adjoint_pressure_unit * adjoint_pressure_unit},
                                         plan_.settings.aperture.has_value());
    if (plan_.settings.extra.count() > 0) {
      Compact(scheme_.layout.row_length(), propagator_.threads(), scheme_, field);
      extra_.FoldOntoCrop(medium_, sums.product, product_unit, gradient);
      AddDensityAtSources(by_gain, gradient);
    }
    return gradient;
  }

  SolveReport Report() const {
    return {shot_plan_, plan_.time_step, propagator_.cell_updates(), forward_->restarts()};
  }

 private:
  /// dJ/d(the logarithm of a gain on each trace), if there are `pressure_sources_`.
  std::vector<double> SlopesByGain(const Gather& adjoint_source, TransformCache& transforms) const {
    if (pressure_sources_.empty()) return {};
    Gather traces = adjoint_source.SilentCopy();
    receivers_.WriteSamples(transforms.ToSamples(clock_, time_, reading_), gains_, traces);
    std::vector<double> slopes(traces.traces());
    for (int k = 0; k < traces.traces(); ++k) {
      const std::span<const float> trace = traces.Trace(k);
      slopes[k] = std::inner_product(trace.begin(), trace.end(), adjoint_source.Trace(k).begin(),
                                     0.0, std::plus<>(), std::multiplies<double>());
    }
    return slopes;
  }

  /// A trace is inversely proportional to the density at its source of pressure.
  void AddDensityAtSources(std::span<const double> by_gain, ShotGradient& gradient) const {
    const std::array<int, 3>& first = shot_plan_.first_node;
    for (std::size_t trace = 0; trace < by_gain.size(); ++trace) {
      const double slope = -by_gain[trace] / DensityAt(medium_, pressure_sources_[trace]);
      for (const auto& [node, weight] : NodesAround(medium_, pressure_sources_[trace])) {
        gradient.rho[shot_plan_.crop.Index(node[kX] - first[kX], node[kY] - first[kY], node[kZ])] +=
            weight * slope;
      }
    }
  }

  double CellVolume() const {
    double volume = 1;
    for (const int axis : medium_.grid.axes()) volume *= medium_.grid.spacing[axis];
    return volume;
  }

  /// A source of pressure is the strain rate (integral of the wavelet) delta / rho, and a force is
  /// -div((integral of the wavelet) delta e / rho). Acquisition's weights are divided by this.
  double SourceDivisor(Component component, const Point& point) const {
    return component == Component::kPressure ? DensityAt(medium_, point)
                                             : -1 / AcquisitionUnit(scheme_, component);
  }

  // The response between two strain rates is symmetric. So a reciprocal shot needs only the factors
  // of the real source and the real receiver, in place of those of the points that stand for them.
  void SetGains(const ShotSetup& shot) {
    const Component real_receiver =
        shot.reciprocal ? shot.source_component : shot.receiver_component;
    trace_unit_ = AcquisitionUnit(scheme_, real_receiver) *
                  (reading_ == Reading::kIntegral ? plan_.time_step : 1);
    const double divisor = SourceDivisor(shot.source_component, shot.source);
    for (const Point& receiver : shot.receivers) {
      gains_.push_back(
          pressure_unit_ * trace_unit_ *
          (shot.reciprocal ? divisor / SourceDivisor(shot.receiver_component, receiver) : 1));
    }
  }

  std::vector<float> SourceStrengths(const ShotSetup& shot, const std::vector<double>& integral) {
    double peak = 0;
    for (const double value : integral) peak = std::max(peak, std::abs(value));
    const double unit = UnitFor(peak);
    pressure_unit_ = unit * plan_.time_step * plan_.max_speed * plan_.max_speed *
                     scheme_.unit_density /
                     (SourceDivisor(shot.source_component, shot.source) * CellVolume());
    std::vector<float> strengths(integral.size());
    std::ranges::transform(integral, strengths.begin(),
                           [&](double value) { return static_cast<float>(value / unit); });
    return strengths;
  }

  Medium medium_;
  WavePlan plan_;
  ShotPlan shot_plan_;
  TimeAxis time_;
  Reading reading_;
  Clock clock_;
  Arena& arena_;
  Scheme scheme_;
  Propagator propagator_;
  Reach reach_;
  Receivers receivers_;
  ExtraSums extra_;
  std::vector<Point> pressure_sources_;  ///< Only for the gradient by density.
  std::optional<ForwardField> forward_;
  double pressure_unit_ = 1;
  double trace_unit_ = 1;      ///< Of the traces, over that of pressure.
  std::vector<double> gains_;  ///< For each trace, from the solver's unit to the caller's.
};

}  // namespace

struct WaveSolver::Workspace {
  SolverOptions options;
  Arena arena;
  TransformCache transforms;
  std::unique_ptr<ShotSolve> awaiting_gradient;
  SolveReport report;
};

WaveSolver::WaveSolver(SolverOptions options) : workspace_(std::make_unique<Workspace>()) {
  workspace_->options = std::move(options);
}

WaveSolver::~WaveSolver() = default;

Gather WaveSolver::Forward(const Medium& medium, const WavePlan& plan, const ShotSetup& shot) {
  Workspace& work = *workspace_;
  work.awaiting_gradient.reset();
  Expect(medium.grid == plan.grid, "the plan is for the medium's grid");
  CheckShot(medium.grid, shot);
  Medium solved = medium;
  if (!plan.settings.free_surface) solved.ground = {};

  ShotExtent extent{.traces = static_cast<int>(shot.receivers.size()),
                    .samples = shot.time.samples,
                    .duration = shot.time.end() - std::min(shot.wavelet.time.start, 0.0),
                    .velocity_receivers = shot.receiver_component != Component::kPressure};
  extent.spread.Extend(shot.source);
  for (const Point& receiver : shot.receivers) extent.spread.Extend(receiver);
  const Window crop = PlanCrop(plan, extent);
  const MediumLimits limits = CheckedLimits(solved, plan, crop);
  WavePlan sized = plan;  // Only the arrays that this crop needs count against the budget.
  sized.limits.uniform_anisotropy = limits.uniform_anisotropy;
  sized.limits.uniform_q = limits.uniform_q;
  const ShotPlan shot_plan =
      plan.settings.fit_time_step
          ? FitShot(extent, LocalStabilityLimit(solved, crop, limits, plan), sized)
          : PlanShot(sized, extent);
  work.arena.Reset(shot_plan.peak_bytes, plan.settings.memory_budget);

  auto solve =
      std::make_unique<ShotSolve>(solved, limits, sized, shot_plan, shot, work.options, work.arena);
  Gather gather = solve->Forward(shot, work.transforms);
  work.report = solve->Report();
  if (plan.settings.gradient) work.awaiting_gradient = std::move(solve);
  return gather;
}

ShotGradient WaveSolver::Backward(const Gather& adjoint_source, bool receiver_illumination) {
  const std::unique_ptr<ShotSolve> solve = std::move(workspace_->awaiting_gradient);
  Expect(solve != nullptr, "Backward follows a Forward that was planned for a gradient");
  ShotGradient gradient =
      solve->Backward(adjoint_source, receiver_illumination, workspace_->transforms);
  workspace_->report = solve->Report();
  return gradient;
}

const SolveReport& WaveSolver::report() const { return workspace_->report; }

std::string SimdTargetName() { return std::string(ChosenSimdTarget().name); }

}  // namespace fwi
