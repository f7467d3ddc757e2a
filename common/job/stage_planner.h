#pragma once

#include "common/job/job_plan.h"

namespace fwi {

/// Given a plan with its model and survey, works out each stage's wavelet, sampling, grid, time
/// step, memory and cost, and fills in the job's defaults that follow from them.
void PlanStages(JobPlan& plan, const Inputs& inputs);

}  // namespace fwi
