#include <algorithm>
#include <cmath>

#include "client/example/recipe.h"

namespace fwi {
namespace {

constexpr double kSeaFloor = 70;
constexpr double kWaterVp = 1500;
constexpr double kChalkVp = 3300;
constexpr double kChalkDepth = 1800;  ///< On the flanks.
constexpr double kCrestX = 4000;
constexpr double kCrestY = 1300;

/// From 0 to 1 as `u` passes through zero.
double SoftStep(double u) { return (1 + std::tanh(u)) / 2; }

/// The depth on the flanks of the layer that passes through a point.
double Stratum(const Point& at) {
  const double radius = std::hypot((at[kX] - kCrestX) / 1900, (at[kY] - kCrestY) / 1500);
  return at[kZ] + 280 * std::exp(-radius * radius) * std::pow(at[kZ] / kChalkDepth, 2);
}

/// How much of the field a model shows.
struct Detail {
  double layering;  ///< Amplitude of the thin beds, in m/s.
  double gas_drop;  ///< Share of vp that the gas takes away.
  double gas_edge;  ///< Width of the cloud's edge, over its radius.
  double chalk_edge;
};

constexpr Detail kTruth{.layering = 35, .gas_drop = 0.2, .gas_edge = 0.2, .chalk_edge = 25};
constexpr Detail kTomography{.layering = 0, .gas_drop = 0.14, .gas_edge = 0.7, .chalk_edge = 120};

double FieldVp(const Point& at, const Detail& detail) {
  if (at[kZ] < kSeaFloor) return kWaterVp;
  const double stratum = Stratum(at);
  const double shale =
      1680 + 0.55 * (stratum - kSeaFloor) + detail.layering * std::sin(stratum / 75);
  const double from_gas =
      std::hypot((at[kX] - kCrestX) / 1400, (at[kY] - kCrestY) / 800, (at[kZ] - 700) / 240);
  const double gassy = shale * (1 - detail.gas_drop * SoftStep((1 - from_gas) / detail.gas_edge));
  return std::lerp(gassy, kChalkVp, SoftStep((stratum - kChalkDepth) / detail.chalk_edge));
}

/// Linear in depth with one interface, like the crude start of Pladys et al. (2022). First arrivals
/// come over half a period early beyond 2.3 km of offset.
double CrudeVp(const Point& at) {
  if (at[kZ] < kSeaFloor) return kWaterVp;
  return at[kZ] < 1750 ? 1900 + 0.8 * (at[kZ] - kSeaFloor) : kChalkVp;
}

double Epsilon(const Point& at) { return 0.12 * std::clamp((at[kZ] - 200) / 1300, 0.0, 1.0); }

}  // namespace

Recipe Valhall3d() {
  const Grid grid{.shape = {161, 53, 57}, .spacing = {50, 50, 35}};
  const auto field = [&](const Detail& detail) {
    return Sample(grid, [&](const Point& at) { return FieldVp(at, detail); });
  };
  const auto delta = [](const Point& at) { return 0.4 * Epsilon(at); };
  return {.models = {{"true.h5", {"vp", field(kTruth)}},
                     {"start.h5", {"vp", Sample(grid, CrudeVp)}},
                     {"start-good.h5", {"vp", field(kTomography)}},
                     {"epsilon.h5", {"epsilon", Sample(grid, Epsilon)}},
                     {"delta.h5", {"delta", Sample(grid, delta)}}},
          .simulate_job =
#include "valhall3d-shots.toml.inc"
              , .invert_job =
#include "valhall3d.toml.inc"
  };
}

}  // namespace fwi
