#pragma once

#include <array>
#include <vector>

#include "tests/worker/wave/scene.h"

namespace fwi {

/// A free surface z = depth + slope . (x, y).
struct Plane {
  double depth = 0;
  std::array<double, 2> slope{};

  double At(double x, double y) const { return depth + slope[kX] * x + slope[kY] * y; }
  Point Image(const Point& point) const;
};

/// The exact trace of a uniform isotropic scene with its own Ricker wavelet and its own components.
/// `surface` counts if the scene has a free surface.
std::vector<float> ClosedForm(const Scene& scene, const Point& receiver, const Plane& surface = {});

/// The largest relative L2 error of any trace, with no fitted scale.
double WorstError(const Scene& scene, const Plane& surface = {});

}  // namespace fwi
