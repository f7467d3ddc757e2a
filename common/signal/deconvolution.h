#pragma once

#include <optional>
#include <span>
#include <vector>

#include "common/signal/band_pass.h"
#include "common/survey/gather.h"

// Estimates a source wavelet W from observed traces D and the traces U that a filtered impulse
// gives in the model (Pratt 1999):  W = sum of conj(U) D / (sum of |U|^2 + water level).

namespace fwi {

/// One gather's terms of those sums: for each frequency, the real and imaginary parts of conj(U) D
/// and then |U|^2. They are divided by the total power of U, so that every gather counts alike.
std::vector<double> DeconvolutionSpectra(const Gather& impulse_response, const Gather& observed);

/// The wavelet, without the band's filter, from the sum of DeconvolutionSpectra of gathers sampled
/// at `dt`. It is tapered to end at `duration`; by default, once the band's lowest frequency has
/// had time to ring out after the peak. It starts at time zero, unless it has energy before that,
/// as a correlated vibroseis sweep has.
Signal SolveForWavelet(std::span<const double> spectra, double dt, const BandPass& band,
                       std::optional<double> duration);

}  // namespace fwi
