#include "common/job/job_defaults.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/evaluation/messages.h"
#include "common/formats/text/wavelet_table.h"
#include "common/job/arrival_window.h"
#include "common/job/inverted_parameters.h"
#include "common/job/stage_planner.h"
#include "common/signal/order_statistics.h"
#include "common/signal/wavelet.h"

namespace fwi {
namespace {

/// Default bounds, as factors on the start's extremes. Wider ones can shorten the time step.
constexpr double kLowerBoundFactor = 0.7;
constexpr double kUpperBoundFactor = 1.4;
/// In m/s. Anything outside is a mistake of units.
constexpr double kLeastBound = 10;
constexpr double kGreatestBound = 50000;

/// Q is held constant from no higher than two octaves below a dominant frequency, and a little
/// beyond both ends of the band, where the fit of the relaxation is worst.
constexpr double kTwoOctaves = 4;
constexpr double kQBandMargin = 1.25;

/// A wavelet is estimated from this many gathers, or from one in so many if that is more.
constexpr int kFewestEstimationShots = 16;
constexpr int kShotsForEachEstimationShot = 8;
/// It takes the offsets at which the model matters little, up to so many wavelengths or receiver
/// intervals beyond the nearest, and tapers over this share of them.
constexpr double kEstimationWavelengths = 4;
constexpr double kEstimationIntervals = 5;
constexpr double kEstimationTaperShare = 2.0 / 3;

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

void CheckStartWithinBounds(const JobPlan& plan) {
  const v1::Model& keys = plan.job.model();
  const std::span<const float> vp = *plan.model.medium.vp;
  const auto lower = static_cast<float>(keys.vp_bounds(0));
  const auto upper = static_cast<float>(keys.vp_bounds(1));
  for (std::size_t node = 0; node < vp.size(); ++node) {
    if (plan.model.fixed[node] != 0 || (vp[node] >= lower && vp[node] <= upper)) continue;
    Refuse("model.vp_bounds",
           "= [{}, {}] leaves out the starting model's {:.6g} m/s at {}. Widen "
           "the bounds, or fix that part with fixed_above or sea_floor.",
           keys.vp_bounds(0), keys.vp_bounds(1), vp[node], DescribeNode(plan.model.grid(), node));
  }
}

double GardnerContrast(const EarthModel& model, const MediumLimits& limits) {
  return GardnerDensity(static_cast<float>(limits.max_vp)) /
         std::min(model.water_rho, GardnerDensity(static_cast<float>(limits.min_vp)));
}

void PrepareGardnerAlternative(JobPlan& plan) {
  GardnerAlternative alternative{plan.model, plan.limits};
  alternative.model.gardner = true;
  alternative.model.medium.rho = {};
  alternative.limits.density_contrast = GardnerContrast(plan.model, plan.limits);
  plan.gardner = std::move(alternative);
}

/// Widens the range of vp to the bounds, so that one plan serves every model of the job.
MediumLimits LimitsWithinBounds(JobPlan& plan, MediumLimits limits) {
  v1::Model& keys = *plan.job.mutable_model();
  const bool iterates = plan.traits().iterates;
  if (iterates && keys.vp_bounds().empty()) SetDefaultVpBounds(limits, keys);
  if (keys.vp_bounds().empty()) return limits;
  for (const double bound : keys.vp_bounds())
    CheckBetween("model.vp_bounds", bound, kLeastBound, kGreatestBound);
  if (iterates) CheckStartWithinBounds(plan);
  limits.min_vp = std::min(limits.min_vp, keys.vp_bounds(0));
  limits.max_vp = std::max(limits.max_vp, keys.vp_bounds(1));
  if (plan.model.gardner && iterates) limits.density_contrast = GardnerContrast(plan.model, limits);
  return limits;
}

/// Q is held constant over the band of the whole job, so that every stage sees one medium.
void FillAttenuationDefaults(JobPlan& plan) {
  v1::Model& keys = *plan.job.mutable_model();
  if (keys.q_band().empty()) {
    double low = INFINITY;
    double high = 0;
    for (int index = 0; index < plan.ListedStages(); ++index) {
      const Spectrum spectrum = PlanSampling(plan, index, plan.ListedKeys(index)).spectrum;
      low = std::min(low, std::max(spectrum.low_hz, spectrum.dominant_hz / kTwoOctaves));
      high = std::max({high, spectrum.high_hz, spectrum.dominant_hz});
    }
    keys.add_q_band(Tidy(low / kQBandMargin));
    keys.add_q_band(Tidy(high * kQBandMargin));
  }
  if (!keys.has_reference_hz())
    keys.set_reference_hz(Tidy(std::sqrt(keys.q_band(0) * keys.q_band(1))));
}

/// The near traces of land data are ruled by ground roll. [auto] starts from a model that fits the
/// first arrivals, so it can take the wavelet from those of the middle offsets.
void EstimateBeyondGroundRoll(const JobPlan& plan, v1::WaveletEstimation& keys) {
  const int middle = plan.ListedStages() / 2;
  const double period =
      1 / PlanSampling(plan, middle, plan.ListedKeys(middle)).spectrum.dominant_hz;
  const v1::ArrivalWindow window = WindowAround(plan.picks, period, GroundRollVelocity(plan));
  if (window.longest_offset() <= window.nearest_offset()) return;
  keys.add_offsets(2 * window.nearest_offset());
  keys.add_offsets(window.longest_offset());
  if (!keys.has_tail_mute()) *keys.mutable_tail_mute() = window.tail();
}

void FillEstimationDefaults(JobPlan& plan) {
  v1::WaveletEstimation& keys = *plan.job.mutable_source()->mutable_estimation();
  if (!plan.picks.times.empty() && keys.offsets().empty()) EstimateBeyondGroundRoll(plan, keys);
  if (!keys.has_shots())
    keys.set_shots(std::max(kFewestEstimationShots, plan.shots() / kShotsForEachEstimationShot));
  if (keys.offsets().empty()) {
    const double wavelength =
        plan.slowest_vp / BandOf(PlanSampling(plan, 0, plan.ListedKeys(0)).keys).high_hz;
    std::vector<double> nearest;
    std::vector<double> gaps;
    for (const GatherEntry& gather : plan.survey.geometry.gathers) {
      nearest.push_back(gather.min_offset);
      gaps.push_back((gather.max_offset - gather.min_offset) / gather.traces());
    }
    const double first = Median(nearest);
    const double farthest = plan.survey.geometry.MaxOffset();
    keys.add_offsets(first + wavelength < farthest ? Tidy(wavelength / 2) : 0);
    keys.add_offsets(Tidy(first + std::max(kEstimationWavelengths * wavelength,
                                           kEstimationIntervals * Median(gaps))));
  }
  if (!keys.has_offset_taper()) {
    const double range = keys.offsets(1) - keys.offsets(0);
    keys.set_offset_taper(std::isfinite(range) ? Tidy(range * kEstimationTaperShare) : 0);
  }
  CheckOffsets(plan, "source.estimation.offsets", keys.offsets());
}

}  // namespace

void SetDefaultVpBounds(const MediumLimits& start, v1::Model& keys) {
  keys.add_vp_bounds(Tidy(kLowerBoundFactor * start.min_vp));
  keys.add_vp_bounds(Tidy(kUpperBoundFactor * start.max_vp));
}

void PlanWhatStagesShare(JobPlan& plan, const Inputs& inputs) {
  if (!plan.traits().propagates) return;
  const bool estimate = plan.job.source().estimate();
  if (!estimate) plan.wavelet = GivenWavelet(plan, inputs);
  const OwnedMedium medium = plan.model.Resampled(plan.model.medium.vp, plan.model.grid());
  const MediumLimits own = Blaming("model", [&] { return MeasureLimits(medium.View()); });
  plan.slowest_vp = own.min_vp;
  plan.fastest_vp = own.max_vp;
  const SharedArray vp = plan.model.ContinuedIntoAir(medium.vp);
  plan.mean_vp = std::accumulate(vp->begin(), vp->end(), 0.0) / static_cast<double>(vp->size());
  plan.limits = LimitsWithinBounds(plan, own);
  WidenLimitsToExtraParameters(plan);
  if (plan.limits.attenuating()) FillAttenuationDefaults(plan);
  if (estimate) FillEstimationDefaults(plan);
  if (plan.job.auto_().try_gardner()) PrepareGardnerAlternative(plan);
}

}  // namespace fwi
