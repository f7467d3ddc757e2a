#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "server/optimizer/descent.h"
#include "server/optimizer/smoothing.h"
#include "tests/support/random_values.h"
#include "tests/support/scratch_folder.h"

namespace fwi {
namespace {

using Objective = std::function<Iterate(const SharedArray&)>;

Iterate Rosenbrock(const SharedArray& point) {
  const double x = (*point)[0];
  const double y = (*point)[1];
  return {point, std::pow(1 - x, 2) + 100 * std::pow(y - x * x, 2),
          Share({static_cast<float>(-2 * (1 - x) - 400 * x * (y - x * x)),
                 static_cast<float>(200 * (y - x * x))})};
}

DescentOptions Within(std::size_t size, float lower, float upper, std::optional<int> memory = 5) {
  return {{{size, lower, upper}}, memory, [](std::vector<float>&) {}};
}

Descent Minimise(const Objective& objective, std::vector<float> start,
                 const DescentOptions& options, int iterations) {
  Descent descent{.current = objective(Share(std::move(start))), .first_step = 0.1};
  for (int done = 0; done < iterations && descent.ComputeDirection(options); ++done) {
    const double before = descent.current.value;
    Descent::Verdict verdict = Descent::Verdict::kRetry;
    while (verdict == Descent::Verdict::kRetry)
      verdict = descent.AcceptOrShrinkStep(objective(descent.Trial(options)), options);
    if (verdict == Descent::Verdict::kStalled) break;
    EXPECT_LT(descent.current.value, before);
  }
  return descent;
}

TEST(Descent, BothOptimisersSolveRosenbrock) {
  for (const std::optional<int> memory : {std::optional(5), std::optional<int>()}) {
    const Descent descent = Minimise(Rosenbrock, {-1.2F, 1}, Within(2, -5, 5, memory), 80);
    EXPECT_LT(RelativeDifference(*descent.current.x, std::vector{1, 1}), 1e-3);
  }
}

TEST(Descent, StopsOnTheBoundThatHoldsIt) {
  const Descent descent = Minimise(Rosenbrock, {-1.2F, 0}, Within(2, -2, 0.5), 80);
  EXPECT_EQ((*descent.current.x)[0], 0.5);
  EXPECT_NEAR((*descent.current.x)[1], 0.25, 1e-3);
}

TEST(Descent, ASmoothStepLiftsANodeOffTheBoundWithItsNeighbours) {
  DescentOptions options = Within(5, 0, 100);
  options.precondition = [](std::vector<float>& values) {
    Smooth({.shape = {5, 1, 1}, .spacing = {1, 1, 1}}, {20, 0, 0}, {}, values);
  };
  Descent descent{.current = {Share({0, 0, 0, 0, 0}), 1, Share({-1, -1, 0.2, -1, -1})},
                  .first_step = 10};
  ASSERT_TRUE(descent.ComputeDirection(options));
  const SharedArray trial = descent.Trial(options);
  for (const float value : *trial) EXPECT_NEAR(value, 10, 0.1);

  // Where the smoothed gradient points out of the bounds, the other nodes still move.
  descent.current.gradient = Share({-1, -1, 9, -1, -1});
  ASSERT_TRUE(descent.ComputeDirection(options));
  EXPECT_EQ((*descent.Trial(options))[2], 0);
  EXPECT_NEAR((*descent.Trial(options))[0], 10, 0.1);
}

TEST(Descent, AHardPressedNodeDoesNotSendItsNeighbourOnAFlatDetour) {
  DescentOptions options = Within(3, 0, 100);
  options.precondition = [](std::vector<float>& v) {
    v = {v[0] + v[1] / 2, v[0] / 2 + v[1], v[2]};
  };
  Descent descent{.current = {Share({0, 50, 50}), 1, Share({1000, 0, 1})}, .first_step = 10};
  ASSERT_TRUE(descent.ComputeDirection(options));
  EXPECT_EQ(CopyOf(descent.Trial(options)), (std::vector<float>{0, 50, 40}));
}

TEST(Descent, FirstTrialHasTheAskedSizeInAnyUnit) {
  for (const float unit : {1e-12F, 1e12F}) {
    Descent descent{.current = {Share({2000, 2000}), 5.0 * unit, Share({unit, -3 * unit})},
                    .first_step = 30};
    ASSERT_TRUE(descent.ComputeDirection(Within(2, 1000, 5000)));
    EXPECT_EQ(CopyOf(descent.Trial(Within(2, 1000, 5000))), (std::vector<float>{1990, 2030}));
  }
}

TEST(Descent, AFailedTrialIsARejectedStep) {
  int failures = 0;
  const Objective fragile = [&](const SharedArray& point) {
    const float x = (*point)[0];
    if (x > 0.02F) {
      ++failures;
      return Iterate{point, NAN};
    }
    return Iterate{point, std::pow(x - 0.01, 2), Share({2 * (x - 0.01F)})};
  };
  EXPECT_NEAR((*Minimise(fragile, {0}, Within(1, -5, 5), 10).current.x)[0], 0.01, 1e-6);
  EXPECT_GT(failures, 0);
}

TEST(Descent, AcceptsADecreaseAtTheLongestStep) {
  const Objective slope = [](const SharedArray& point) {
    return Iterate{point, -(*point)[0], Share({-1})};
  };
  EXPECT_EQ(Minimise(slope, {0}, Within(1, 0, 8), 1).last_step, 2);
}

TEST(Descent, EachBlockKeepsToItsOwnBoundsWithTheSameBytesOnDiskAndOnAnyThreads) {
  // A bowl whose bottom lies outside some of the bounds. The blocks part within a piece.
  constexpr std::size_t kFirstBlock = 150'001;
  const std::vector<float> bottom = RandomValues(2 * kFirstBlock, 1, -2, 2);
  const auto bowl = [&](const Workspace& workspace) {
    const Objective objective = [&](const SharedArray& point) {
      std::vector<float> gradient(bottom.size());
      double value = 0;
      for (std::size_t i = 0; i < bottom.size(); ++i) {
        const float away = (*point)[i] - bottom[i];
        gradient[i] = static_cast<float>(1 + i % 3) * away;
        value += 0.5 * gradient[i] * away;
      }
      return Iterate{point, value, workspace.Keep(std::move(gradient))};
    };
    DescentOptions options = Within(kFirstBlock, -1, 3, 3);
    options.blocks.push_back({kFirstBlock, -3, 0.5});
    options.workspace = workspace;
    return Minimise(objective, std::vector<float>(bottom.size()), options, 12);
  };
  const std::vector<float> reached = CopyOf(bowl({}).current.x);
  for (std::size_t i = 0; i < bottom.size(); ++i) {
    ASSERT_NEAR(reached[i],
                i < kFirstBlock ? std::max(bottom[i], -1.0F) : std::min(bottom[i], 0.5F), 0.02);
  }
  const ScratchFolder scratch;
  const Descent paged = bowl({3, scratch.path()});
  EXPECT_TRUE(CopyOf(paged.current.x) == reached);
  EXPECT_EQ(scratch.Files(), 1 + 2 * 3) << "the gradient, and the pairs that the memory holds";
}

TEST(QuasiNewton, FullMemoryEqualsTheDenseBfgsUpdate) {
  constexpr std::size_t kSize = 6;
  std::vector<CurvaturePair> pairs;
  std::vector<std::vector<double>> inverse(kSize, std::vector<double>(kSize));
  for (unsigned k = 0; k < 4; ++k) {
    const std::vector<float> s = RandomValues(kSize, k);
    std::vector<float> y = s;
    for (std::size_t i = 0; i < kSize; ++i) y[i] *= static_cast<float>(1 + i);
    pairs.push_back({Share(s), Share(y), Inner(s, y)});
    const double sy = Inner(s, y);
    std::vector<double> hy(kSize);
    for (std::size_t i = 0; i < kSize; ++i) {
      if (k == 0) inverse[i][i] = sy / Inner(y, y);
      hy[i] = Inner(inverse[i], y);
    }
    for (std::size_t i = 0; i < kSize; ++i) {
      for (std::size_t j = 0; j < kSize; ++j) {
        inverse[i][j] +=
            (sy + Inner(y, hy)) * s[i] * s[j] / (sy * sy) - (hy[i] * s[j] + s[i] * hy[j]) / sy;
      }
    }
  }
  const std::vector<float> gradient = RandomValues(kSize, 9);
  const std::vector<float> direction =
      InverseHessian(pairs, [](std::vector<float>&) {}, true, {}).Direction(gradient);
  for (std::size_t i = 0; i < kSize; ++i)
    EXPECT_NEAR(direction[i], -Inner(inverse[i], gradient), 1e-5);
}

TEST(Smoothing, SpreadsAnImpulseLikeAGaussianOfTheAskedWidths) {
  const Grid grid{.shape = {101, 1, 81}, .spacing = {20, 1, 10}};
  std::vector<float> values(grid.size());
  values[grid.Index(50, 0, 40)] = 1;
  Smooth(grid, {160, 0, 50}, {}, values);
  std::array<double, 2> variance{};
  for (std::size_t i = 0; i < values.size(); ++i) {
    variance[0] += values[i] * std::pow(20.0 * (grid.Node(i)[kX] - 50), 2);
    variance[1] += values[i] * std::pow(10.0 * (grid.Node(i)[kZ] - 40), 2);
  }
  EXPECT_NEAR(std::sqrt(variance[0]), 160, 0.5);
  EXPECT_NEAR(std::sqrt(variance[1]), 50, 0.5);
  EXPECT_NEAR(values[grid.Index(50, 0, 40)] * 2 * std::numbers::pi * 8 * 5, 1, 0.13);
}

TEST(Smoothing, MovesHeavyEdgesAsFarAsTheirNeighbours) {
  const Grid grid{.shape = {9, 7, 8}, .spacing = {20, 20, 10}};
  const EdgeMass edges{{{5, 3}, {4, 4}, {1, 7}}};
  const std::vector<float> scale = RandomValues(grid.size(), 1, 0.5, 3);
  std::vector<float> folded(grid.size(), 1);  // A gradient of 1 in every cell, the sponge's too.
  for (std::size_t node = 0; node < folded.size(); ++node) {
    for (const int axis : grid.axes()) {
      const int at = grid.Node(node)[axis];
      if (at == 0 || at == grid.shape[axis] - 1) folded[node] *= edges[axis][at == 0 ? 0 : 1];
    }
  }
  for (const double width : {0.0, 30.0, 500.0}) {
    const auto smoothed = [&](std::vector<float> values) {
      Smooth(grid, {width, width, width}, scale, values, edges);
      return values;
    };
    EXPECT_LT(RelativeDifference(smoothed(folded), std::vector<float>(grid.size(), 1)), 1e-6);
    const std::vector<float> a = RandomValues(grid.size(), 2);
    const std::vector<float> b = RandomValues(grid.size(), 3);
    EXPECT_NEAR(Inner(smoothed(a), b), Inner(a, smoothed(b)), 1e-5);
  }
}

TEST(Smoothing, SolvesEveryLineAsIfItWereAloneOnAnyThreads) {
  const Grid grid{.shape = {67, 61, 71}, .spacing = {20, 20, 10}};
  const std::vector<float> scale = RandomValues(grid.size(), 1, 0.5, 3);
  const std::vector<float> rough = RandomValues(grid.size(), 2);
  for (const int axis : grid.axes()) {
    std::array<double, 3> width{};
    width[axis] = 30;
    std::vector<float> smooth = rough;
    Smooth(grid, width, scale, smooth, kPlainEdges, 3);
    const Grid line{.shape = {grid.shape[axis], 1, 1}, .spacing = {grid.spacing[axis], 1, 1}};
    for (std::size_t through = grid.size() - 1; through < grid.size(); through -= 997) {
      const auto along = [&](const std::vector<float>& values) {
        std::vector<float> part;
        std::array<int, 3> at = grid.Node(through);
        for (at[axis] = 0; at[axis] < grid.shape[axis]; ++at[axis])
          part.push_back(values[grid.Index(at[kX], at[kY], at[kZ])]);
        return part;
      };
      std::vector<float> alone = along(rough);
      Smooth(line, {30, 0, 0}, along(scale), alone);
      ASSERT_EQ(along(smooth), alone) << "axis " << axis << ", node " << through;
    }
  }
}

TEST(Smoothing, StaysSymmetricWhenTheWidthVaries) {
  const Grid grid{.shape = {9, 7, 8}, .spacing = {20, 20, 10}};
  const std::vector<float> scale = RandomValues(grid.size(), 1, 0.5, 3);
  const std::vector<float> a = RandomValues(grid.size(), 2);
  const std::vector<float> b = RandomValues(grid.size(), 3);
  const auto smoothed = [&](std::vector<float> values) {
    Smooth(grid, {30, 20, 10}, scale, values);
    return values;
  };
  EXPECT_NEAR(Inner(smoothed(a), b), Inner(a, smoothed(b)), 1e-5);
  EXPECT_GT(Inner(smoothed(a), a), 0);
  EXPECT_LT(RelativeDifference(smoothed(std::vector<float>(grid.size(), 2)),
                               std::vector<float>(grid.size(), 2)),
            1e-6);
}

}  // namespace
}  // namespace fwi
