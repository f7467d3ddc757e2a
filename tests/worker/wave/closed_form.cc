#include "tests/worker/wave/closed_form.h"

#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <numbers>
#include <string>

namespace fwi {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;

/// K0(z) = exp(-z) sqrt(2 / z) times the integral over s > 0 of exp(-s^2) / sqrt(1 + s^2 / 2z).
Complex BesselK0(Complex z) {
  constexpr double kStep = 0.05;
  Complex sum;
  for (int i = 0; i < 100; ++i) {
    const double s = (i + 0.5) * kStep;
    sum += kStep * std::exp(-s * s) / std::sqrt(1.0 + s * s / (2.0 * z));
  }
  return std::exp(-z) * std::sqrt(2.0 / z) * sum;
}

/// The Green's function, with Kjartansson's (1979) wavenumber for constant Q.
Complex Green(const Scene& scene, double hz, const Point& from, const Point& to) {
  const double distance = std::hypot(HorizontalDistance(from, to), to[kZ] - from[kZ]);
  const double gamma = std::atan(1.0 / scene.qp[0]) / pi;
  const double speed = scene.vp[0] * std::pow(hz / scene.settings.reference_hz.value_or(hz), gamma);
  const Complex ikr = 2 * pi * hz / speed * distance * Complex(std::tan(pi * gamma / 2), 1);
  if (scene.grid.dimensions() == 2) return BesselK0(ikr) / (2 * pi);
  return std::exp(-ikr) / (4 * pi * distance);
}

/// `field` at the point for pressure, and otherwise its derivative along the component's axis.
template <typename FieldAt>
Complex ValueOrSlope(Component component, const Point& point, FieldAt field) {
  if (component == Component::kPressure) return field(point);
  constexpr double kMetres = 0.05;
  const int axis = static_cast<int>(component) - static_cast<int>(Component::kVx);
  Point ahead = point;
  Point behind = point;
  ahead[axis] += kMetres;
  behind[axis] -= kMetres;
  return (field(ahead) - field(behind)) / (2 * kMetres);
}

// A force is the derivative of a source of pressure by its position, and i w rho v = -grad p.
Complex Response(const Scene& scene, const Point& receiver, const Plane& surface, double hz) {
  const ShotSetup& shot = scene.shot;
  const Complex response = ValueOrSlope(shot.receiver_component, receiver, [&](const Point& to) {
    return ValueOrSlope(shot.source_component, shot.source, [&](const Point& from) {
      return Green(scene, hz, from, to) -
             (scene.settings.free_surface ? Green(scene, hz, surface.Image(from), to) : 0.0);
    });
  });
  if (shot.receiver_component == Component::kPressure) return response;
  return -response / Complex(0, 2 * pi * hz * scene.rho[0]);
}

}  // namespace

Point Plane::Image(const Point& point) const {
  const double move = 2 * (point[kZ] - At(point[kX], point[kY])) /
                      (1 + slope[kX] * slope[kX] + slope[kY] * slope[kY]);
  return {point[kX] + move * slope[kX], point[kY] + move * slope[kY], point[kZ] - move};
}

std::vector<float> ClosedForm(const Scene& scene, const Point& receiver, const Plane& surface) {
  const double peak_hz = scene.settings.dominant_hz;
  const double step_hz = peak_hz / 100;
  const double delay = kRickerDelayPeriods / peak_hz;
  std::vector<float> trace(scene.shot.time.samples);
  for (int bin = 1; bin * step_hz < 4 * peak_hz; ++bin) {
    const double hz = bin * step_hz;
    const double ratio = hz / peak_hz;
    const double ricker = 2 / std::sqrt(pi) / peak_hz * ratio * ratio * std::exp(-ratio * ratio);
    const Complex response = Response(scene, receiver, surface, hz);
    for (int i = 0; i < scene.shot.time.samples; ++i) {
      const Complex turn = std::polar(1.0, 2 * pi * hz * (scene.shot.time.At(i) - delay));
      trace[i] += static_cast<float>(2 * step_hz * ricker * (response * turn).real());
    }
  }
  return trace;
}

double WorstError(const Scene& scene, const Plane& surface) {
  const Gather gather = scene.Simulate();
  double worst = 0;
  for (int trace = 0; trace < gather.traces(); ++trace) {
    const double error =
        RelativeError(gather.Trace(trace), ClosedForm(scene, gather.receivers[trace], surface));
    if (std::isnan(error) || error > worst) worst = error;
  }
  RecordWorst("error", worst);
  return worst;
}

}  // namespace fwi
