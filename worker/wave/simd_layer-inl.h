// The running sums of the MatchedLayer in vectors, for the stencil to call in the layer's cells.
// Highway includes this file once for each instruction set.

#if defined(FWI_SIMD_LAYER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FWI_SIMD_LAYER_INL_H
#undef FWI_SIMD_LAYER_INL_H
#else
#define FWI_SIMD_LAYER_INL_H
#endif

#include <hwy/highway.h>

#include "worker/wave/kernels.h"

HWY_BEFORE_NAMESPACE();
namespace fwi::HWY_NAMESPACE::layer {

namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::ScalableTag<float>;
using Vector = hn::Vec<Floats>;

/// The sums of one row, taken in turn on the way down it.
template <Direction kDirection>
class RowSums {
 public:
  explicit RowSums(float* first) : next_(first) {}

  /// rate <- s rate, where s = 1 + loss / w.
  HWY_INLINE void Multiply(Vector loss, Vector& rate) {
    const Vector known = hn::Load(Floats(), next_);
    if constexpr (kDirection == Direction::kForward) {
      Put(known + rate);
      rate = hn::MulAdd(loss, known + rate, rate);
    } else {
      Put(known - rate);
      rate = hn::MulAdd(loss, known, rate);
    }
  }

  /// rate <- rate / s, where `damping` is 1 / (1 + loss).
  HWY_INLINE void Divide(Vector damping, Vector& rate) {
    const Vector known = hn::Load(Floats(), next_);
    if constexpr (kDirection == Direction::kForward) {
      const Vector after = damping * (known + rate);
      Put(after);
      rate = after - known;
    } else {
      const Vector before =
          hn::IfThenElseZero(damping > hn::Zero(Floats()), known / damping - rate);
      Put(before);
      rate = known - before;
    }
  }

 private:
  HWY_INLINE void Put(Vector sum) {
    hn::Store(sum, Floats(), next_);
    next_ += hn::MaxLanes(Floats());
  }

  float* next_;
};

}  // namespace fwi::HWY_NAMESPACE::layer
HWY_AFTER_NAMESPACE();

#endif
