#include "common/job/likely_cost.h"

#include <algorithm>
#include <cmath>

#include "common/job/rank_cost.h"
#include "common/physics/shot_plan.h"

namespace fwi {
namespace {

constexpr int kMostSampledGathers = 32;
constexpr int kSampledTimes = 32;
/// Cells that the solver computes ahead of a front: sideways, and on average downwards.
constexpr double kCellsAhead = 13;
constexpr double kCellsBelow = 16;

/// A shot runs only for the receivers and the samples that the stage selects.
ShotExtent SelectedExtent(const JobPlan& plan, const StagePlan& stage, const GatherEntry& gather) {
  ShotExtent extent = ExtentOf(plan, stage, gather);
  const v1::Stage& keys = stage.keys;
  const double offset =
      keys.offsets().empty() ? gather.max_offset : std::min(gather.max_offset, keys.offsets(1));
  const Point source = plan.frame.ToModel(gather.source);
  for (const int axis : {kX, kY}) {
    extent.spread.low[axis] = std::max(extent.spread.low[axis], source[axis] - offset);
    extent.spread.high[axis] = std::min(extent.spread.high[axis], source[axis] + offset);
  }

  const double record_end = plan.survey.time.end();
  double end = record_end;
  if (keys.tail_mute().velocity() > 0)
    end = std::min(end, keys.tail_mute().time() + offset / keys.tail_mute().velocity());
  if (keys.has_window()) {
    const double first_arrival = offset / std::sqrt(plan.slowest_vp * plan.mean_vp);
    end = std::min(end, first_arrival + keys.window() + keys.taper());
  }
  extent.duration -= record_end - std::max(end, 0.0);
  return extent;
}

/// The share of a shot's cells that the wave has reached, and from which it can still reach the
/// spread, averaged over time. The fronts are taken as boxes.
double ComputedShare(const JobPlan& plan, const WavePlan& waves, const ShotPlan& shot,
                     const Point& source, const Box& spread) {
  const double duration = shot.steps * waves.time_step;
  double sum = 0;
  for (int k = 0; k < kSampledTimes; ++k) {
    const double time = (k + 0.5) / kSampledTimes * duration;
    double share = 1;
    for (const int axis : waves.grid.axes()) {
      // Head waves carry the fastest speed sideways.
      const double speed = axis == kZ ? plan.mean_vp : (plan.mean_vp + plan.fastest_vp) / 2;
      const double spacing = waves.grid.spacing[axis];
      const double margin = spacing * (axis == kZ ? kCellsBelow : kCellsAhead);
      const double outwards = margin + speed * time;
      const double back = margin + speed * (duration - time);
      const double last = shot.crop.Bounds().high[axis] + waves.sponge[axis] * spacing;
      const double first = last - shot.shape[axis] * spacing;
      const double low =
          axis == kZ ? first : std::max({first, source[axis] - outwards, spread.low[axis] - back});
      const double high = std::min({last, source[axis] + outwards, spread.high[axis] + back});
      share *= (high - low) / (last - first);
    }
    sum += share;
  }
  return sum / kSampledTimes;
}

}  // namespace

double LikelyShareOfCost(const JobPlan& plan, const StagePlan& stage) {
  if (!plan.traits().propagates) return 1;
  const WavePlan& waves = stage.waves;
  const int sampled = std::min(plan.shots(), kMostSampledGathers);
  double planned = 0;
  double likely = 0;
  for (int k = 0; k < sampled; ++k) {
    const GatherEntry& gather =
        plan.survey.geometry.gathers[static_cast<std::size_t>((k + 0.5) / sampled * plan.shots())];
    planned += PlanShot(waves, ExtentOf(plan, stage, gather)).core_seconds;
    const ShotExtent selected = SelectedExtent(plan, stage, gather);
    const ShotPlan shot = PlanShot(waves, selected);
    const Point source = plan.frame.ToModel(gather.source);
    const bool skips = shot.storage != Storage::kCarfs;
    likely +=
        shot.core_seconds * (skips ? ComputedShare(plan, waves, shot, source, selected.spread) : 1);
  }
  if (waves.settings.fit_time_step) likely *= plan.fastest_vp / waves.limits.max_vp;
  return std::lerp(likely / planned, 1.0, ComparisonSeconds(plan, stage) / stage.shot_cost);
}

double LikelyCostOfChecks(const JobPlan& plan) {
  if (!plan.traits().needs_gradient()) return 0;
  const auto modelling = [&](const StagePlan& stage, int gathers) {
    return std::min(gathers, plan.shots()) * kModellingCost * LikelyShareOfCost(plan, stage) *
           stage.shot_cost;
  };
  const v1::Source& source = plan.job.source();
  double seconds = source.match_polarity() ? modelling(plan.stages.front(), plan.shots()) : 0;
  for (const StagePlan& stage : plan.stages) {
    const bool new_band =
        stage.index == 0 ||
        !std::ranges::equal(stage.keys.band(), plan.stages[stage.index - 1].keys.band());
    if (!source.estimate() || !(new_band || source.estimation().every_stage())) continue;
    const v1::WaveletEstimation& keys = source.estimation();
    seconds += modelling(stage, keys.per_shot() ? plan.shots() : keys.shots());
  }
  // The verdict models its gathers in the start and in the result.
  if (plan.traits().iterates) seconds += 2 * modelling(plan.stages.back(), kJudgingGathers);
  return seconds;
}

}  // namespace fwi
