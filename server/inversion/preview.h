#pragma once

#include <filesystem>
#include <map>

#include "common/job/job_plan.h"
#include "fwi/v1/checkpoint.pb.h"
#include "server/array/paged_array.h"

namespace fwi {

/// Writes `results`/preview.h5, from which a running inversion is drawn. Positions are x, y, z in
/// the model's coordinates.
///
///   /gradient             of the misfit over the batch's first, by vp, at every node of the
///                         stage's grid or, on a large one, at every few; with attributes spacing
///                         and origin
///   /sources, /receivers  (n, 3): every source, and a sample of the receivers
///   /batch                the rows of /sources that are in the current batch
///   /observed, /synthetic (traces, samples) of one receiver line, as the misfit saw them; with
///                         attributes dt, start and shot. /line is (traces, 3), /line_source is (3)
///   /wavelet              filtered; with attributes dt and start. Absent when it is estimated
///
/// The file's attributes are version, iteration and stage.
void WritePreview(const JobPlan& plan, const StagePlan& stage, const v1::InversionState& state,
                  const std::map<int, v1::ShotOutput>& outputs, const PagedArray& gradient,
                  const std::filesystem::path& results);

}  // namespace fwi
