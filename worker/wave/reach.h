#pragma once

#include <span>
#include <vector>

#include "worker/wave/tiling.h"
#include "worker/wave/time_transform.h"

namespace fwi {

/// At each of the model's depth nodes, the greatest speed in any direction and along z.
struct DepthSpeeds {
  std::vector<double> fastest;
  std::vector<double> vertical;
};

/// Over the shot's crop, where air counts as the ground under it. `over_vp` is the most by which
/// dispersion outruns vp.
DepthSpeeds SpeedsByDepth(const Medium& medium, const ShotPlan& shot, double over_vp);

/// The cells that matter at each step: those that the wave may have reached, and from which it may
/// still reach a receiver. The adjoint field matters in the same cells.
class Reach {
 public:
  /// Every row, at every step.
  explicit Reach(const Layout& layout) : all_{0, layout.shape[kX], 0, layout.shape[kY]} {}

  Reach(const Scheme& scheme, const Clock& clock, const DepthSpeeds& speeds, const Point& source,
        const Box& receivers);

  Region At(int step) const;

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
    /// The greatest speed from the top down to cell z.
    std::vector<double> fastest_above;
  };

  Cone ConeFrom(const Box& apex, const DepthSpeeds& by_depth) const;
  std::vector<double> DescentFrom(const Box& apex, std::span<const double> speeds) const;
  double SpeedAt(std::span<const double> speeds, int cell) const;
  /// The rows within `metres` of the apex along each axis, and a margin.
  RowBox Around(const Cone& cone, double metres) const;
  void Narrow(const Cone& cone, int steps, Region& region) const;

  RowBox all_;
  const Scheme* scheme_ = nullptr;
  int steps_ = 0;
  double seconds_in_step_ = 0;
  Cone source_;
  Cone receivers_;
};

}  // namespace fwi
