#pragma once

#include <memory>
#include <span>
#include <vector>

namespace fwi {

/// The DCT-II of many traces of one length, in place. Two traces go through one complex FFT
/// (Makhoul 1980), since FFTW's own cosine transforms do not use SIMD. Safe to share among threads.
class CosineTransform {
 public:
  explicit CosineTransform(int length);
  ~CosineTransform();
  CosineTransform(const CosineTransform&) = delete;
  CosineTransform& operator=(const CosineTransform&) = delete;

  /// X_m = 2 sum over n of x_n cos(pi m (n + 1/2) / length), for each trace in `traces`.
  void Forward(std::span<double> traces) const;
  /// Undoes Forward, scale included.
  void Inverse(std::span<double> traces) const;

 private:
  struct Plans;
  int length_;
  std::vector<double> cosines_;  ///< Of pi m / (2 length).
  std::vector<double> sines_;
  std::unique_ptr<Plans> plans_;
};

}  // namespace fwi
