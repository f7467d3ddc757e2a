#include "worker/misfit/cosine_transform.h"

#include <fftw3.h>

#include <cmath>
#include <new>
#include <numbers>

#include "common/signal/fft.h"

namespace fwi {
namespace {

/// FFTW's own allocator fixes the alignment, and with it the algorithm and the rounding.
class ComplexBuffer {
 public:
  explicit ComplexBuffer(int length) : values_(fftw_alloc_complex(length), fftw_free) {
    if (!values_) throw std::bad_alloc();
  }
  fftw_complex* get() const { return values_.get(); }

 private:
  std::unique_ptr<fftw_complex, decltype(&fftw_free)> values_;
};

/// Calls `transform(a, b, samples, spectrum)` for pairs of traces; an odd one is paired with zeros.
template <typename Transform>
void ForEachPair(std::span<double> traces, int length, const Transform& transform) {
  const ComplexBuffer samples(length);
  const ComplexBuffer spectrum(length);
  std::vector<double> spare(traces.size() / length % 2 * length);
  for (std::size_t first = 0; first < traces.size(); first += 2 * length) {
    double* second = first + length < traces.size() ? &traces[first + length] : spare.data();
    transform(&traces[first], second, samples.get(), spectrum.get());
  }
}

/// Even samples go in order, and odd ones backwards from the end.
int Reordered(int sample, int length) {
  return sample % 2 == 0 ? sample / 2 : length - 1 - sample / 2;
}

}  // namespace

struct CosineTransform::Plans {
  fftw_plan forward = nullptr;
  fftw_plan inverse = nullptr;
};

CosineTransform::CosineTransform(int length) : length_(length), plans_(std::make_unique<Plans>()) {
  for (int m = 0; m < length; ++m) {
    cosines_.push_back(std::cos(0.5 * std::numbers::pi * m / length));
    sines_.push_back(std::sin(0.5 * std::numbers::pi * m / length));
  }
  const ComplexBuffer from(length);
  const ComplexBuffer to(length);
  const std::scoped_lock lock(FftwPlannerMutex());
  plans_->forward = fftw_plan_dft_1d(length, from.get(), to.get(), FFTW_FORWARD, FFTW_ESTIMATE);
  plans_->inverse = fftw_plan_dft_1d(length, from.get(), to.get(), FFTW_BACKWARD, FFTW_ESTIMATE);
}

CosineTransform::~CosineTransform() {
  const std::scoped_lock lock(FftwPlannerMutex());
  fftw_destroy_plan(plans_->forward);
  fftw_destroy_plan(plans_->inverse);
}

// With w = exp(-i pi m / (2 length)) and Z the FFT of a + i b reordered,
// A_m + i B_m = w Z_m + conj(w) Z_-m.
void CosineTransform::Forward(std::span<double> traces) const {
  const int n = length_;
  const double* cosine = cosines_.data();
  const double* sine = sines_.data();
  ForEachPair(traces, n, [&](double* a, double* b, fftw_complex* samples, fftw_complex* z) {
    for (int i = 0; i < n; ++i) {
      samples[Reordered(i, n)][0] = a[i];
      samples[Reordered(i, n)][1] = b[i];
    }
    fftw_execute_dft(plans_->forward, samples, z);
    a[0] = 2 * z[0][0];
    b[0] = 2 * z[0][1];
    // Modes m and n - m use the same sums and differences, with sine and cosine exchanged.
    for (int m = 1; 2 * m <= n; ++m) {
      const double real_sum = z[m][0] + z[n - m][0];
      const double real_difference = z[m][0] - z[n - m][0];
      const double imaginary_sum = z[m][1] + z[n - m][1];
      const double imaginary_difference = z[m][1] - z[n - m][1];
      const double c = cosine[m];
      const double s = sine[m];
      a[m] = c * real_sum + s * imaginary_difference;
      b[m] = c * imaginary_sum - s * real_difference;
      a[n - m] = s * real_sum - c * imaginary_difference;
      b[n - m] = s * imaginary_sum + c * real_difference;
    }
  });
}

// With C = A + i B, 2 Z_m = conj(w) (C_m - i C_(length - m)).
void CosineTransform::Inverse(std::span<double> traces) const {
  const int n = length_;
  const double* cosine = cosines_.data();
  const double* sine = sines_.data();
  const double scale = 0.5 / n;
  ForEachPair(traces, n, [&](double* a, double* b, fftw_complex* samples, fftw_complex* z) {
    z[0][0] = a[0];
    z[0][1] = b[0];
    for (int m = 1; 2 * m <= n; ++m) {
      const double a_even = cosine[m] * a[m] + sine[m] * a[n - m];
      const double a_odd = sine[m] * a[m] - cosine[m] * a[n - m];
      const double b_even = cosine[m] * b[m] + sine[m] * b[n - m];
      const double b_odd = sine[m] * b[m] - cosine[m] * b[n - m];
      z[m][0] = a_even - b_odd;
      z[m][1] = b_even + a_odd;
      z[n - m][0] = a_even + b_odd;
      z[n - m][1] = b_even - a_odd;
    }
    fftw_execute_dft(plans_->inverse, z, samples);
    for (int i = 0; i < n; ++i) {
      a[i] = scale * samples[Reordered(i, n)][0];
      b[i] = scale * samples[Reordered(i, n)][1];
    }
  });
}

}  // namespace fwi
