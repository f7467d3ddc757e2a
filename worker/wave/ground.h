#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "common/physics/medium.h"
#include "common/physics/shot_plan.h"

namespace fwi {

/// The indices of a cell in a Layout.
using Cell = std::array<int, 3>;

inline Cell Moved(Cell cell, int axis, int by) {
  cell[axis] += by;
  return cell;
}

/// The topography of one shot, in the cells of its layout. Beyond the crop the ground stays at the
/// level of the crop's edge.
class Ground {
 public:
  Ground() = default;
  Ground(const Medium& medium, const ShotPlan& shot, const std::array<int, 3>& leading_sponge);

  /// There is no topography, and nothing else may be asked.
  bool empty() const { return columns_.empty(); }
  /// The z of the shallowest node that is not air.
  int FirstNode(int x, int y) const { return ColumnAt(x, y).first_node; }
  bool Holds(const Cell& cell) const { return cell[kZ] >= FirstNode(cell[kX], cell[kY]); }
  /// Cells under the ground, measured vertically; negative above it.
  double Depth(const Cell& cell) const { return cell[kZ] - ColumnAt(cell[kX], cell[kY]).level; }
  /// The z of the ground, which runs straight from column to column.
  double LevelAt(double x, double y) const;
  /// The mean change of level in one cell along x or y, over a cell on either side.
  double Slope(double x, double y, int axis) const;

 private:
  struct Column {
    double level;
    int first_node;
  };

  const Column& ColumnAt(int x, int y) const {
    const std::size_t i = std::clamp(x - leading_sponge_[kX], 0, crop_shape_[kX] - 1);
    const std::size_t j = std::clamp(y - leading_sponge_[kY], 0, crop_shape_[kY] - 1);
    return columns_[i * crop_shape_[kY] + j];
  }

  std::array<int, 3> leading_sponge_{};
  std::array<int, 3> crop_shape_{};
  std::vector<Column> columns_;
};

}  // namespace fwi
