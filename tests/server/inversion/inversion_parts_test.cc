#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "common/grid/resampler.h"
#include "server/inversion/illumination.h"
#include "server/inversion/parameterisation.h"
#include "server/inversion/shot_sampler.h"
#include "server/inversion/stencil.h"
#include "tests/support/property.h"
#include "tests/support/random_values.h"

namespace fwi {
namespace {

std::vector<Candidate> ShotLine(int shots) {
  std::vector<Candidate> survey(shots);
  for (int shot = 0; shot < shots; ++shot) survey[shot] = {shot, {25.0 * shot, 0, 5}};
  return survey;
}

TEST(ShotSampler, SpreadsEachBatchOverTheSurvey) {
  ShotSampler sampler{.seed = 3};
  for (int batch = 0; batch < 20; ++batch) {
    std::vector<int> shots = sampler.Draw(ShotLine(64), 8);
    std::ranges::sort(shots);
    for (int k = 0; k < 8; ++k) EXPECT_EQ(shots[k] / 8, k);
  }
}

TEST(ShotSampler, DrawsEveryShotBeforeAnyAgainWhateverTheBatchSizes) {
  CheckProperty([] {
    const std::vector<Candidate> survey = ShotLine(AnyFrom(1, 30));
    ShotSampler sampler{.seed = AnyFrom(-5, 1000)};
    std::vector<std::size_t> times(survey.size());
    std::size_t drawn = 0;
    for (int batch = 0; batch < 20; ++batch) {
      const int size = AnyFrom(1, 35);
      const std::vector<int> shots = sampler.Draw(survey, size);
      RC_ASSERT(std::set(shots.begin(), shots.end()).size() ==
                std::min<std::size_t>(size, survey.size()));
      for (const int shot : shots) RC_ASSERT(times[shot]++ == drawn++ / survey.size());
    }
  });
}

TEST(ShotSampler, RepeatsFromItsSeed) {
  const std::vector<Candidate> survey = ShotLine(50);
  EXPECT_EQ(ShotSampler{.seed = 7}.Draw(survey, 10), ShotSampler{.seed = 7}.Draw(survey, 10));
  EXPECT_NE(ShotSampler{.seed = 7}.Draw(survey, 10), ShotSampler{.seed = 8}.Draw(survey, 10));
}

TEST(Stencil, FillsFromTheNearestLitNodeOfTheSameSlice) {
  CheckProperty([] {
    const Grid grid{.shape = {AnyFrom(2, 12), AnyFrom(1, 9), 3}, .spacing = {10, 17, 5}};
    const std::vector<float> light = RandomValues(grid.size(), AnyFrom(0, 999), 0, 1);
    std::vector<std::uint8_t> fixed(grid.size());
    for (std::size_t node = 0; node < grid.size(); node += 3) fixed[node] = 1;
    std::vector<float> vp(grid.size());
    std::iota(vp.begin(), vp.end(), 0);
    CutToStencil(grid, light, 0.85, fixed, vp, 1);

    const auto distance = [&](std::size_t a, std::size_t b) {
      return std::hypot(10 * (grid.Node(a)[kX] - grid.Node(b)[kX]),
                        17 * (grid.Node(a)[kY] - grid.Node(b)[kY]));
    };
    for (std::size_t node = 0; node < grid.size(); ++node) {
      float brightest = 0;
      for (std::size_t other = node % 3; other < grid.size(); other += 3)
        brightest = std::max(brightest, light[other]);
      double least = fixed[node] != 0 ? 0 : INFINITY;
      for (std::size_t other = node % 3; other < grid.size(); other += 3) {
        if (light[other] >= 0.85 * brightest) least = std::min(least, distance(node, other));
      }
      const auto source = static_cast<std::size_t>(vp[node]);
      RC_ASSERT(source % 3 == node % 3);
      RC_ASSERT(distance(node, source) == least);
    }
  });
}

TEST(Stencil, OfEquallyNearNodesTakesTheNearestInXAndThenTheFirst) {
  const Grid grid{.shape = {5, 5, 1}};
  const auto source_of_centre = [&](const std::vector<std::array<int, 2>>& lit) {
    std::vector<float> light(grid.size());
    for (const auto [x, y] : lit) light[grid.Index(x, y, 0)] = 1;
    std::vector<float> values(grid.size());
    std::iota(values.begin(), values.end(), 0);
    EXPECT_EQ(CutToStencil(grid, light, 0.5, std::vector<std::uint8_t>(grid.size()), values, 1),
              grid.size() - lit.size());
    return grid.Node(static_cast<std::size_t>(values[grid.Index(2, 2, 0)]));
  };
  EXPECT_EQ(source_of_centre({{0, 1}, {3, 4}, {4, 3}}), (std::array{3, 4, 0}));
  EXPECT_EQ(source_of_centre({{1, 0}, {1, 4}, {3, 0}}), (std::array{1, 0, 0}));
}

TEST(Stencil, AFastNodeIsNoDarkerThanASlowOneUnderTheSameWaves) {
  const std::vector<float> vp{1500, 4500};
  ExactSum source;
  ExactSum receiver;
  source.Add(std::vector{std::pow(1500, -6), std::pow(4500, -6)});
  receiver.Add(std::vector{7.0, 7.0});
  const std::vector<float> light =
      AddIllumination(Share({1, 1}), TwoWayIllumination(source, receiver, vp, {}), vp, {}).Copy();
  EXPECT_FLOAT_EQ(light[0], 2);
  EXPECT_FLOAT_EQ(light[1], 2);
}

const ParameterBlock kVelocityBlock{"vp", "gradient", 1, 0, 9000, Resampler::Mean::kInverseSquare};

TEST(Parameterisation, ASecondBlockHasItsOwnScaleBoundsAndGradient) {
  const Grid grid{.shape = {2, 1, 2}};
  const EarthModel earth{.medium = {.grid = grid,
                                    .vp = Share({1500, 2000, 1500, 2100}),
                                    .rho = {.values = Share({1000, 1800, 1000, 1900})}},
                         .fixed = {1, 0, 1, 0}};
  const Parameterisation parameters({kVelocityBlock, {"rho", "by_rho", 0.5, 900, 3000}}, earth,
                                    nullptr, grid);
  std::vector<float> x = CopyOf(parameters.StartUnknowns());
  EXPECT_EQ(x, (std::vector<float>{1500, 2000, 1500, 2100, 2000, 3600, 2000, 3800}));
  EXPECT_EQ(parameters.Bounds()[1].upper, 6000);

  x[1] = 2050;
  x[7] = 4000;
  const OwnedMedium medium = parameters.MediumAt(Share(x));
  EXPECT_EQ(CopyOf(medium.vp), (std::vector<float>{1500, 2050, 1500, 2100}));
  EXPECT_EQ(CopyOf(medium.rho.values), (std::vector<float>{1000, 1800, 1000, 2000}));
  EXPECT_EQ(CopyOf(parameters.ModelAt(Share(x))),
            (std::vector<float>{1500, 2050, 1500, 2100, 1000, 1800, 1000, 2000}));

  NamedSums sums;
  sums["gradient"].Add(std::vector{4.0, 8.0, 12.0, 16.0});
  sums["by_rho"].Add(std::vector{40.0, 80.0, 120.0, 160.0});
  EXPECT_EQ(parameters.Gradient(sums, 4).Copy(), (std::vector<float>{0, 2, 0, 4, 0, 10, 0, 20}));
}

TEST(Parameterisation, AnUpdateKeepsTheInputsDetailAndItsWater) {
  const Grid fine{.shape = {61, 1, 61}, .spacing = {10, 1, 10}};
  EarthModel earth{.medium = {.grid = fine, .vp = Share(RandomValues(fine.size(), 1, 2400, 2600))}};
  for (std::size_t node = 0; node < fine.size(); ++node)
    earth.fixed.push_back(fine.Node(node)[kZ] < 7);
  const Grid coarse = Respaced(fine, std::array{25.0});
  const Parameterisation stage({kVelocityBlock}, earth, nullptr, coarse);
  EXPECT_EQ(CopyOf(stage.ModelAt(stage.StartUnknowns())), CopyOf(earth.medium.vp));

  const auto bump = [](const Grid& grid, std::size_t node) {
    const auto [x, y, z] = grid.Node(node);
    return 200 * std::exp(-(std::pow(grid.Coordinate(kX, x) - 300, 2) +
                            std::pow(grid.Coordinate(kZ, z) - 300, 2)) /
                          9000);
  };
  std::vector<float> target = CopyOf(stage.StartUnknowns());
  for (std::size_t node = 0; node < target.size(); ++node)
    target[node] += static_cast<float>(bump(coarse, node));
  const std::vector<float> model = CopyOf(stage.ModelAt(Share(target)));
  for (std::size_t node = 0; node < model.size(); ++node) {
    const float start = (*earth.medium.vp)[node];
    ASSERT_NEAR(model[node], earth.fixed[node] != 0 ? start : start + bump(fine, node),
                earth.fixed[node] != 0 ? 0 : 8);
  }
  EXPECT_LT(RelativeDifference(Resampler(fine, coarse).ApplyToVelocity(model), target), 1e-4);
}

}  // namespace
}  // namespace fwi
