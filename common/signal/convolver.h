#pragma once

#include <complex>
#include <functional>
#include <span>
#include <vector>

#include "common/signal/fft.h"
#include "common/survey/gather.h"

namespace fwi {

/// Applies one frequency response to trace after trace, in place in its own buffer.
class Convolver {
 public:
  /// `padding` samples follow each trace, to take what would otherwise wrap round.
  Convolver(const TimeAxis& time, int padding,
            const std::function<std::complex<double>(double hz)>& response);

  /// Zeroes the buffer and returns it, for the caller to fill.
  std::span<double> Clear();
  std::span<const double> Convolve() { return Apply(false); }
  /// The transpose of Convolve.
  std::span<const double> Correlate() { return Apply(true); }

 private:
  std::span<const double> Apply(bool conjugate);

  RealFft fft_;
  std::vector<std::complex<double>> response_;
};

}  // namespace fwi
