#pragma once

#include "common/job/job_plan.h"

namespace fwi {

/// Gives the solver what is left of the job's memory budget once a rank holds the model, the sums
/// and a gather, and fills in the stage's storage, memory and cost. Throws JobError if it is too
/// little.
void PredictSolverCost(const JobPlan& plan, StagePlan& stage);

/// Fills in the memory and cost of a "compare" job.
void PredictComparisonCost(const JobPlan& plan, StagePlan& stage);

}  // namespace fwi
