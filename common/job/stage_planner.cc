#include "common/job/stage_planner.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/base/limits.h"
#include "common/evaluation/messages.h"
#include "common/grid/resampler.h"
#include "common/job/prior_inputs.h"
#include "common/job/rank_cost.h"
#include "common/job/stage_keys.h"
#include "common/job/survey_loader.h"
#include "common/signal/wavelet.h"

namespace fwi {
namespace {

/// Points for each wavelength at the top of the band.
struct PointLimits {
  double advised;
  double fewest;
};
/// The 4th-order stencil is 1% slow at 5 points. The 8th-order one is at 2.8, but sources and
/// receivers between nodes need 3.3.
constexpr PointLimits kPointsAtOrder4{5, 3.2};
constexpr PointLimits kPointsAtOrder8{3.3, 2.5};
/// Radians by which the top of the band may lag at the end of the record, for traces within 5%.
constexpr double kMostPhaseLag = 0.05;
/// An advised spacing is shown with three digits, and must still pass when they round it up.
constexpr double kRoundingMargin = 0.995;
/// A band's corner is what the user reads as its top, unless it is this far above the wavelet's.
constexpr double kCornerBeyondWavelet = 1.2;
/// Samples for each period at the wavelet's highest frequency, where gathers are compared.
constexpr double kSamplesPerPeriod = 2.5;
/// Decimation leaves a trace at least this many samples, for its tapers.
constexpr double kFewestSamples = 8;
/// In dominant periods: long enough to hold an arrival, so that its shape is kept.
constexpr double kNormalizationPeriods = 3;
/// Of the mean vp: a step that shifts no arrival by much of a period.
constexpr double kFirstStepShare = 0.02;
/// In wavelengths. Layers are thin and wide, so depth is smoothed less.
constexpr double kLateralSmoothing = 0.25;
constexpr double kVerticalSmoothing = 0.1;

Spectrum DataSpectrum(const JobPlan& plan) {
  return MeasureSpectrum(ReadGather(plan.survey, MiddleLiveShot(plan)));
}

/// An estimated wavelet needs a band to live in: where none is given, that of the data, and at
/// least an octave.
void CloseBand(const JobPlan& plan, v1::Stage& keys) {
  const BandPass band = BandOf(keys);
  if (std::isfinite(band.high_hz)) return;
  const Spectrum data = DataSpectrum(plan);
  keys.clear_band();
  keys.add_band(band.low_hz);
  keys.add_band(Tidy(std::max({data.high_hz, data.dominant_hz, 2 * band.low_hz})));
}

void CheckBand(const JobPlan& plan, const StagePlan& stage) {
  const BandPass band = BandOf(stage.keys);
  const TimeAxis& time = plan.survey.time;
  const std::string key = StageKey(stage.index) + ".band";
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
}

void FilterWavelet(const JobPlan& plan, StagePlan& stage) {
  const BandPass band = BandOf(stage.keys);
  const bool estimate = plan.job.source().estimate();
  stage.wavelet = Filter(estimate ? Impulse(band.high_hz) : plan.wavelet, band);
  stage.spectrum = MeasureSpectrum(stage.wavelet);
  if (!estimate && band.low_hz > MeasureSpectrum(plan.wavelet).max_hz) {
    Refuse(StageKey(stage.index) + ".band",
           "starts at {} Hz, and the wavelet has no energy above {:.3g} Hz. Lower it.", band.low_hz,
           MeasureSpectrum(plan.wavelet).max_hz);
  }
  if (stage.spectrum.high_hz > 0.5 / plan.survey.time.dt) {
    stage.warnings.push_back(
        fmt::format("The wavelet reaches {:.3g} Hz, so traces sampled at {} s are aliased.",
                    stage.spectrum.high_hz, plan.survey.time.dt));
  }
}

/// A stage's grid, and how finely it samples the waves.
struct Resolution {
  Grid grid;
  std::string key;  ///< That gave the spacing.
  double coarsest = 0;
  double top_hz = 0;
  double points = 0;  ///< In the shortest wavelength.
};

Resolution ResolutionOf(const JobPlan& plan, const StagePlan& stage) {
  Grid grid = plan.model.grid();
  std::string key = "model.spacing";
  const auto& spacing = stage.keys.spacing();
  CheckPerAxis(StageKey(stage.index) + ".spacing", spacing, grid.dimensions());
  if (!spacing.empty() && std::ranges::max(spacing) > 0) {
    key = StageKey(stage.index) + ".spacing";
    for (const double step : spacing) CheckPositive(key, step);
    grid = Respaced(grid, std::vector(spacing.begin(), spacing.end()));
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
  const BandPass band = BandOf(stage.keys);
  const double wavelet_top = stage.spectrum.high_hz;
  const double top = band.high_hz < kCornerBeyondWavelet * wavelet_top ? band.high_hz : wavelet_top;
  return {grid, key, coarsest, top, plan.slowest_vp / (top * coarsest)};
}

/// Along an axis, the 4th-order stencil is slow by the share 3 (k h)^4 / 640.
double PhaseLagAtOrder4(const Resolution& resolution, double seconds) {
  constexpr double kTurn = 2 * std::numbers::pi;
  return kTurn * resolution.top_hz * seconds * 3 / 640 * std::pow(kTurn / resolution.points, 4);
}

Grid StageGrid(const JobPlan& plan, StagePlan& stage) {
  const auto [grid, key, coarsest, top, points] = ResolutionOf(plan, stage);
  const int order = plan.job.solver().order();
  const PointLimits wanted = order == 4 ? kPointsAtOrder4 : kPointsAtOrder8;
  if (points >= wanted.advised) return grid;
  const bool order_cures = points >= kPointsAtOrder8.advised && !plan.job.has_auto_();
  const std::string problem = fmt::format(
      "= {:.4g} m leaves {:.1f} points per wavelength at {:.3g} Hz (vp {:.0f} m/s); {} are "
      "advised. Use spacing <= {:.3g}{}, or lower the {}.",
      coarsest, points, top, plan.slowest_vp, wanted.advised,
      kRoundingMargin * plan.slowest_vp / (top * wanted.advised),
      order_cures ? " or solver.order = 8" : "",
      BandOf(stage.keys).passes_all() ? "wavelet's frequency" : "band");
  if (points < wanted.fewest) Refuse(key, "{}", problem);
  stage.warnings.push_back(key + " " + problem);
  return grid;
}

bool FitsTimeStep(const JobPlan& plan, const WaveSettings& settings) {
  // Pools of the first release can serve such a job, and must give the same bytes.
  if (settings.order == 4 && !settings.matched_layer() && !plan.job.has_auto_()) return false;
  if (plan.traits().iterates) return true;
  // A gradient that is checked by differences needs one step for all of its models.
  return plan.kind != JobKind::kGradient && plan.job.model().vp_bounds().empty();
}

WaveSettings SettingsOf(const JobPlan& plan, const StagePlan& stage) {
  const v1::Model& model = plan.job.model();
  const v1::Solver& solver = plan.job.solver();
  WaveSettings settings{.max_hz = stage.spectrum.max_hz,
                        .dominant_hz = stage.spectrum.dominant_hz,
                        .free_surface = model.free_surface(),
                        .topography = plan.model.medium.ground != nullptr,
                        .order = solver.order(),
                        .gradient = plan.traits().needs_gradient(),
                        .storage = StorageNamed(solver.storage())};
  if (model.has_sponge_rule()) settings.sponge_rule = static_cast<SpongeRule>(model.sponge_rule());
  if (model.has_sponge()) settings.sponge = model.sponge();
  if (!model.q_band().empty()) settings.q_band = {model.q_band(0), model.q_band(1)};
  if (model.has_reference_hz()) settings.reference_hz = model.reference_hz();
  settings.fit_time_step = FitsTimeStep(plan, settings);
  if (solver.has_aperture()) settings.aperture = solver.aperture();
  settings.extra = plan.kind == JobKind::kMigrate ? ExtraGradients{.rho = true}
                                                  : ExtraGradientsNamed(stage.keys.parameters());
  return settings;
}

void FillStepDefaults(const JobPlan& plan, StagePlan& stage) {
  const int dimensions = plan.model.grid().dimensions();
  v1::Stage& keys = stage.keys;
  if (!keys.has_first_step()) keys.set_first_step(Tidy(kFirstStepShare * plan.mean_vp));
  if (keys.smoothing().empty() && keys.smoothing_wavelengths().empty()) {
    for (int axis = 1; axis < dimensions; ++axis) keys.add_smoothing_wavelengths(kLateralSmoothing);
    keys.add_smoothing_wavelengths(kVerticalSmoothing);
  }
  CheckPerAxis(StageKey(stage.index) + ".smoothing", keys.smoothing(), dimensions);
  CheckPerAxis(StageKey(stage.index) + ".smoothing_wavelengths", keys.smoothing_wavelengths(),
               dimensions);
}

}  // namespace

StagePlan PlanSampling(const JobPlan& plan, int index, const v1::Stage& keys) {
  StagePlan stage{.index = index, .keys = keys};
  if (plan.job.source().estimate()) CloseBand(plan, stage.keys);
  CheckBand(plan, stage);
  const BandPass band = BandOf(stage.keys);
  if (plan.traits().propagates) {
    FilterWavelet(plan, stage);
  } else {
    stage.spectrum = std::isfinite(band.high_hz)
                         ? MeasureSpectrum(Filter(Impulse(band.high_hz), band))
                         : DataSpectrum(plan);
  }
  if (!plan.traits().reads_data) return stage;
  if (plan.traits().iterates || std::isfinite(band.high_hz)) {
    const TimeAxis& time = plan.survey.time;
    const double longest_dt = 1 / (kSamplesPerPeriod * stage.spectrum.max_hz);
    stage.decimation = static_cast<int>(
        std::clamp(longest_dt / time.dt, 1.0, std::max(1.0, time.samples / kFewestSamples)));
  }
  if (!keys.has_taper()) stage.keys.set_taper(Tidy(1 / stage.spectrum.dominant_hz));
  if (keys.normalize() == "local" && !keys.has_normalize_window())
    stage.keys.set_normalize_window(Tidy(kNormalizationPeriods / stage.spectrum.dominant_hz));
  return stage;
}

StagePlan PlanStage(const JobPlan& plan, int index, const v1::Stage& keys, Density density) {
  StagePlan stage = PlanSampling(plan, index, keys);
  CheckOffsets(plan, StageKey(index) + ".offsets", keys.offsets());
  if (!plan.traits().propagates) {
    PredictComparisonCost(plan, stage);
    return stage;
  }
  if (plan.traits().iterates) {
    FillStepDefaults(plan, stage);
    FillPriorDefaults(plan, stage);
  }
  const Grid grid = StageGrid(plan, stage);
  const MediumLimits& limits =
      density == Density::kGardner ? plan.gardner.value().limits : plan.limits;
  stage.waves = Blaming("model", [&] { return PlanWaves(grid, limits, SettingsOf(plan, stage)); });
  PredictSolverCost(plan, stage);
  return stage;
}

int CheapestOrder(const JobPlan& plan) {
  for (int index = 0; index < plan.ListedStages(); ++index) {
    const StagePlan stage = PlanSampling(plan, index, plan.ListedKeys(index));
    const Resolution resolution = ResolutionOf(plan, stage);
    if (resolution.points < kPointsAtOrder4.advised) return 8;
    // A job with a sponge keeps the results and the cost that it had in earlier releases.
    if (!SettingsOf(plan, stage).matched_layer()) continue;
    if (PhaseLagAtOrder4(resolution, plan.survey.time.end()) > kMostPhaseLag) return 8;
  }
  return 4;
}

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

double Tidy(double value) { return std::stod(fmt::format("{:.3g}", value)); }

}  // namespace fwi
