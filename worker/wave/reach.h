#pragma once

#include <algorithm>
#include <cmath>

#include "worker/wave/tiling.h"
#include "worker/wave/time_transform.h"

namespace fwi {

/// The rows that matter at each step: those that the wave may have reached, and from which it may
/// still reach a receiver. The adjoint field matters in the same rows.
class Reach {
 public:
  /// Every row, at every step.
  explicit Reach(const Layout& layout) : all_{0, layout.shape[kX], 0, layout.shape[kY]} {}

  /// No wave is faster than `speed`.
  Reach(const Scheme& scheme, const Clock& clock, double speed, const Point& source,
        const Box& receivers)
      : all_(Reach(scheme.layout).all_),
        scheme_(&scheme),
        steps_(clock.steps),
        // Leapfrog carries the top of the band a little faster than the medium does.
        metres_in_step_(1.03 * speed * clock.time_step / std::cos(clock.max_phase_step / 2)),
        source_{source, source},
        receivers_(receivers) {}

  RowBox At(int step) const {
    if (scheme_ == nullptr) return all_;
    return Around(source_, step + 1).Within(Around(receivers_, steps_ - step));
  }

 private:
  /// Cells for a point's own stencil, and for the precursor that differences send ahead of a front.
  static constexpr int kMargin = 12;

  RowBox Around(const Box& box, int steps) const {
    const double metres = metres_in_step_ * steps;
    const auto cell = [&](int axis, double position, int margin) {
      const double index = (position - scheme_->origin[axis]) / scheme_->spacing[axis] + margin;
      return static_cast<int>(std::clamp<double>(index, 0, scheme_->layout.shape[axis]));
    };
    RowBox rows{cell(kX, box.low[kX] - metres, -kMargin),
                cell(kX, box.high[kX] + metres, kMargin + 2), 0, 1};
    if (scheme_->layout.dimensions() == 3) {
      rows.y_begin = cell(kY, box.low[kY] - metres, -kMargin);
      rows.y_end = cell(kY, box.high[kY] + metres, kMargin + 2);
    }
    return rows;
  }

  RowBox all_;
  const Scheme* scheme_ = nullptr;
  int steps_ = 0;
  double metres_in_step_ = 0;
  Box source_;
  Box receivers_;
};

}  // namespace fwi
