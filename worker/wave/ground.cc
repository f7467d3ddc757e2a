#include "worker/wave/ground.h"

#include <cmath>

#include "common/physics/ground.h"

namespace fwi {

Ground::Ground(const Medium& medium, const ShotPlan& shot, const std::array<int, 3>& leading_sponge)
    : leading_sponge_(leading_sponge), crop_shape_(shot.crop.shape) {
  if (medium.ground.empty()) return;
  for (int x = shot.first_node[kX]; x < shot.first_node[kX] + crop_shape_[kX]; ++x) {
    for (int y = shot.first_node[kY]; y < shot.first_node[kY] + crop_shape_[kY]; ++y) {
      columns_.push_back({GroundLevel(medium, x, y), FirstGroundNode(medium, x, y)});
    }
  }
}

double Ground::LevelAt(double x, double y) const {
  const int i = static_cast<int>(std::floor(x));
  const int j = static_cast<int>(std::floor(y));
  return std::lerp(std::lerp(ColumnAt(i, j).level, ColumnAt(i + 1, j).level, x - i),
                   std::lerp(ColumnAt(i, j + 1).level, ColumnAt(i + 1, j + 1).level, x - i), y - j);
}

double Ground::Slope(double x, double y, int axis) const {
  return (axis == kX ? LevelAt(x + 1, y) - LevelAt(x - 1, y)
                     : LevelAt(x, y + 1) - LevelAt(x, y - 1)) /
         2;
}

}  // namespace fwi
