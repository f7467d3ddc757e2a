#include "common/grid/surface.h"

#include <gtest/gtest.h>

#include <cmath>

namespace fwi {
namespace {

TEST(Surface, JoinsPointsOnALineAndIsLevelBeyondThem) {
  const Grid grid{.shape = {11, 1, 5}, .spacing = {10, 1, 10}};
  const std::vector<Point> points{{60, 0, 30}, {19, 0, 9}, {21, 0, 11}, {85, 0, 5}};
  const std::vector<float> surface = SurfaceThrough(grid, points);
  EXPECT_EQ(surface, (std::vector<float>{10, 10, 10, 15, 20, 25, 30, 20, 10, 5, 5}));
  EXPECT_DOUBLE_EQ(SurfaceAt(grid, surface, {34, 0, 0}), 17);
  EXPECT_DOUBLE_EQ(SurfaceAt(grid, surface, {900, 0, 0}), 5);
}

TEST(Surface, FollowsAHillBetweenReceiverLines) {
  const Grid grid{.shape = {61, 41, 5}, .spacing = {10, 10, 10}};
  const auto hill = [](double x, double y) { return 0.2 * x - 0.1 * y + 15 * std::sin(x / 120); };
  std::vector<Point> points;
  for (int line = 0; line < 5; ++line) {
    for (int k = 0; k <= 30; ++k)
      points.push_back({20.0 * k, 100.0 * line, hill(20 * k, 100 * line)});
  }
  const std::vector<float> surface = SurfaceThrough(grid, points);
  for (const Point& point : points) EXPECT_NEAR(SurfaceAt(grid, surface, point), point[kZ], 1e-4);
  for (int x = 100; x <= 500; x += 10) {
    for (int y = 0; y <= 400; y += 10)
      EXPECT_NEAR(SurfaceAt(grid, surface, {1.0 * x, 1.0 * y, 0}), hill(x, y), 2);
  }
}

}  // namespace
}  // namespace fwi
