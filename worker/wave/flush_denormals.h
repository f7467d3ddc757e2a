#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace fwi {

/// While it lives, this thread treats denormal numbers as zero. A wavefront is preceded by them,
/// and each would cost a hundred cycles. Every thread that computes must hold one, or the result
/// would depend on which thread did the work.
class FlushDenormals {
 public:
  FlushDenormals() : saved_(Mode()) { SetMode(saved_ | kFlushBits); }
  ~FlushDenormals() { SetMode(saved_); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

 private:
#if defined(__x86_64__)
  static constexpr unsigned kFlushBits = 0x8040;
  static unsigned Mode() { return _mm_getcsr(); }
  static void SetMode(unsigned mode) { _mm_setcsr(mode); }
#elif defined(__aarch64__) && !defined(__clang__)
  static constexpr unsigned kFlushBits = 1U << 24;
  static unsigned Mode() { return __builtin_aarch64_get_fpcr(); }
  static void SetMode(unsigned mode) { __builtin_aarch64_set_fpcr(mode); }
#else
  static constexpr unsigned kFlushBits = 0;
  static unsigned Mode() { return 0; }
  static void SetMode(unsigned /*mode*/) {}
#endif

  unsigned saved_;
};

}  // namespace fwi
