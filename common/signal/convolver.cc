#include "common/signal/convolver.h"

#include <algorithm>

namespace fwi {

Convolver::Convolver(const TimeAxis& time, int padding,
                     const std::function<std::complex<double>(double hz)>& response)
    : fft_(FastFftLength(time.samples + padding)), response_(fft_.spectrum().size()) {
  for (std::size_t k = 0; k < response_.size(); ++k) {
    response_[k] = response(static_cast<double>(k) / (fft_.length() * time.dt));
  }
}

std::span<double> Convolver::Clear() {
  std::ranges::fill(fft_.samples(), 0);
  return fft_.samples();
}

std::span<const double> Convolver::Apply(bool conjugate) {
  fft_.Forward();
  const std::span<std::complex<double>> spectrum = fft_.spectrum();
  for (std::size_t k = 0; k < response_.size(); ++k) {
    spectrum[k] *= conjugate ? std::conj(response_[k]) : response_[k];
  }
  fft_.Inverse();
  return fft_.samples();
}

}  // namespace fwi
