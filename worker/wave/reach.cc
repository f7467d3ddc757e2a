#include "worker/wave/reach.h"

#include <algorithm>
#include <cmath>

#include "worker/wave/kernels.h"

namespace fwi {
namespace {

/// Cells for a point's own stencil, and for the precursor that differences send ahead of a front.
constexpr int kMargin = 12;
constexpr int kDepthMargin = 8;
/// The speeds of two fronts differ by this factor.
constexpr double kFrontRatio = 1.03;

}  // namespace

Reach::Reach(const Scheme& scheme, const Clock& clock, std::span<const double> speeds,
             const Point& source, const Box& receivers)
    : all_(Reach(scheme.layout).all_),
      scheme_(&scheme),
      steps_(clock.steps),
      // Leapfrog carries the top of the band a little faster than the medium does.
      seconds_in_step_(1.03 * clock.time_step / std::cos(clock.max_phase_step / 2)),
      source_(ConeFrom({source, source}, speeds)),
      receivers_(ConeFrom(receivers, speeds)) {}

RowBox Reach::At(int step) const {
  if (scheme_ == nullptr) return all_;
  return Around(source_, step + 1).Within(Around(receivers_, steps_ - step));
}

// Along any path, time >= p x + the integral over depth of sqrt(1 / v^2 - p^2), with p = 1 / speed.
Reach::Cone Reach::ConeFrom(const Box& apex, std::span<const double> speeds) const {
  const int depths = static_cast<int>(speeds.size());
  const double spacing = scheme_->spacing[kZ];
  const auto node = [&](double metres, int margin) {
    const double cell = (metres - scheme_->origin[kZ]) / spacing - scheme_->leading_sponge[kZ];
    return static_cast<int>(std::clamp<double>(cell + margin, 0, depths - 1));
  };
  const int top = node(apex.low[kZ], -kDepthMargin);
  const int bottom = std::max(node(apex.high[kZ], kDepthMargin), top);
  const double nearby = std::ranges::max(speeds.subspan(top, bottom - top + 1));

  Cone cone{apex, {{nearby, 0}}, DescentFrom(apex, speeds)};
  double speed = std::ranges::max(speeds);
  while (speed > nearby) {
    const auto delay_from = [&](int z, int direction) {
      for (double delay = 0; z >= 0 && z < depths; z += direction) {
        if (speeds[z] * kFrontRatio > speed) return delay;
        delay += spacing * std::sqrt(1 / (speeds[z] * speeds[z]) - 1 / (speed * speed));
      }
      return HUGE_VAL;
    };
    cone.fronts.push_back({speed, std::min(delay_from(top - 1, -1), delay_from(bottom + 1, 1))});
    speed /= kFrontRatio;
  }
  return cone;
}

std::vector<double> Reach::DescentFrom(const Box& apex, std::span<const double> speeds) const {
  const double spacing = scheme_->spacing[kZ];
  const double deepest = (apex.high[kZ] - scheme_->origin[kZ]) / spacing;
  const auto speed = [&](int cell) {
    const int last = static_cast<int>(speeds.size()) - 1;
    return speeds[std::clamp(cell - scheme_->leading_sponge[kZ], 0, last)];
  };
  std::vector<double> descent(scheme_->layout.shape[kZ]);
  for (int z = 1; z < std::ssize(descent); ++z) {
    // The stencil of a deep point reaches below it, perhaps into something faster.
    if (z > deepest + kTaps / 2.0) {
      descent[z] = descent[z - 1] + spacing / std::max(speed(z - 1), speed(z));
    }
  }
  return descent;
}

RowBox Reach::Around(const Cone& cone, int steps) const {
  const double seconds = steps * seconds_in_step_;
  double metres = 0;
  for (const Front& front : cone.fronts) {
    metres = std::max(metres, front.speed * (seconds - front.delay));
  }
  const auto cell = [&](int axis, double position, int margin) {
    const double index = (position - scheme_->origin[axis]) / scheme_->spacing[axis] + margin;
    return static_cast<int>(std::clamp<double>(index, 0, scheme_->layout.shape[axis]));
  };
  RowBox rows{cell(kX, cone.apex.low[kX] - metres, -kMargin),
              cell(kX, cone.apex.high[kX] + metres, kMargin + 2), 0, 1};
  if (scheme_->layout.dimensions() == 3) {
    rows.y_begin = cell(kY, cone.apex.low[kY] - metres, -kMargin);
    rows.y_end = cell(kY, cone.apex.high[kY] + metres, kMargin + 2);
  }
  const auto reached = std::ranges::upper_bound(cone.descent, seconds) - cone.descent.begin();
  rows.z_end = static_cast<int>(reached) + kDepthMargin;
  return rows;
}

std::vector<double> SpeedsByDepth(const Medium& medium, const ShotPlan& shot, double factor) {
  std::vector<double> speeds(medium.grid.shape[kZ]);
  for (int x = 0; x < shot.crop.shape[kX]; ++x) {
    for (int y = 0; y < shot.crop.shape[kY]; ++y) {
      std::size_t node = medium.grid.Index(shot.first_node[kX] + x, shot.first_node[kY] + y, 0);
      for (double& speed : speeds) speed = std::max(speed, factor * medium.vp[node++]);
    }
  }
  return speeds;
}

}  // namespace fwi
