#pragma once

#include <optional>
#include <string>

#include "common/job/job_plan.h"

namespace fwi {

/// The report of `fwictl check`: grids, time steps, memory and cost. The warnings are not in it.
/// `measured_share` is the share of the planned time that this machine's cores take.
std::string Describe(const JobPlan& plan, std::optional<double> measured_share = std::nullopt);

}  // namespace fwi
