#pragma once

#include "common/physics/time_trial.h"

namespace fwi {

/// The CPU time that this core takes for the trial's shot, over the time planned for it.
double MeasureCoreShare(const TimeTrial& trial);

}  // namespace fwi
