#pragma once

#include "common/survey/gather.h"
#include "fwi/v1/evaluation.pb.h"

namespace fwi {

/// Reads or unpacks a gather, in the survey's coordinates.
Gather LoadGather(const v1::GatherSource& source);

/// Despikes, and zeroes abnormal traces, as the keys ask. It lists what it did in `report`.
void CleanGather(const v1::Data& keys, Gather& gather, v1::ShotOutput& report);

/// An observed gather as a misfit sees it.
struct ObservedData {
  /// Cleaned, filtered, decimated and weighted.
  Gather gather;
  /// The same weights, for the synthetics.
  Gather weights;
  int live_traces = 0;
};

ObservedData PrepareObserved(Gather raw, const v1::Evaluation& evaluation,
                             const v1::ShotInput& input);

}  // namespace fwi
