#pragma once

#include <array>
#include <cstddef>

#include "common/grid/grid.h"

namespace fwi {

/// Floats in a cache line, and in the widest vector.
inline constexpr int kLineFloats = 16;

constexpr int RoundUpToLine(int floats) {
  return (floats + kLineFloats - 1) / kLineFloats * kLineFloats;
}

/// Where the solver keeps the cells of a grid. A row holds every z of one (x, y), padded to whole
/// cache lines. Rows of zeros border the grid in x and y; z has no border. The solver
/// reorders the planes of a 3D wavefield as it runs: there, rows are found by Scheme::RowStart.
struct Layout {
  std::array<int, 3> shape{1, 1, 1};
  int border = 2;  ///< As far as a difference reaches: half its order.

  int dimensions() const { return shape[kY] == 1 ? 2 : 3; }
  int row_length() const { return RoundUpToLine(shape[kZ]); }
  int y_border() const { return dimensions() == 3 ? border : 0; }
  /// Rows from one x to the next.
  int plane_rows() const { return shape[kY] + 2 * y_border(); }
  std::ptrdiff_t Row(int x, int y) const {
    return std::ptrdiff_t{x + border} * plane_rows() + y + y_border();
  }
  std::size_t rows() const { return Row(shape[kX] + border, -y_border()); }
  /// Floats in one array.
  std::size_t size() const { return rows() * row_length(); }
};

/// The box of a layout's cells that a matched layer leaves alone. Along z it is whole cache lines.
struct Interior {
  std::array<int, 3> begin{};
  std::array<int, 3> end{};

  bool Excludes(int axis, std::ptrdiff_t cell) const {
    return cell < begin[axis] || cell >= end[axis];
  }
  /// How many of x and y are stretched in a row.
  int LateralStretches(int x, int y) const {
    return (Excludes(kX, x) ? 1 : 0) + (Excludes(kY, y) ? 1 : 0);
  }
};

}  // namespace fwi
