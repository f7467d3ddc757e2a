#pragma once

#include "common/base/shared_array.h"
#include "common/survey/gather.h"
#include "fwi/v1/evaluation.pb.h"

namespace fwi {

/// What one gather is modelled with.
struct SourceWavelet {
  Signal signal;
  /// The record begins inside an arrival, and a filter rings at such a cut. So the wavelet is not
  /// filtered: the synthetics are cut, faded in and filtered just as the observed traces are.
  bool filters_traces = false;
};

/// `gather` gives the geometry and the record's time axis.
SourceWavelet ChooseWavelet(const v1::Evaluation& evaluation, const NamedArrays& arrays, int shot,
                            const Gather& gather);

/// Raises the start of each trace smoothly from zero, so that frequencies far above `high_hz` do
/// not leak into the band at the cut. It is its own transpose.
void FadeIn(double high_hz, Gather& gather);

}  // namespace fwi
