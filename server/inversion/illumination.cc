#include "server/inversion/illumination.h"

#include <algorithm>
#include <cmath>

#include "server/optimizer/smoothing.h"

namespace fwi {
namespace {

/// Of the mean. It keeps unlit nodes, where the gradient is only noise, from taking over.
constexpr double kDarkestShare = 3e-3;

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

}  // namespace fwi
