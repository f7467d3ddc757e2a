#pragma once

#include <complex>
#include <limits>

#include "common/survey/gather.h"

namespace fwi {

/// A minimum-phase Butterworth band-pass: 4 poles below the band and 8 above. It is the analogue
/// filter, applied by FFT, so it is the same at every sample interval.
struct BandPass {
  double low_hz = 0;
  double high_hz = std::numeric_limits<double>::infinity();

  bool passes_all() const { return *this == BandPass{}; }
  std::complex<double> Response(double hz) const;
  /// Seconds for which it rings after an impulse, until 1e-3 of the peak.
  double RingTime() const;

  bool operator==(const BandPass&) const = default;
};

/// The result is longer by the ring time.
Signal Filter(const Signal& signal, const BandPass& band);

/// Samples 0, decimation, 2 decimation, ... of an axis.
TimeAxis Decimate(const TimeAxis& time, int decimation);

/// Filters each trace, and keeps every `decimation`th sample. Dead traces stay dead.
Gather FilterAndDecimate(const Gather& gather, const BandPass& band, int decimation);

/// The transpose of FilterAndDecimate, for gathers on the axis `time`.
Gather FilterAndDecimateAdjoint(const Gather& decimated, const BandPass& band, int decimation,
                                const TimeAxis& time);

}  // namespace fwi
