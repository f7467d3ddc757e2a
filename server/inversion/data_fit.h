#pragma once

#include <filesystem>
#include <map>
#include <vector>

#include "common/job/job_plan.h"
#include "fwi/v1/checkpoint.pb.h"

// How well a model predicts the data. Plain correlation is ruled by the strong shallow waves, which
// a ruined model fits as well as a sound one, so amplitudes are first evened along time.

namespace fwi {

/// By the gathers' position in the survey.
using GatherFits = std::map<int, v1::GatherFit>;

/// Of a few hundred of the live traces at most. `period` is the dominant one.
v1::GatherFit MeasureFit(const Gather& synthetic, const Gather& observed, double period);

/// Whether the trace's early arrivals are out by more than half a period.
bool IsSkipped(const v1::GatherFit& fit, int trace);

/// Over those of the gathers that are held out, or over the others.
v1::Fit SummariseFit(const JobPlan& plan, const GatherFits& before, const GatherFits& after,
                     bool held_out);

/// A row for each trace.
void WriteFitTable(const JobPlan& plan, const GatherFits& before, const GatherFits& after,
                   const std::filesystem::path& path);

}  // namespace fwi
