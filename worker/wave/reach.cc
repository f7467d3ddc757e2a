#include "worker/wave/reach.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "common/physics/ground.h"

namespace fwi {
namespace {

/// Cells for a point's own stencil, and for the precursor that differences send ahead of a front.
constexpr int kMargin = 12;
constexpr int kDepthMargin = 8;
/// The speeds of two fronts differ by this factor.
constexpr double kFrontRatio = 1.03;

}  // namespace

Reach::Reach(const Scheme& scheme, const Clock& clock, const DepthSpeeds& speeds,
             const Point& source, const Box& receivers)
    : all_(Reach(scheme.layout).all_),
      scheme_(&scheme),
      steps_(clock.steps),
      // Leapfrog carries the top of the band a little faster than the medium does.
      seconds_in_step_(1.03 * clock.time_step / std::cos(clock.max_phase_step / 2)),
      source_(ConeFrom({source, source}, speeds)),
      receivers_(ConeFrom(receivers, speeds)) {}

Region Reach::At(int step) const {
  Region region{all_, {}};
  if (scheme_ == nullptr) return region;
  if (scheme_->layout.dimensions() == 3) region.planes.assign(all_.x_end, all_);
  Narrow(source_, step + 1, region);
  Narrow(receivers_, steps_ - step, region);
  return region;
}

// Along any path, time >= p x + the integral over depth of sqrt(1 / v^2 - p^2), with p = 1 / speed.
Reach::Cone Reach::ConeFrom(const Box& apex, const DepthSpeeds& by_depth) const {
  const std::span speeds(by_depth.fastest);
  const int depths = static_cast<int>(speeds.size());
  const double spacing = scheme_->spacing[kZ];
  const auto node = [&](double metres, int margin) {
    const double cell = (metres - scheme_->origin[kZ]) / spacing - scheme_->leading_sponge[kZ];
    return static_cast<int>(std::clamp<double>(cell + margin, 0, depths - 1));
  };
  const int top = node(apex.low[kZ], -kDepthMargin);
  const int bottom = std::max(node(apex.high[kZ], kDepthMargin), top);
  const double nearby = std::ranges::max(speeds.subspan(top, bottom - top + 1));

  Cone cone{apex, {{nearby, 0}}, DescentFrom(apex, by_depth.vertical), {}};
  double fastest = nearby;
  for (int z = 0; z < scheme_->layout.shape[kZ]; ++z) {
    fastest = std::max({fastest, SpeedAt(speeds, z), SpeedAt(speeds, z + 1)});
    cone.fastest_above.push_back(fastest);
  }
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
  std::vector<double> descent(scheme_->layout.shape[kZ]);
  for (int z = 1; z < std::ssize(descent); ++z) {
    // The stencil of a deep point reaches below it, perhaps into something faster.
    if (z > deepest + kTaps / 2.0) {
      descent[z] = descent[z - 1] + spacing / std::max(SpeedAt(speeds, z - 1), SpeedAt(speeds, z));
    }
  }
  return descent;
}

double Reach::SpeedAt(std::span<const double> speeds, int cell) const {
  const int last = static_cast<int>(speeds.size()) - 1;
  return speeds[std::clamp(cell - scheme_->leading_sponge[kZ], 0, last)];
}

RowBox Reach::Around(const Cone& cone, double metres) const {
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
  return rows;
}

// By Minkowski's inequality, a path that turns at cell z and goes r sideways takes at least
// hypot(descent[z], r / fastest_above[z]).
void Reach::Narrow(const Cone& cone, int steps, Region& region) const {
  const double seconds = steps * seconds_in_step_;
  double metres = 0;
  for (const Front& front : cone.fronts) {
    metres = std::max(metres, front.speed * (seconds - front.delay));
  }
  const auto reached = std::ranges::upper_bound(cone.descent, seconds) - cone.descent.begin();
  region.box = region.box.Within(Around(cone, metres));
  region.box.z_end = std::min(region.box.z_end, static_cast<int>(reached) + kDepthMargin);
  if (region.planes.empty()) return;

  std::vector<double> radius(reached + 1);  // Of the paths that get down to cell z, or further.
  for (auto z = reached - 1; z >= 0; --z) {
    const double spare = std::sqrt(seconds * seconds - cone.descent[z] * cone.descent[z]);
    radius[z] = std::max(radius[z + 1], cone.fastest_above[z] * spare);
  }
  const RowBox apex = Around(cone, 0);
  for (int x = region.box.x_begin; x < region.box.x_end; ++x) {
    const double away = std::max({apex.x_begin - x, x + 1 - apex.x_end, 0}) * scheme_->spacing[kX];
    const RowBox rows = Around(cone, std::sqrt(std::max(metres * metres - away * away, 0.0)));
    const auto beyond = std::ranges::upper_bound(radius, away, std::greater());
    region.planes[x] =
        region.planes[x].Within({x, x + 1, rows.y_begin, rows.y_end,
                                 static_cast<int>(beyond - radius.begin()) + kDepthMargin});
  }
}

DepthSpeeds SpeedsByDepth(const Medium& medium, const ShotPlan& shot, double over_vp) {
  const int depths = medium.grid.shape[kZ];
  DepthSpeeds speeds{std::vector<double>(depths), std::vector<double>(depths)};
  for (int x = 0; x < shot.crop.shape[kX]; ++x) {
    for (int y = 0; y < shot.crop.shape[kY]; ++y) {
      const int model_x = shot.first_node[kX] + x;
      const int model_y = shot.first_node[kY] + y;
      const int first = FirstGroundNode(medium, model_x, model_y);
      for (int z = 0; z < depths; ++z) {
        const std::size_t node = medium.grid.Index(model_x, model_y, std::max(z, first));
        const double vp = over_vp * medium.vp[node];
        const float stretch = std::sqrt(1 + 2 * std::max(medium.epsilon[node], 0.0F));
        speeds.vertical[z] = std::max(speeds.vertical[z], vp);
        speeds.fastest[z] = std::max(speeds.fastest[z], vp * stretch);
      }
    }
  }
  return speeds;
}

}  // namespace fwi
