#include "server/optimizer/smoothing.h"

#include <algorithm>

namespace fwi {
namespace {

/// Implicit steps along each axis. With eight, the kernel's peak is 6% above the Gaussian's.
constexpr int kDiffusionSteps = 8;

std::size_t Stride(const Grid& grid, int axis) {
  return axis == kZ ? 1 : (axis == kY ? grid.Index(0, 1, 0) : grid.Index(1, 0, 0));
}

/// Takes half of the steps along one axis. Each solves (m - d/dx a d/dx) u = m values, a
/// tridiagonal system in which only the ends have a mass m other than 1, and adds 2a to the
/// kernel's variance. Neighbouring lines are solved together.
void Diffuse(const Grid& grid, int axis, double width, std::span<const float> scale,
             const std::array<double, 2>& end_mass, std::vector<float>& values) {
  const auto count = static_cast<std::size_t>(grid.shape[axis]);
  if (width == 0 || count == 1) return;
  const std::size_t stride = Stride(grid, axis);
  const std::size_t block = count * stride;
  const double cells = width / grid.spacing[axis];
  // Beyond a few times the axis, more width changes nothing but the rounding.
  const double widest = 4.0 * static_cast<double>(count);

  std::vector<double> coupling(block);  // a, between a node and the next
  std::vector<double> inverse_pivot(block);
  std::vector<double> line(block);
  std::vector<double> mass(block, 1);
  std::fill_n(mass.begin(), stride, end_mass[0]);
  std::fill_n(mass.rbegin(), stride, end_mass[1]);
  for (std::size_t first = 0; first < values.size(); first += block) {
    for (std::size_t i = 0; i < block; ++i) {
      const bool last = i + stride >= block;
      const double local =
          scale.empty() || last ? 1 : 0.5 * (scale[first + i] + scale[first + i + stride]);
      const double sigma = std::min(cells * local, widest);
      coupling[i] = last ? 0 : sigma * sigma / (2 * kDiffusionSteps);
      const double before = i < stride ? 0
                                       : coupling[i - stride] *
                                             (1 - coupling[i - stride] * inverse_pivot[i - stride]);
      inverse_pivot[i] = 1 / (mass[i] + coupling[i] + before);
      line[i] = values[first + i];
    }
    for (int step = 0; step < kDiffusionSteps / 2; ++step) {
      for (std::size_t i = 0; i < stride; ++i) line[i] *= mass[i] * inverse_pivot[i];
      for (std::size_t i = stride; i < block; ++i) {
        line[i] = (mass[i] * line[i] + coupling[i - stride] * line[i - stride]) * inverse_pivot[i];
      }
      for (std::size_t i = block - stride; i-- > 0;)
        line[i] += coupling[i] * inverse_pivot[i] * line[i + stride];
    }
    for (std::size_t i = 0; i < block; ++i) values[first + i] = static_cast<float>(line[i]);
  }
}

void DivideByMass(const Grid& grid, const EdgeMass& edge_mass, std::vector<float>& values) {
  for (const int axis : grid.axes()) {
    const std::size_t stride = Stride(grid, axis);
    const std::size_t block = grid.shape[axis] * stride;
    for (std::size_t first = 0; first < values.size(); first += block) {
      for (std::size_t i = 0; i < stride; ++i) {
        values[first + i] /= static_cast<float>(edge_mass[axis][0]);
        values[first + block - 1 - i] /= static_cast<float>(edge_mass[axis][1]);
      }
    }
  }
}

}  // namespace

void Smooth(const Grid& grid, const std::array<double, 3>& width, std::span<const float> scale,
            std::vector<float>& values, const EdgeMass& edge_mass) {
  DivideByMass(grid, edge_mass, values);
  // Where the width varies the axes do not commute; the palindrome keeps the product symmetric.
  for (const int axis : {kX, kY, kZ, kZ, kY, kX}) {
    Diffuse(grid, axis, width[axis], scale, edge_mass[axis], values);
  }
}

}  // namespace fwi
