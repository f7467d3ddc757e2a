#pragma once

#include "common/job/job_plan.h"

namespace fwi {

/// The cost of modelling a gather once, as a share of that of its gradient.
inline constexpr double kModellingCost = 0.4;
/// Besides those that are held out, so many gathers judge a model: enough to sample a line or an
/// area, at the cost of less than one more iteration.
inline constexpr int kJudgingGathers = 12;

/// What a shot of a stage is likely to cost, as a share of its `shot_cost`. That is for the worst
/// case: the whole record, every cell of the crop, and the time step of the upper bound on vp.
double LikelyShareOfCost(const JobPlan& plan, const StagePlan& stage);

/// The likely core-seconds beside those of the stages: for polarity, wavelets and the verdict.
double LikelyCostOfChecks(const JobPlan& plan);

}  // namespace fwi
