#include "server/inversion/illumination.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "server/optimizer/smoothing.h"

namespace fwi {
namespace {

/// Of the mean. It keeps unlit nodes, where the gradient is only noise, from taking over.
constexpr double kDarkestShare = 3e-3;

/// For each node of a slice (y fastest), the y of the nearest lit node with the same x, or -1.
std::vector<int> NearestAlongY(const std::vector<std::uint8_t>& lit, int nx, int ny) {
  std::vector<int> nearest(lit.size(), -1);
  for (int x = 0; x < nx; ++x) {
    int* row = &nearest[static_cast<std::size_t>(x) * ny];
    for (int y = 0, seen = -1; y < ny; ++y) row[y] = seen = lit[x * ny + y] != 0 ? y : seen;
    for (int y = ny - 1, seen = -1; y >= 0; --y) {
      if (lit[x * ny + y] != 0) seen = y;
      if (seen >= 0 && (row[y] < 0 || seen - y < y - row[y])) row[y] = seen;
    }
  }
  return nearest;
}

/// Walks outwards in x until no row can hold a closer lit node.
std::array<int, 2> NearestLit(const Grid& grid, const std::vector<int>& along_y, int x, int y) {
  std::array<int, 2> best{x, y};
  double least = std::numeric_limits<double>::infinity();
  for (int away = 0; away < grid.shape[kX] && away * grid.spacing[kX] < least; ++away) {
    for (const int row : {x - away, x + away}) {
      const int column = row >= 0 && row < grid.shape[kX] ? along_y[row * grid.shape[kY] + y] : -1;
      if (column < 0) continue;
      const double distance = std::hypot(away * grid.spacing[kX], (column - y) * grid.spacing[kY]);
      if (distance >= least) continue;
      least = distance;
      best = {row, column};
    }
  }
  return best;
}

}  // namespace

std::vector<double> TwoWayIllumination(std::span<const double> source,
                                       std::span<const double> receiver,
                                       std::span<const float> vp) {
  std::vector<double> both(source.size());
  for (std::size_t node = 0; node < both.size(); ++node) {
    // The pseudo-Hessian carries vp^-6 from its virtual source; the adjoint's energy does not.
    both[node] =
        std::sqrt(source[node]) * std::sqrt(receiver[node]) / std::pow(double{vp[node]}, 3);
  }
  return both;
}

std::vector<float> AddLight(std::vector<float> light, std::span<const double> two_way,
                            std::span<const float> vp) {
  std::vector<double> energy(light.size());
  for (std::size_t node = 0; node < light.size(); ++node)
    energy[node] = two_way[node] * std::pow(double{vp[node]}, 6);
  const double brightest = std::ranges::max(energy);
  for (std::size_t node = 0; brightest > 0 && node < light.size(); ++node)
    light[node] += static_cast<float>(energy[node] / brightest);
  return light;
}

void FillNulls(const Grid& grid, double width, std::span<const float> vp,
               std::vector<double>& hessian) {
  const double unit = hessian.empty() ? 0 : std::ranges::max(hessian);
  if (unit == 0) return;
  std::vector<float> around(hessian.size());
  for (std::size_t node = 0; node < around.size(); ++node)
    around[node] = static_cast<float>(hessian[node] / unit);
  Smooth(grid, {width, width, width}, vp, around);
  for (std::size_t node = 0; node < around.size(); ++node)
    hessian[node] = std::max(hessian[node], unit * around[node]);
}

std::vector<float> PreconditionerWeights(std::span<const double> hessian,
                                         std::span<const std::uint8_t> fixed) {
  double sum = 0;
  for (std::size_t node = 0; node < hessian.size(); ++node)
    sum += fixed[node] == 0 ? hessian[node] : 0;
  const double mean = sum / static_cast<double>(std::ranges::count(fixed, 0));
  std::vector<float> weights(fixed.size());
  for (std::size_t node = 0; node < weights.size(); ++node) {
    if (fixed[node] != 0) continue;
    weights[node] =
        sum > 0 ? static_cast<float>(1 / std::sqrt(hessian[node] / mean + kDarkestShare)) : 1;
  }
  return weights;
}

std::size_t CutToStencil(const Grid& grid, std::span<const float> light, double fraction,
                         std::span<const std::uint8_t> fixed, std::vector<float>& vp) {
  const auto [nx, ny, nz] = grid.shape;
  std::size_t changed = 0;
  std::vector<std::uint8_t> lit(static_cast<std::size_t>(nx) * ny);
  for (int z = 0; z < nz; ++z) {
    float brightest = 0;
    for (std::size_t node = z; node < vp.size(); node += nz) {
      if (fixed[node] == 0) brightest = std::max(brightest, light[node]);
    }
    for (std::size_t node = z; node < vp.size(); node += nz) {
      lit[node / nz] = fixed[node] == 0 && light[node] >= fraction * brightest;
    }
    const std::vector<int> along_y = NearestAlongY(lit, nx, ny);
    for (std::size_t node = z; node < vp.size(); node += nz) {
      if (fixed[node] != 0 || lit[node / nz] != 0) continue;
      const std::array<int, 3> at = grid.Node(node);
      const auto [x, y] = NearestLit(grid, along_y, at[kX], at[kY]);
      vp[node] = vp[grid.Index(x, y, z)];
      ++changed;
    }
  }
  return changed;
}

}  // namespace fwi
