#include "common/grid/resampler.h"

#include <cmath>

#include "tests/support/property.h"
#include "tests/support/random_values.h"

namespace fwi {
namespace {

TEST(Resampler, TransposeIsExactAndConstantsSurvive) {
  CheckProperty([] {
    const Grid from{.shape = {AnyFrom(2, 9), AnyFrom(1, 4), AnyFrom(2, 9)},
                    .spacing = {10, 10, 10}};
    const Grid to = Respaced(from, std::array{1.0 * AnyFrom(4, 45)});
    const Resampler resampler(from, to);
    const std::vector<float> x = RandomValues(from.size(), 1);
    const std::vector<double> y = RandomValues<double>(to.size(), 2);
    RC_ASSERT(std::abs(Inner(resampler.Apply(x), y) - Inner(x, resampler.Transpose(y))) < 1e-4);
    for (const float value : resampler.Apply(std::vector<float>(from.size(), 3)))
      RC_ASSERT(std::abs(value - 3) < 1e-5);
    RC_ASSERT(to.Bounds().Contains(from.Bounds(), 1e-6));
  });
}

TEST(Resampler, ThreadsChangeNoByte) {
  const Grid from{.shape = {71, 67, 61}, .spacing = {10, 10, 10}};
  const Grid to = Respaced(from, std::array{23.0, 17.0, 8.0});
  const std::vector<float> vp = RandomValues(from.size(), 1, 1500, 4000);
  EXPECT_TRUE(Resampler(from, to, 3).ApplyToVelocity(vp) ==
              Resampler(from, to).ApplyToVelocity(vp));
}

TEST(Resampler, RefiningInterpolatesLinearly) {
  const Grid from{.shape = {2, 1, 2}, .spacing = {40, 1, 40}};
  const Grid to = Respaced(from, std::array{10.0, 20.0});
  EXPECT_FLOAT_EQ(Resampler(from, to).Apply(std::vector<float>{0, 4, 40, 44})[to.Index(1, 0, 1)],
                  12);
}

TEST(Resampler, ThinLayersAverageByTheirSlownessSquared) {
  const Grid from{.shape = {2, 1, 41}, .spacing = {10, 1, 5}};
  std::vector<float> vp(from.size());
  for (std::size_t i = 0; i < vp.size(); ++i) vp[i] = i % 2 == 0 ? 1500 : 3000;
  const Grid to = Respaced(from, std::array{10.0, 50.0});
  EXPECT_NEAR(Resampler(from, to).ApplyToVelocity(vp)[2], std::sqrt(2 / (1 / 2.25e6 + 1 / 9e6)),
              0.01);
}

}  // namespace
}  // namespace fwi
