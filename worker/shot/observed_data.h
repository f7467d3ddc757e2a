#pragma once

#include "common/signal/normalization.h"
#include "common/survey/gather.h"
#include "fwi/v1/evaluation.pb.h"
#include "worker/shot/source_wavelet.h"

namespace fwi {

/// Reads or unpacks a gather, in the survey's coordinates.
Gather LoadGather(const v1::GatherSource& source);

/// Despikes, and zeroes abnormal traces, as the keys ask. It lists what it did in `report`.
void CleanGather(const v1::Data& keys, Gather& gather, v1::ShotOutput& report);

/// An observed gather as a misfit sees it.
struct ObservedData {
  /// Cleaned, filtered, decimated, weighted and normalised.
  Gather gather;
  /// The same weights, for the synthetics.
  Gather weights;
  int live_traces = 0;
  /// As it was recorded.
  TimeAxis record;
  /// Empty when nothing is modelled.
  SourceWavelet wavelet;
};

ObservedData PrepareObserved(Gather raw, const v1::Evaluation& evaluation,
                             const NamedArrays& arrays, const v1::ShotInput& input);

/// Weights and normalises as the stage says. `weights` must outlive it.
Normalizer StageNormalizer(const v1::Stage& stage, const Gather& weights);

}  // namespace fwi
