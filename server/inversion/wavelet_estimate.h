#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <vector>

#include "common/job/job_plan.h"
#include "fwi/v1/evaluation.pb.h"

namespace fwi {

/// The data that the wavelet is estimated from. Traces on which the record's start would cut the
/// `last` estimate are left out, as long as the survey has others; it is empty at first.
v1::Stage EstimationSelection(const JobPlan& plan, const StagePlan& stage, const Signal& last);

/// The unfiltered wavelet for a sum of DeconvolutionSpectra. Throws JobError when they are silent.
Signal EstimateWavelet(const JobPlan& plan, const StagePlan& stage,
                       std::span<const double> spectra);

/// An unfiltered wavelet for each gather of the survey, one after the other.
struct ShotWavelets {
  TimeAxis time;
  std::vector<float> values;
  /// Of the gathers that are not held out. One with no data of its own gets this.
  Signal common;
};

/// From the `spectra` of each output. It also writes `results`/wavelet_shots.csv.
ShotWavelets EstimateShotWavelets(const JobPlan& plan, const StagePlan& stage,
                                  const std::map<int, v1::ShotOutput>& outputs,
                                  const std::filesystem::path& results);

}  // namespace fwi
