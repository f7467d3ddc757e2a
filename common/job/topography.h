#pragma once

#include "common/job/job_plan.h"

namespace fwi {

/// Finds the ground that model.topography names, if any, and fixes the nodes above it. Then checks
/// the sources and receivers against the free surface, flat or not. `key` is that of the survey.
/// The plan's model, survey and frame must be loaded. Throws JobError.
void LoadTopography(JobPlan& plan, const Inputs& inputs, std::string_view key);

}  // namespace fwi
