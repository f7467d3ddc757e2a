#pragma once

#include <map>
#include <optional>
#include <string>

#include "common/job/job_plan.h"
#include "fwi/v1/evaluation.pb.h"

namespace fwi {

/// Decides from each gather's `polarity` what was recorded with the opposite sign. A wrong change
/// does as much harm as a missed one, so it gives nothing unless most gathers speak clearly.
/// Held-out gathers are judged, but have no vote on the others.
std::optional<v1::Reversal> VoteOnPolarity(const JobPlan& plan,
                                           const std::map<int, v1::ShotOutput>& outputs);

/// A sentence for the user. Empty when nothing was reversed.
std::string DescribeReversal(const JobPlan& plan, const v1::Reversal& reversal);

}  // namespace fwi
