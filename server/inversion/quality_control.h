#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <vector>

#include "common/job/job_plan.h"
#include "fwi/v1/evaluation.pb.h"
#include "server/inversion/data_fit.h"
#include "server/inversion/shot_sampler.h"

// The files by which a user judges an inversion. The gathers in them are filtered, decimated and
// weighted as in the last stage.

namespace fwi {

/// The gathers that qc.shots names, by their position in the survey.
std::vector<int> QualityShots(const JobPlan& plan);

/// The gathers that are predicted before and after: those of qc.shots, the `kept` ones that are
/// held out, and a few of the `usable` ones, spread over the survey.
std::vector<int> JudgingShots(const JobPlan& plan, const std::vector<int>& kept,
                              std::vector<Candidate> usable);

/// Given their fit in the final model `vp`, writes qc_fit.csv, and puts the fit and the verdict in
/// the state's outcome. `stage` is the last.
void JudgeModel(const JobPlan& plan, const StagePlan& stage, const GatherFits& after,
                std::span<const float> vp, const std::filesystem::path& results,
                v1::MachineState& state);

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
