#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <string>
#include <vector>

namespace fwi {

/// Indices into every three-element array. z is depth, positive down.
inline constexpr int kX = 0;
inline constexpr int kY = 1;
inline constexpr int kZ = 2;

/// A position in metres. y is 0 on a 2D grid.
using Point = std::array<double, 3>;

double HorizontalDistance(const Point& a, const Point& b);

/// An axis-aligned bounding box; empty until it is extended.
struct Box {
  static constexpr double kFar = std::numeric_limits<double>::infinity();
  Point low{kFar, kFar, kFar};
  Point high{-kFar, -kFar, -kFar};

  bool empty() const { return low[kX] > high[kX]; }
  void Extend(const Point& point);
  void Extend(const Box& other);
  bool Contains(const Box& other, double tolerance) const;
};

/// "x 0 to 17000 m, z 0 to 3500 m"; y is left out when `dimensions` is 2.
std::string Describe(const Box& box, int dimensions);

/// A regular grid of nodes, z fastest in memory. A 2D grid has a single node along y.
struct Grid {
  std::array<int, 3> shape{1, 1, 1};
  std::array<double, 3> spacing{1, 1, 1};
  Point origin{};

  int dimensions() const { return shape[kY] == 1 ? 2 : 3; }
  /// {kX, kZ} or {kX, kY, kZ}.
  std::vector<int> axes() const;
  std::size_t size() const { return static_cast<std::size_t>(shape[kX]) * shape[kY] * shape[kZ]; }
  std::size_t Index(int x, int y, int z) const {
    return (static_cast<std::size_t>(x) * shape[kY] + y) * shape[kZ] + z;
  }
  std::array<int, 3> Node(std::size_t index) const;
  double Coordinate(int axis, int node) const { return origin[axis] + node * spacing[axis]; }
  Box Bounds() const;

  bool operator==(const Grid&) const = default;
};

/// "851 x 176 nodes, 20 m apart".
std::string Describe(const Grid& grid);

/// "node [12, 40] (x = 240 m, z = 800 m)".
std::string DescribeNode(const Grid& grid, std::size_t index);

/// One value at each node of a grid.
struct Field {
  Grid grid;
  std::vector<float> values;
};

}  // namespace fwi
