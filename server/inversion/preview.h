#pragma once

#include <filesystem>
#include <map>

#include "common/job/job_plan.h"
#include "fwi/v1/checkpoint.pb.h"

namespace fwi {

/// Writes `results`/preview.h5, from which a running inversion is drawn. Positions are x, y, z in
/// the model's coordinates.
///
///   /gradient             of the misfit over the batch's first, on the stage's grid; with
///                         attributes spacing and origin
///   /sources, /receivers  (n, 3): every source, and a sample of the receivers
///   /batch                the rows of /sources that are in the current batch
///   /observed, /synthetic (traces, samples) of one receiver line, as the misfit saw them; with
///                         attributes dt, start and shot. /line is (traces, 3), /line_source is (3)
///   /wavelet              filtered; with attributes dt and start. Absent when it is estimated
///
/// The file's attributes are version, iteration and stage.
void WritePreview(const JobPlan& plan, const v1::InversionState& state,
                  const std::map<int, v1::ShotOutput>& outputs, const Field& gradient,
                  const std::filesystem::path& results);

}  // namespace fwi
