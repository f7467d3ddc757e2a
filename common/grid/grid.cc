#include "common/grid/grid.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace fwi {
namespace {

constexpr std::array<char, 3> kAxisNames{'x', 'y', 'z'};

std::vector<int> AxesOf(int dimensions) {
  if (dimensions == 2) return {kX, kZ};
  return {kX, kY, kZ};
}

}  // namespace

double HorizontalDistance(const Point& a, const Point& b) {
  return std::hypot(a[kX] - b[kX], a[kY] - b[kY]);
}

void Box::Extend(const Point& point) {
  for (int axis = 0; axis < 3; ++axis) {
    low[axis] = std::min(low[axis], point[axis]);
    high[axis] = std::max(high[axis], point[axis]);
  }
}

void Box::Extend(const Box& other) {
  if (other.empty()) return;
  Extend(other.low);
  Extend(other.high);
}

bool Box::Contains(const Box& other, double tolerance) const {
  return std::ranges::all_of(std::array{kX, kY, kZ}, [&](int axis) {
    return other.low[axis] >= low[axis] - tolerance && other.high[axis] <= high[axis] + tolerance;
  });
}

std::string Describe(const Box& box, int dimensions) {
  std::vector<std::string> ranges;
  for (const int axis : AxesOf(dimensions)) {
    ranges.push_back(
        fmt::format("{} {:.10g} to {:.10g} m", kAxisNames[axis], box.low[axis], box.high[axis]));
  }
  return fmt::format("{}", fmt::join(ranges, ", "));
}

std::vector<int> Grid::axes() const { return AxesOf(dimensions()); }

std::array<int, 3> Grid::Node(std::size_t index) const {
  const std::size_t column = index / shape[kZ];
  return {static_cast<int>(column / shape[kY]), static_cast<int>(column % shape[kY]),
          static_cast<int>(index % shape[kZ])};
}

Box Grid::Bounds() const {
  Box box{origin, origin};
  for (int axis = 0; axis < 3; ++axis) box.high[axis] = Coordinate(axis, shape[axis] - 1);
  return box;
}

std::string Describe(const Grid& grid) {
  std::vector<int> counts;
  std::vector<double> steps;
  for (const int axis : grid.axes()) {
    counts.push_back(grid.shape[axis]);
    steps.push_back(grid.spacing[axis]);
  }
  if (std::ranges::min(steps) == std::ranges::max(steps)) steps.resize(1);
  return fmt::format("{} nodes, {:.6g} m apart", fmt::join(counts, " x "), fmt::join(steps, " x "));
}

std::string DescribeNode(const Grid& grid, std::size_t index) {
  const auto node = grid.Node(index);
  std::vector<int> indices;
  std::vector<std::string> coordinates;
  for (const int axis : grid.axes()) {
    indices.push_back(node[axis]);
    coordinates.push_back(
        fmt::format("{} = {:.10g} m", kAxisNames[axis], grid.Coordinate(axis, node[axis])));
  }
  return fmt::format("node [{}] ({})", fmt::join(indices, ", "), fmt::join(coordinates, ", "));
}

}  // namespace fwi
