#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <vector>

#include "common/job/job_plan.h"
#include "fwi/v1/evaluation.pb.h"

// The files by which a user judges an inversion. The gathers in them are filtered, decimated and
// weighted as in the last stage.

namespace fwi {

/// The gathers that qc.shots names, by their position in the survey.
std::vector<int> QualityShots(const JobPlan& plan);

/// The mean of |vp - true| / true over the free nodes.
double ModelError(const JobPlan& plan, std::span<const float> vp);

/// Given predictions in the starting model, writes qc_observed.sgy and qc_before.sgy. Returns each
/// trace's normalised zero-lag correlation.
std::vector<float> ReportBefore(const JobPlan& plan, const std::map<int, v1::ShotOutput>& outputs,
                                const std::filesystem::path& results);

/// Given predictions in the final model `vp`, writes qc_after.sgy, qc_correlation.csv and, if the
/// job has wells, qc_wells.csv.
void ReportAfter(const JobPlan& plan, const std::map<int, v1::ShotOutput>& outputs,
                 std::span<const float> correlation_before, std::span<const float> vp,
                 const std::filesystem::path& results);

}  // namespace fwi
