#include "common/job/stage_planner.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/limits.h"
#include "common/formats/text/wavelet_table.h"
#include "common/grid/resampler.h"
#include "common/job/key_checks.h"
#include "common/job/messages.h"
#include "common/job/rank_cost.h"
#include "common/job/stage_keys.h"
#include "common/job/survey_loader.h"
#include "common/signal/order_statistics.h"
#include "common/signal/wavelet.h"

namespace fwi {
namespace {

/// Points for each wavelength at the top of the band. The 4th-order stencil is 1% slow at 5.
constexpr double kAdvisedPoints = 5;
constexpr double kFewestPoints = 3.2;
/// Samples for each period at the wavelet's highest frequency, where gathers are compared.
constexpr double kSamplesPerPeriod = 2.5;

/// Rounds to three significant digits, for defaults that are written into job.toml.
double Tidy(double value) { return std::stod(fmt::format("{:.3g}", value)); }

Signal GivenWavelet(const JobPlan& plan, const Inputs& inputs) {
  const v1::Source& source = plan.job.source();
  Signal wavelet;
  if (source.has_ricker()) {
    wavelet = Ricker(source.ricker(), source.delay());
  } else {
    const InputFile file = inputs.One("source.file", source.file());
    wavelet = Blaming("source.file", [&] { return ReadWavelet(file); });
    wavelet.time.start += source.delay();
  }
  const auto peak =
      std::ranges::max_element(wavelet.values, {}, [](double v) { return std::abs(v); });
  if (*peak == 0) Refuse("source.file", "holds only zeros. Check its amplitude column.");
  const double peak_time = wavelet.time.At(static_cast<int>(peak - wavelet.values.begin()));
  if (std::abs(peak_time) > plan.survey.time.end()) {
    Refuse(source.has_ricker() ? "source.delay" : "source.file",
           "puts the wavelet's peak at {:.4g} s, and the record ends at {:.4g} s. Give times in "
           "seconds.",
           peak_time, plan.survey.time.end());
  }
  return wavelet;
}

Spectrum DataSpectrum(const JobPlan& plan) {
  return MeasureSpectrum(ReadGather(plan.survey, MiddleLiveShot(plan)));
}

/// An estimated wavelet needs a band to live in: where none is given, that of the data.
void CloseBands(JobPlan& plan) {
  std::optional<Spectrum> data;
  for (v1::Stage& stage : *plan.job.mutable_stage()) {
    const BandPass band = BandOf(stage);
    if (std::isfinite(band.high_hz)) continue;
    if (!data) data = DataSpectrum(plan);
    stage.clear_band();
    stage.add_band(band.low_hz);
    stage.add_band(Tidy(std::max({data->high_hz, data->dominant_hz, 2 * band.low_hz})));
  }
}

void PlanSampling(JobPlan& plan, int index, const Signal& wavelet) {
  StagePlan& stage = plan.stages[index];
  const bool simulate = plan.kind == JobKind::kSimulate;
  const BandPass band = simulate ? BandPass{} : BandOf(plan.job.stage(index));
  const TimeAxis& time = plan.survey.time;
  const std::string key = StageKey(index) + ".band";
  const double nyquist = 0.5 / time.dt;
  if (band.low_hz >= nyquist) {
    Refuse(key,
           "starts at {} Hz, and the data end at their Nyquist frequency, {:.4g} Hz. Lower it.",
           band.low_hz, nyquist);
  }
  if (band.high_hz * time.samples * time.dt < 1) {
    Refuse(key, "ends at {} Hz, less than one cycle in the record. Give it in hertz.",
           band.high_hz);
  }
  if (plan.kind == JobKind::kCompare) {
    stage.spectrum = std::isfinite(band.high_hz)
                         ? MeasureSpectrum(Filter(Impulse(band.high_hz), band))
                         : DataSpectrum(plan);
  } else {
    stage.wavelet = Filter(plan.job.source().estimate() ? Impulse(band.high_hz) : wavelet, band);
    stage.spectrum = MeasureSpectrum(stage.wavelet);
    if (!plan.job.source().estimate() && band.low_hz > MeasureSpectrum(wavelet).max_hz) {
      Refuse(key, "starts at {} Hz, and the wavelet has no energy above {:.3g} Hz. Lower it.",
             band.low_hz, MeasureSpectrum(wavelet).max_hz);
    }
    if (stage.spectrum.high_hz > nyquist) {
      plan.warnings.push_back(
          fmt::format("The wavelet reaches {:.3g} Hz, so traces sampled at {} s are aliased.",
                      stage.spectrum.high_hz, time.dt));
    }
  }
  if (simulate) return;
  if (plan.kind == JobKind::kInvert || std::isfinite(band.high_hz)) {
    const double longest_dt = 1 / (kSamplesPerPeriod * stage.spectrum.max_hz);
    stage.decimation =
        static_cast<int>(std::clamp(longest_dt / time.dt, 1.0, std::max(1.0, time.samples / 8.0)));
  }
  v1::Stage& keys = *plan.job.mutable_stage(index);
  if (!keys.has_taper()) keys.set_taper(Tidy(1 / stage.spectrum.dominant_hz));
}

/// Refuses a range of offsets that no gather reaches into.
void CheckOffsets(const JobPlan& plan, const std::string& key, const Numbers& range) {
  if (range.empty()) return;
  double nearest = Box::kFar;
  for (const GatherEntry& gather : plan.survey.geometry.gathers) {
    if (gather.max_offset >= range[0] && gather.min_offset <= range[1]) return;
    nearest = std::min(nearest, gather.min_offset);
  }
  Refuse(key, "= [{}, {}] leaves no data: the offsets run from {:.6g} to {:.6g} m. Widen it.",
         range[0], range[1], nearest, plan.survey.geometry.MaxOffset());
}

Grid StageGrid(JobPlan& plan, int index, double slowest) {
  const Grid& own = plan.model.grid();
  Grid grid = own;
  std::string key = "model.spacing";
  if (plan.kind != JobKind::kSimulate) {
    const auto& spacing = plan.job.stage(index).spacing();
    CheckPerAxis(StageKey(index) + ".spacing", spacing, own.dimensions());
    if (!spacing.empty() && std::ranges::max(spacing) > 0) {
      key = StageKey(index) + ".spacing";
      for (const double step : spacing) CheckPositive(key, step);
      grid = Respaced(own, std::vector(spacing.begin(), spacing.end()));
    }
  }
  double coarsest = 0;
  double cells = 1;
  for (const int axis : grid.axes()) {
    coarsest = std::max(coarsest, grid.spacing[axis]);
    cells *= grid.shape[axis];
  }
  if (cells > limits::kGridCells) {
    Refuse(key, "gives {:.3g} nodes, over the limit of {}. Give it in metres.", cells,
           limits::kGridCells);
  }
  const BandPass band =
      plan.kind == JobKind::kSimulate ? BandPass{} : BandOf(plan.job.stage(index));
  const Spectrum& spectrum = plan.stages[index].spectrum;
  // A band's corner is what the user reads as its top, unless the wavelet ends well below it.
  const double top = band.high_hz < 1.2 * spectrum.high_hz ? band.high_hz : spectrum.high_hz;
  const double points = slowest / (top * coarsest);
  if (points >= kAdvisedPoints) return grid;
  const std::string problem = fmt::format(
      "= {:.4g} m leaves {:.1f} points per wavelength at {:.3g} Hz (vp {:.0f} m/s); {} are "
      "advised. "
      "Use spacing <= {:.3g}, or lower the {}.",
      coarsest, points, top, slowest, kAdvisedPoints, 0.995 * slowest / (top * kAdvisedPoints),
      band.passes_all() ? "wavelet's frequency" : "band");
  if (points < kFewestPoints) Refuse(key, "{}", problem);
  plan.warnings.push_back(key + " " + problem);
  return grid;
}

/// Widens the range of vp to the bounds, so that one time step serves every model of the job.
MediumLimits LimitsWithinBounds(JobPlan& plan, MediumLimits limits) {
  v1::Model& keys = *plan.job.mutable_model();
  if (plan.kind == JobKind::kInvert && keys.vp_bounds().empty()) {
    keys.add_vp_bounds(Tidy(0.7 * limits.min_vp));
    keys.add_vp_bounds(Tidy(1.4 * limits.max_vp));
  }
  if (keys.vp_bounds().empty()) return limits;
  for (const double bound : keys.vp_bounds()) CheckBetween("model.vp_bounds", bound, 10, 50000);
  const std::span<const float> vp = *plan.model.medium.vp;
  for (std::size_t node = 0; plan.kind == JobKind::kInvert && node < vp.size(); ++node) {
    if (plan.model.fixed[node] == 0 && (vp[node] < static_cast<float>(keys.vp_bounds(0)) ||
                                        vp[node] > static_cast<float>(keys.vp_bounds(1)))) {
      Refuse("model.vp_bounds",
             "= [{}, {}] leaves out the starting model's {:.6g} m/s at {}. Widen "
             "the bounds, or fix that part with fixed_above or sea_floor.",
             keys.vp_bounds(0), keys.vp_bounds(1), vp[node], DescribeNode(plan.model.grid(), node));
    }
  }
  limits.min_vp = std::min(limits.min_vp, keys.vp_bounds(0));
  limits.max_vp = std::max(limits.max_vp, keys.vp_bounds(1));
  if (plan.model.gardner && plan.kind == JobKind::kInvert) {
    const double lightest =
        std::min(plan.model.water_rho, GardnerDensity(static_cast<float>(limits.min_vp)));
    limits.density_contrast = GardnerDensity(static_cast<float>(limits.max_vp)) / lightest;
  }
  return limits;
}

/// Q is held constant over the band of the whole job, so that every stage sees one medium.
void FillAttenuationDefaults(JobPlan& plan) {
  v1::Model& keys = *plan.job.mutable_model();
  if (keys.q_band().empty()) {
    double low = INFINITY;
    double high = 0;
    for (const StagePlan& stage : plan.stages) {
      low = std::min(low, std::max(stage.spectrum.low_hz, stage.spectrum.dominant_hz / 4));
      high = std::max({high, stage.spectrum.high_hz, stage.spectrum.dominant_hz});
    }
    keys.add_q_band(Tidy(0.8 * low));
    keys.add_q_band(Tidy(1.25 * high));
  }
  if (!keys.has_reference_hz())
    keys.set_reference_hz(Tidy(std::sqrt(keys.q_band(0) * keys.q_band(1))));
}

WaveSettings SettingsOf(const JobPlan& plan, const StagePlan& stage) {
  const v1::Model& model = plan.job.model();
  const v1::Solver& solver = plan.job.solver();
  WaveSettings settings{.max_hz = stage.spectrum.max_hz,
                        .dominant_hz = stage.spectrum.dominant_hz,
                        .free_surface = model.free_surface(),
                        .gradient = plan.kind != JobKind::kSimulate,
                        .storage = StorageNamed(solver.storage())};
  if (model.has_sponge()) settings.sponge = model.sponge();
  if (!model.q_band().empty()) settings.q_band = {model.q_band(0), model.q_band(1)};
  if (model.has_reference_hz()) settings.reference_hz = model.reference_hz();
  if (solver.has_aperture()) settings.aperture = solver.aperture();
  return settings;
}

void FillInversionDefaults(JobPlan& plan) {
  const std::span<const float> vp = *plan.model.medium.vp;
  const double mean = std::accumulate(vp.begin(), vp.end(), 0.0) / static_cast<double>(vp.size());
  const int dimensions = plan.model.grid().dimensions();
  for (int index = 0; index < plan.job.stage_size(); ++index) {
    v1::Stage& stage = *plan.job.mutable_stage(index);
    if (!stage.has_first_step()) stage.set_first_step(Tidy(0.02 * mean));
    if (stage.smoothing().empty() && stage.smoothing_wavelengths().empty()) {
      for (int axis = 1; axis < dimensions; ++axis) stage.add_smoothing_wavelengths(0.25);
      stage.add_smoothing_wavelengths(0.1);
    }
    CheckPerAxis(StageKey(index) + ".smoothing", stage.smoothing(), dimensions);
    CheckPerAxis(StageKey(index) + ".smoothing_wavelengths", stage.smoothing_wavelengths(),
                 dimensions);
  }
}

void FillEstimationDefaults(JobPlan& plan, double slowest) {
  v1::WaveletEstimation& keys = *plan.job.mutable_source()->mutable_estimation();
  if (!keys.has_shots()) keys.set_shots(std::max(16, plan.shots() / 8));
  if (keys.offsets().empty()) {
    const double wavelength = slowest / BandOf(plan.job.stage(0)).high_hz;
    std::vector<double> nearest;
    std::vector<double> gaps;
    for (const GatherEntry& gather : plan.survey.geometry.gathers) {
      nearest.push_back(gather.min_offset);
      gaps.push_back((gather.max_offset - gather.min_offset) / gather.traces());
    }
    const double first = Median(nearest);
    const double farthest = plan.survey.geometry.MaxOffset();
    keys.add_offsets(first + wavelength < farthest ? Tidy(wavelength / 2) : 0);
    keys.add_offsets(Tidy(first + std::max(4 * wavelength, 5 * Median(gaps))));
  }
  if (!keys.has_offset_taper()) {
    const double range = keys.offsets(1) - keys.offsets(0);
    keys.set_offset_taper(std::isfinite(range) ? Tidy(range * 2 / 3) : 0);
  }
  CheckOffsets(plan, "source.estimation.offsets", keys.offsets());
}

}  // namespace

void PlanStages(JobPlan& plan, const Inputs& inputs) {
  const bool estimate = plan.job.source().estimate();
  const bool compare = plan.kind == JobKind::kCompare;
  if (estimate) CloseBands(plan);
  const Signal wavelet = estimate || compare ? Signal{} : GivenWavelet(plan, inputs);
  plan.stages.resize(std::max(1, plan.job.stage_size()));
  const auto stages = static_cast<int>(plan.stages.size());
  for (int index = 0; index < stages; ++index) PlanSampling(plan, index, wavelet);
  for (int index = 0; index < plan.job.stage_size(); ++index) {
    CheckOffsets(plan, StageKey(index) + ".offsets", plan.job.stage(index).offsets());
  }
  if (compare) {
    PredictComparisonCost(plan, plan.stages.front());
    return;
  }

  const OwnedMedium medium = plan.model.Resampled(plan.model.medium.vp, plan.model.grid());
  const MediumLimits own = Blaming("model", [&] { return MeasureLimits(medium.View()); });
  const MediumLimits limits = LimitsWithinBounds(plan, own);
  if (limits.attenuating()) FillAttenuationDefaults(plan);
  if (plan.kind == JobKind::kInvert) FillInversionDefaults(plan);
  if (estimate) FillEstimationDefaults(plan, own.min_vp);
  for (int index = 0; index < stages; ++index) {
    StagePlan& stage = plan.stages[index];
    const Grid grid = StageGrid(plan, index, own.min_vp);
    stage.waves =
        Blaming("model", [&] { return PlanWaves(grid, limits, SettingsOf(plan, stage)); });
    PredictSolverCost(plan, stage);
  }
}

}  // namespace fwi
