#pragma once

#include <complex>
#include <memory>
#include <mutex>
#include <span>

namespace fwi {

/// Hold this while making or destroying any FFTW plan: only execution is thread-safe.
std::mutex& FftwPlannerMutex();

/// The smallest even length >= `minimum` with no prime factor above 5.
int FastFftLength(int minimum);

/// A real transform of one length, with its own buffers. Use one for each thread.
class RealFft {
 public:
  explicit RealFft(int length);
  ~RealFft();
  RealFft(const RealFft&) = delete;
  RealFft& operator=(const RealFft&) = delete;

  int length() const { return length_; }
  std::span<double> samples();
  /// Bin k, of length / 2 + 1, is at k / (length dt) hertz.
  std::span<std::complex<double>> spectrum();

  /// spectrum[k] = sum over n of samples[n] exp(-2 pi i k n / length).
  void Forward();
  /// Undoes Forward, scale included, and leaves the spectrum undefined.
  void Inverse();

 private:
  struct Plans;
  int length_;
  std::unique_ptr<Plans> plans_;
};

}  // namespace fwi
