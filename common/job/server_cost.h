#pragma once

#include "common/job/job_plan.h"

namespace fwi {

/// Fills in `server_bytes` and `disk_bytes` from the planned stages.
void PredictServerCost(JobPlan& plan);

}  // namespace fwi
