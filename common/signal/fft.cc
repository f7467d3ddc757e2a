#include "common/signal/fft.h"

#include <fftw3.h>

#include <algorithm>
#include <new>

namespace fwi {

std::mutex& FftwPlannerMutex() {
  static std::mutex mutex;
  return mutex;
}

int FastFftLength(int minimum) {
  for (int half = std::max(1, (minimum + 1) / 2);; ++half) {
    int rest = half;
    for (const int prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return 2 * half;
  }
}

struct RealFft::Plans {
  // FFTW's own allocator fixes the alignment, and with it the algorithm and the rounding.
  std::unique_ptr<double, decltype(&fftw_free)> samples{nullptr, fftw_free};
  std::unique_ptr<fftw_complex, decltype(&fftw_free)> spectrum{nullptr, fftw_free};
  fftw_plan forward = nullptr;
  fftw_plan inverse = nullptr;
};

RealFft::RealFft(int length) : length_(length), plans_(std::make_unique<Plans>()) {
  const std::scoped_lock lock(FftwPlannerMutex());
  plans_->samples.reset(fftw_alloc_real(length));
  plans_->spectrum.reset(fftw_alloc_complex(length / 2 + 1));
  if (!plans_->samples || !plans_->spectrum) throw std::bad_alloc();
  plans_->forward =
      fftw_plan_dft_r2c_1d(length, plans_->samples.get(), plans_->spectrum.get(), FFTW_ESTIMATE);
  plans_->inverse =
      fftw_plan_dft_c2r_1d(length, plans_->spectrum.get(), plans_->samples.get(), FFTW_ESTIMATE);
}

RealFft::~RealFft() {
  const std::scoped_lock lock(FftwPlannerMutex());
  fftw_destroy_plan(plans_->forward);
  fftw_destroy_plan(plans_->inverse);
}

std::span<double> RealFft::samples() {
  return {plans_->samples.get(), static_cast<std::size_t>(length_)};
}

std::span<std::complex<double>> RealFft::spectrum() {
  return {reinterpret_cast<std::complex<double>*>(plans_->spectrum.get()),
          static_cast<std::size_t>(length_) / 2 + 1};
}

void RealFft::Forward() { fftw_execute(plans_->forward); }

void RealFft::Inverse() {
  fftw_execute(plans_->inverse);
  for (double& sample : samples()) sample /= length_;
}

}  // namespace fwi
