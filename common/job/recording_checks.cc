#include "common/job/recording_checks.h"

#include <algorithm>
#include <cmath>

#include "common/base/extremes.h"
#include "common/signal/wavelet.h"

namespace fwi {
namespace {

/// Of the wavelet's mean magnitude. With more, a Gaussian's 2D tail is over 5% wrong.
constexpr double kLargestMean = 0.05;
/// Warm or deep sea water and brine reach this, in m/s.
constexpr float kFastestBrine = 1650;
/// From one node to the next, water changes by less than this, in m/s, and a sea floor by more.
constexpr float kLargestStepInWater = 5;

void CheckRecordLength(JobPlan& plan) {
  double nearest = Box::kFar;
  for (const GatherEntry& gather : plan.survey.geometry.gathers) {
    const double z = gather.source[kZ];
    const double gap = z - std::clamp(z, gather.receiver_box.low[kZ], gather.receiver_box.high[kZ]);
    nearest = std::min(nearest, std::hypot(gather.min_offset, gap));
  }
  const double fastest = FindExtremes(*plan.model.medium.vp).high *
                         std::sqrt(1 + 2 * std::max(plan.limits.max_epsilon, 0.0));
  const double arrival =
      nearest / fastest + (plan.wavelet.values.empty() ? 0 : OnsetTime(plan.wavelet));
  if (arrival < plan.survey.time.end()) return;
  const std::string problem = fmt::format(
      "ends at {:.4g} s, and no wave can arrive before {:.4g} s: the nearest receiver is {:.6g} m "
      "from its source.",
      plan.survey.time.end(), arrival, nearest);
  if (plan.kind != JobKind::kSimulate) {
    Refuse("data.observed",
           "{} Check data.format.dt and delay, the source's delay and the unit of the positions.",
           problem);
  }
  plan.warnings.push_back(fmt::format("The record {} Raise survey.duration.", problem));
}

void CheckWaveletMean(JobPlan& plan) {
  const auto has_mean = [](const StagePlan& stage) {
    double sum = 0;
    double magnitude = 0;
    for (const double value : stage.wavelet.values) {
      sum += value;
      magnitude += std::abs(value);
    }
    return std::abs(sum) > kLargestMean * magnitude;
  };
  if (plan.job.source().estimate() || std::ranges::none_of(plan.stages, has_mean)) return;
  plan.warnings.emplace_back(
      "The wavelet has a mean, so it holds waves too long for the absorbing boundary, and the "
      "tails "
      "of the traces will be wrong. Filter its lowest frequencies out, or give each stage's band a "
      "low corner.");
}

void CheckWater(JobPlan& plan) {
  const v1::Model& keys = plan.job.model();
  const EarthModel& model = plan.model;
  if (keys.has_sea_floor() || keys.has_water_mask() || keys.has_topography()) return;
  if (!model.gardner && !keys.has_water_qp()) return;
  const std::span<const float> vp = *model.medium.vp;
  const std::size_t depth = model.grid().shape[kZ];
  for (std::size_t top = 0; top < vp.size(); top += depth) {
    std::size_t node = top;
    while (node + 1 < top + depth && model.water[node] != 0) ++node;
    const std::size_t neighbour = node == top ? node + 1 : node - 1;
    if (model.water[node] != 0 || vp[node] > kFastestBrine ||
        std::abs(vp[node] - vp[neighbour]) > kLargestStepInWater) {
      continue;
    }
    plan.warnings.push_back(fmt::format(
        "vp is {:.0f} m/s at {}, which looks like water but counts as rock for Gardner's law and "
        "water_qp. Set model.sea_floor or model.water_mask.",
        vp[node], DescribeNode(model.grid(), node)));
    return;
  }
}

}  // namespace

void CheckRecording(JobPlan& plan) {
  if (!plan.traits().propagates) return;
  CheckRecordLength(plan);
  CheckWaveletMean(plan);
  CheckWater(plan);
  if (plan.reciprocal() && plan.job.source().estimation().per_shot()) {
    plan.warnings.emplace_back(
        "With data.reciprocity, source.estimation.per_shot gives each receiver gather a wavelet, "
        "and not each shot.");
  }
}

}  // namespace fwi
