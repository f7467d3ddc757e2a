#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "common/job/job_plan.h"
#include "fwi/v1/evaluation.pb.h"

namespace fwi {

/// Judges each gather's RMS against the survey's median, and lists in `results`/dropped.csv every
/// gather and trace that was dropped or mended. Returns the gathers to leave out, in order.
std::vector<int> ConcludeScreening(const JobPlan& plan,
                                   const std::map<int, v1::ShotOutput>& outputs,
                                   const std::filesystem::path& results,
                                   std::vector<std::string>& log);

}  // namespace fwi
