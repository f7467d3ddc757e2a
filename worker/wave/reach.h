#pragma once

#include <span>
#include <vector>

#include "worker/wave/tiling.h"
#include "worker/wave/time_transform.h"

namespace fwi {

/// The cells that matter at each step: those that the wave may have reached, and from which it may
/// still reach a receiver. The adjoint field matters in the same cells.
class Reach {
 public:
  /// Every row, at every step.
  explicit Reach(const Layout& layout) : all_{0, layout.shape[kX], 0, layout.shape[kY]} {}

  /// At the model's depth node z, no wave is faster than speeds[z].
  Reach(const Scheme& scheme, const Clock& clock, std::span<const double> speeds,
        const Point& source, const Box& receivers);

  RowBox At(int step) const;

 private:
  /// A wave that meets nothing faster than `speed`, but something nearly as fast, is no further
  /// sideways at time t than speed (t - delay). The delay is for getting to that depth.
  struct Front {
    double speed;
    double delay;
  };
  struct Cone {
    Box apex;
    std::vector<Front> fronts;
    /// No wave gets down to cell z before descent[z].
    std::vector<double> descent;
  };

  Cone ConeFrom(const Box& apex, std::span<const double> speeds) const;
  std::vector<double> DescentFrom(const Box& apex, std::span<const double> speeds) const;
  RowBox Around(const Cone& cone, int steps) const;

  RowBox all_;
  const Scheme* scheme_ = nullptr;
  int steps_ = 0;
  double seconds_in_step_ = 0;
  Cone source_;
  Cone receivers_;
};

/// The largest vp at each depth of the crop, times `factor`.
std::vector<double> SpeedsByDepth(const Medium& medium, const ShotPlan& shot, double factor);

}  // namespace fwi
