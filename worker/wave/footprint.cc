#include "worker/wave/footprint.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <numbers>

#include "common/base/error.h"

namespace fwi {
namespace {

constexpr int kRadius = kTaps / 2;
/// Hicks' best window for a monopole, down to four points a wavelength.
constexpr double kHicksShape = 6.31;
/// Closer than this many cells, a point is on a node and needs one tap.
constexpr double kOnNode = 1e-6;

/// I0(2 sqrt(y)), by its series, which is many times faster than std::cyl_bessel_i.
double BesselSeries(double y) {
  double sum = 1;
  double term = 1;
  for (int k = 1; term > 1e-9 * sum; ++k) {
    term *= y * (1.0 / (k * k));
    sum += term;
  }
  return sum;
}

void WeighAxis(const Scheme& scheme, int axis, double metres, PointWeights& point) {
  const int cells = scheme.layout.shape[axis];
  const double position =
      std::clamp<double>((metres - scheme.origin[axis]) / scheme.spacing[axis], 0, cells - 1);
  const bool on_node = std::abs(position - std::round(position)) < kOnNode;
  const int low = static_cast<int>(on_node ? std::round(position) : std::floor(position)) -
                  (on_node ? 0 : kRadius - 1);
  const int high = std::min(low + (on_node ? 1 : kTaps), cells);

  point.first[axis] = std::max(low, 0);
  if (axis == kZ) {
    point.first[kZ] = std::min(point.first[kZ], scheme.layout.row_length() - kTaps);
  } else {
    point.count[axis] = high - point.first[axis];
  }
  const bool folds = axis == kZ && scheme.free_surface;
  for (int cell = low; cell < high; ++cell) {
    if (folds ? cell == 0 || -cell >= cells : cell < 0) continue;
    const double weight = on_node ? 1 : KaiserSinc(cell - position, kHicksShape);
    point.weights[axis][std::abs(cell) - point.first[axis]] +=
        static_cast<float>(cell < 0 ? -weight : weight);
  }
}

void Cover(const Layout& layout, const PointWeights& point, std::vector<Patch>& patches) {
  const int begin = point.first[kZ] / kLineFloats * kLineFloats;
  const int end = RoundUpToLine(point.first[kZ] + kTaps);
  for (int i = 0; i < point.count[kX]; ++i) {
    for (int j = 0; j < point.count[kY]; ++j) {
      Patch& patch = patches[layout.Row(point.first[kX] + i, point.first[kY] + j)];
      patch.begin = patch.end == 0 ? begin : std::min(patch.begin, begin);
      patch.end = std::max(patch.end, end);
    }
  }
}

}  // namespace

double KaiserSinc(double x, double b) {
  if (x == 0) return 1;
  const double inside = 1 - x * x / (kRadius * kRadius);
  if (inside <= 0) return 0;
  const double window = BesselSeries(b * b * inside / 4) / BesselSeries(b * b / 4);
  return window * std::sin(std::numbers::pi * x) / (std::numbers::pi * x);
}

Footprint MakeFootprint(const Scheme& scheme, std::span<const Point> points) {
  Footprint footprint{.patches = std::vector<Patch>(scheme.layout.rows())};
  footprint.points.reserve(points.size());
  for (const Point& position : points) {
    PointWeights& point = footprint.points.emplace_back();
    WeighAxis(scheme, kX, position[kX], point);
    WeighAxis(scheme, kZ, position[kZ], point);
    if (scheme.layout.dimensions() == 3) {
      WeighAxis(scheme, kY, position[kY], point);
    } else {
      point.weights[kY][0] = 1;
    }
    Cover(scheme.layout, point, footprint.patches);
  }
  for (Patch& patch : footprint.patches) {
    Expect(footprint.size < INT_MAX - patch.end, "the cells round the receivers fit an int");
    patch.offset = footprint.size - patch.begin;
    footprint.size += patch.end - patch.begin;
  }
  return footprint;
}

}  // namespace fwi
