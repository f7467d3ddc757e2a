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

double Cube(double value) { return value * value * value; }

/// The largest `value(node)`, or 0.
template <typename Value>
double Brightest(std::size_t nodes, const Value& value, const Workspace& workspace) {
  return std::ranges::max(workspace.Collect(nodes, [&](Piece piece) {
    double brightest = 0;
    for (std::size_t node = piece.first; node < piece.end(); ++node)
      brightest = std::max(brightest, value(node));
    return brightest;
  }));
}

}  // namespace

std::vector<double> TwoWayIllumination(const ExactSum& source, const ExactSum& receiver,
                                       std::span<const float> vp, const Workspace& workspace) {
  std::vector<double> both(vp.size());
  workspace.ForEachPiece(
      both.size(),
      [&](Piece piece, std::span<const float> speed) {
        const std::span<double> out = piece.Of(both);
        std::vector<double> received(piece.size);
        source.Read(piece.first, out);
        receiver.Read(piece.first, received);
        // The pseudo-Hessian carries vp^-6 from its virtual source; the adjoint's energy does not.
        for (std::size_t i = 0; i < out.size(); ++i)
          out[i] = std::sqrt(out[i]) * std::sqrt(received[i]) / Cube(speed[i]);
      },
      vp);
  return both;
}

PagedArray AddIllumination(const PagedArray& before, std::span<const double> two_way,
                           std::span<const float> vp, const Workspace& workspace) {
  const auto energy = [&](std::size_t node) {
    return two_way[node] * Cube(double{vp[node]} * vp[node]);
  };
  const double brightest = Brightest(vp.size(), energy, workspace);
  const auto add = [&](Piece piece, std::span<float> out, auto... earlier) {
    for (std::size_t i = 0; i < out.size(); ++i) {
      const float added =
          brightest > 0 ? static_cast<float>(energy(piece.first + i) / brightest) : 0;
      out[i] = (added + ... + earlier[i]);
    }
  };
  return before ? workspace.Make(vp.size(), add, before) : workspace.Make(vp.size(), add);
}

void FillNulls(const Grid& grid, double width, std::span<const float> vp, std::span<double> hessian,
               const Workspace& workspace) {
  if (hessian.empty()) return;
  const double unit =
      Brightest(hessian.size(), [&](std::size_t node) { return hessian[node]; }, workspace);
  if (unit == 0) return;
  std::vector<float> around(hessian.size());
  workspace.ForEachPiece(around.size(), [hessian, unit, &around](Piece piece) {
    for (std::size_t node = piece.first; node < piece.end(); ++node)
      around[node] = static_cast<float>(hessian[node] / unit);
  });
  Smooth(grid, {width, width, width}, vp, around, kPlainEdges, workspace.threads);
  workspace.ForEachPiece(around.size(), [hessian, unit, &around](Piece piece) {
    for (std::size_t node = piece.first; node < piece.end(); ++node)
      hessian[node] = std::max(hessian[node], unit * around[node]);
  });
}

PagedArray PreconditionerWeights(std::span<const double> hessian,
                                 std::span<const std::uint8_t> fixed, const Workspace& workspace) {
  const double sum = workspace.Sum(hessian.size(), [&](Piece piece) {
    double part = 0;
    for (std::size_t node = piece.first; node < piece.end(); ++node)
      part += fixed[node] == 0 ? hessian[node] : 0;
    return part;
  });
  const double mean = sum / static_cast<double>(std::ranges::count(fixed, 0));
  return workspace.Make(fixed.size(), [=](Piece piece, std::span<float> out) {
    std::ranges::fill(out, 1);
    for (std::size_t i = 0; sum > 0 && i < out.size(); ++i)
      out[i] = static_cast<float>(1 / std::sqrt(hessian[piece.first + i] / mean + kDarkestShare));
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = fixed[piece.first + i] == 0 ? out[i] : 0;
  });
}

std::size_t CutToStencil(const Grid& grid, std::span<const float> illumination, double fraction,
                         std::span<const std::uint8_t> fixed, std::span<float> values) {
  const auto [nx, ny, nz] = grid.shape;
  std::size_t changed = 0;
  std::vector<std::uint8_t> lit(static_cast<std::size_t>(nx) * ny);
  for (int z = 0; z < nz; ++z) {
    float brightest = 0;
    for (std::size_t node = z; node < values.size(); node += nz) {
      if (fixed[node] == 0) brightest = std::max(brightest, illumination[node]);
    }
    for (std::size_t node = z; node < values.size(); node += nz) {
      lit[node / nz] = fixed[node] == 0 && illumination[node] >= fraction * brightest;
    }
    const std::vector<int> along_y = NearestAlongY(lit, nx, ny);
    for (std::size_t node = z; node < values.size(); node += nz) {
      if (fixed[node] != 0 || lit[node / nz] != 0) continue;
      const std::array<int, 3> at = grid.Node(node);
      const auto [x, y] = NearestLit(grid, along_y, at[kX], at[kY]);
      values[node] = values[grid.Index(x, y, z)];
      ++changed;
    }
  }
  return changed;
}

}  // namespace fwi
