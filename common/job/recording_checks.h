#pragma once

#include "common/job/job_plan.h"

namespace fwi {

/// Looks in a planned job for inputs that would run to the end and give a wrong result: a record
/// too short for any wave, a wavelet with a mean, and water that would be taken for rock. It adds
/// warnings, or throws JobError.
void CheckRecording(JobPlan& plan);

}  // namespace fwi
