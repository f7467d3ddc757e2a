#pragma once

#include <span>

#include "common/survey/gather.h"

namespace fwi {

/// Where a signal's energy lies, in hertz.
struct Spectrum {
  /// The lowest and highest frequencies that reach half the peak amplitude.
  double low_hz = 0;
  double high_hz = 0;
  /// The centroid of the power.
  double dominant_hz = 0;
  /// The highest frequency that reaches 1% of the peak amplitude.
  double max_hz = 0;
};

/// All zeros for a silent signal.
Spectrum MeasureSpectrum(const Signal& signal);

/// Of the mean power of the live traces, each counting alike.
Spectrum MeasureSpectrum(const Gather& gather);

/// The phase, in radians, by which a sinusoid advances from one sample to the next when its steps
/// are as large as this live trace's: rms step = 2 sin(phase / 2) rms amplitude.
double PhasePerSample(std::span<const float> trace);

}  // namespace fwi
