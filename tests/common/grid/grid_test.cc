#include "common/grid/grid.h"

#include <gtest/gtest.h>

namespace fwi {
namespace {

TEST(Grid, DepthVariesFastest) {
  const Grid grid{.shape = {4, 3, 5}};
  EXPECT_EQ(grid.Index(0, 0, 1), 1U);
  EXPECT_EQ(grid.Index(0, 1, 0), 5U);
  EXPECT_EQ(grid.Index(1, 0, 0), 15U);
  EXPECT_EQ(grid.Node(grid.Index(3, 1, 4)), (std::array{3, 1, 4}));
}

TEST(Grid, DescriptionsLeaveOutYInTwoDimensions) {
  const Grid grid{.shape = {11, 1, 6}, .spacing = {20, 1, 20}, .origin = {500000.5, 0, 0}};
  EXPECT_EQ(Describe(grid), "11 x 6 nodes, 20 m apart");
  EXPECT_EQ(Describe(grid.Bounds(), 2), "x 500000.5 to 500200.5 m, z 0 to 100 m");
  EXPECT_EQ(DescribeNode(grid, 7), "node [1, 1] (x = 500020.5 m, z = 20 m)");
}

}  // namespace
}  // namespace fwi
