#pragma once

#include "common/job/job_plan.h"
#include "common/physics/shot_plan.h"

namespace fwi {

/// An exact sum has two digits of 64 bits for each node that a shot has reached.
inline constexpr double kSumBytesPerNode = 16;

/// Which illumination the first evaluation of a batch adds up beside the gradient.
struct IlluminationNeeds {
  bool sources = false;
  bool receivers = false;
};
IlluminationNeeds IlluminationNeedsOf(const v1::Stage& keys);

/// Of a gather's shot, with all its traces and its whole record.
ShotExtent ExtentOf(const JobPlan& plan, const StagePlan& stage, const GatherEntry& gather);

/// The part of a stage's `shot_cost` that is for filters and the misfit.
double ComparisonSeconds(const JobPlan& plan, const StagePlan& stage);

/// The sums of a stage's largest evaluation: the gradients or the images, and the illumination of
/// either kind.
int SumsOf(const JobPlan& plan, const StagePlan& stage);

/// The properties of the medium, vp among them, that are not uniform.
int MediumArrays(const JobPlan& plan);

/// Gives the solver what is left of the job's memory budget once a rank holds the model, the sums
/// and a gather, and fills in the stage's storage, memory and cost. Throws JobError if it is too
/// little.
void PredictSolverCost(const JobPlan& plan, StagePlan& stage);

/// Fills in the memory and cost of a "compare" job.
void PredictComparisonCost(const JobPlan& plan, StagePlan& stage);

}  // namespace fwi
