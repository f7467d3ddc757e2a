#pragma once

#include "common/job/job_plan.h"

namespace fwi {

/// What a shot of a stage is likely to cost, as a share of its `shot_cost`. That is for the worst
/// case: the whole record, every cell of the crop, and the time step of the upper bound on vp.
double LikelyShareOfCost(const JobPlan& plan, const StagePlan& stage);

}  // namespace fwi
