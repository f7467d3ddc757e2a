// What every misfit promises, whatever its formula.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <limits>
#include <string>

#include "common/base/error.h"
#include "tests/support/property.h"
#include "tests/worker/misfit/test_gathers.h"
#include "tests/worker/misfit/unlike_gathers.h"

namespace fwi {
namespace {

struct Variant {
  std::string name;
  MisfitOptions options;
  /// J is multiplied by s to this power when both gathers are multiplied by s.
  int degree;
  /// Of the adjoint source against finite differences.
  double tolerance = 2e-3;
};

void PrintTo(const Variant& variant, std::ostream* out) { *out << variant.name; }

std::vector<Variant> Variants() {
  return {
      {"L2", {}, 2},
      {"Gsot", {.type = "gsot"}, 2},
      {"GsotAuction", {.type = "gsot", .values = {{"solver", "auction"}}}, 2},
      {"GsotInitial", {.type = "gsot", .values = {{"amplitude", "initial"}}}, 2},
      {"GsotEnvelope", {.type = "gsot", .values = {{"amplitude", "envelope"}}}, 2},
      {"GsotInTime", {.type = "gsot", .values = {{"tau_time_slope", 0.2}, {"scaling", "time"}}}, 1},
      {"GsotGather", {.type = "gsot-gather"}, 2},
      {"GsotGatherAuction", {.type = "gsot-gather", .values = {{"solver", "auction"}}}, 2},
      {"W2", {.type = "w2"}, 0},
      {"W2Split", {.type = "w2", .values = {{"normalization", "split"}}}, 0},
      {"W2Square", {.type = "w2", .values = {{"normalization", "square"}}}, 0},
      {"W2Exp", {.type = "w2", .values = {{"normalization", "exp"}}}, 0},
      {"W2Global", {.type = "w2-global"}, 0},
      {"Kr", {.type = "kr"}, 1, 0.03},
      {"KrConverged", {.type = "kr", .values = {{"iterations", 500.0}}}, 1, 0.005},
  };
}

Gather Plus(Gather gather, double scale, const Gather& other) {
  for (std::size_t i = 0; i < gather.samples.size(); ++i) {
    gather.samples[i] += static_cast<float>(scale * other.samples[i]);
  }
  return gather;
}

Gather Times(double scale, const Gather& gather) {
  return Plus(gather.SilentCopy(), scale, gather);
}

double SumOfProducts(const Gather& a, const Gather& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.samples.size(); ++i) {
    sum += static_cast<double>(a.samples[i]) * b.samples[i];
  }
  return sum;
}

class EveryMisfit : public testing::TestWithParam<Variant> {
 protected:
  /// Cables along x, 400 m apart, unevenly filled and each with a gap.
  static std::vector<Point> Cables(int cables, int receivers) {
    std::vector<Point> points;
    for (int cable = 0; cable < cables; ++cable) {
      for (int k = 0; k < receivers; ++k) {
        points.push_back({50.0 * k + 7 * (k % 3) + (k > 4 ? 150 : 0), 400.0 * cable, 0});
      }
    }
    return points;
  }

  /// Noise breaks the ties at which GSOT and `split` have no derivative.
  static Gather Recorded(const std::vector<Point>& receivers, double velocity) {
    const TimeAxis time{53, 0.03, 0};
    const auto seed = static_cast<unsigned>(velocity);
    return Plus(TwoEvents(receivers, time, velocity), 0.02,
                UniformNoise(receivers, time, -1, 1, seed));
  }

  static Measured Run(const Gather& f, const Gather& g, std::span<const float> anchor = {},
                      int threads = 1) {
    return Measure(GetParam().options, f, g, anchor, threads);
  }

  Gather observed = Recorded(Cables(2, 9), 2000);
  Gather synthetic = Recorded(Cables(2, 9), 1800);
};

TEST_P(EveryMisfit, AdjointSourceMatchesFiniteDifferences) {
  const Measured here = Run(synthetic, observed);
  const Gather noise = UniformNoise(observed.receivers, observed.time, -1, 1, 3);
  for (const Gather& direction :
       {Plus(synthetic, -1, observed), Plus(Recorded(observed.receivers, 1750), 0.1, noise)}) {
    const Gather above = Plus(synthetic, 1e-4, direction);
    const Gather below = Plus(synthetic, -1e-4, direction);
    const double change =
        Run(above, observed, here.anchor).value - Run(below, observed, here.anchor).value;
    EXPECT_NEAR(SumOfProducts(here.adjoint, Plus(above, -1, below)) / change, 1,
                GetParam().tolerance);
  }
}

TEST_P(EveryMisfit, VanishesForEqualGathers) {
  const Measured apart = Run(synthetic, observed);
  const Measured equal = Run(observed, observed);
  EXPECT_LE(std::abs(equal.value), 1e-20 * apart.value);
  EXPECT_LE(SumOfProducts(equal.adjoint, equal.adjoint),
            1e-20 * SumOfProducts(apart.adjoint, apart.adjoint));
}

TEST_P(EveryMisfit, DoesNotDependOnTheAmplitudeUnit) {
  const Measured plain = Run(synthetic, observed);
  for (const double scale : {1e-12, 1e12}) {
    const Measured scaled = Run(Times(scale, synthetic), Times(scale, observed));
    EXPECT_NEAR(scaled.value / std::pow(scale, GetParam().degree) / plain.value, 1, 1e-5);
    const Gather error =
        Plus(plain.adjoint, -std::pow(scale, 1 - GetParam().degree), scaled.adjoint);
    EXPECT_LT(SumOfProducts(error, error), 1e-8 * SumOfProducts(plain.adjoint, plain.adjoint));
  }
}

TEST_P(EveryMisfit, GivesTheSameBytesOnAnyNumberOfThreads) {
  for (const auto& receivers : {Cables(1, 35), Cables(3, 12)}) {
    const Gather f = Recorded(receivers, 1900);
    const Gather g = Recorded(receivers, 2000);
    const Measured one = Run(f, g, {}, 1);
    const Measured two = Run(f, g, {}, 2);
    EXPECT_EQ(one.value, two.value);
    EXPECT_EQ(one.adjoint.samples, two.adjoint.samples);
  }
}

TEST_P(EveryMisfit, TreatsADeadTraceAsAbsent) {
  constexpr int kDead = 3;
  std::ranges::fill(observed.Trace(kDead), 0.0F);
  const Measured with = Run(synthetic, observed);
  EXPECT_TRUE(with.adjoint.IsDead(kDead));
  for (Gather* gather : {&synthetic, &observed}) {
    const auto first = gather->samples.begin() + kDead * gather->time.samples;
    gather->samples.erase(first, first + gather->time.samples);
    gather->receivers.erase(gather->receivers.begin() + kDead);
  }
  EXPECT_NEAR(with.value / Run(synthetic, observed).value, 1, 1e-9);
}

TEST_P(EveryMisfit, IsZeroWhenEveryTraceIsDead) {
  const Measured result = Run(synthetic, observed.SilentCopy());
  EXPECT_EQ(result.value, 0);
  EXPECT_EQ(result.adjoint.samples, observed.SilentCopy().samples);
}

TEST_P(EveryMisfit, DoesNotDependOnTheOrderOfTheTraces) {
  const double ordered = Run(synthetic, observed).value;
  for (Gather* gather : {&synthetic, &observed}) {
    for (const auto& [a, b] : {std::pair{1, 12}, {4, 6}, {7, 15}}) {
      std::ranges::swap_ranges(gather->Trace(a), gather->Trace(b));
      std::swap(gather->receivers[a], gather->receivers[b]);
    }
  }
  EXPECT_NEAR(Run(synthetic, observed).value / ordered, 1, 1e-9);
}

TEST_P(EveryMisfit, CopesWithSilentSyntheticsAndTinyGathers) {
  EXPECT_GT(Run(observed.SilentCopy(), observed).value, 0);
  EXPECT_GT(Run(Recorded(Cables(1, 1), 1800), Recorded(Cables(1, 1), 2000)).value, 0);
  EXPECT_GT(Run(OneTrace({1, -1}, 0.1), OneTrace({-1, 2}, 0.1)).value, 0);
  EXPECT_GT(Run(OneTrace({1, 3, 1}, 0.1), OneTrace({2, 2, 2}, 0.1)).value, 0);
  EXPECT_GE(Run(OneTrace({1}, 0.1), OneTrace({-2}, 0.1)).value, 0);
}

TEST_P(EveryMisfit, CopesWithTwoReceiversAtOnePosition) {
  const double apart = Run(synthetic, observed).value;
  observed.receivers[2] = observed.receivers[1];
  EXPECT_NEAR(Run(synthetic, observed).value / apart, 1, 0.3);
}

TEST_P(EveryMisfit, EndsWithAFiniteResultAtAnyRatioOfAmplitudes) {
  CheckProperty([] {
    const auto [f, g] = DrawUnlikeGathers(AnyFrom(1, 3), AnyFrom(1, 40));
    try {
      const Measured result = Run(f, g);
      RC_ASSERT(std::isfinite(result.value) && std::isfinite(SumOfProducts(result.adjoint, f)));
    } catch (const NumericalError& error) {
      // Some derivatives grow with the ratio, and the Monge-Ampere equation needs like densities.
      const std::string_view said = error.what();
      const MisfitOptions& options = GetParam().options;
      const bool may_overflow =
          options.type == "w2" || options.type == "w2-global" || GetParam().name == "GsotInTime";
      RC_ASSERT((may_overflow && said.starts_with("the adjoint source overflows")) ||
                said.starts_with("w2-global did not converge"));
    }
  });
}

TEST_P(EveryMisfit, EndsAtTheLimitsOfSinglePrecision) {
  constexpr float kHuge = std::numeric_limits<float>::max();
  constexpr float kTiny = std::numeric_limits<float>::denorm_min();
  const Gather huge = OneTrace({kHuge, -kHuge, 0, kHuge}, 0.004);
  const Gather tiny = OneTrace({0, kTiny, -kTiny, kTiny}, 0.004);
  for (const auto& [f, g] : {std::pair{huge, tiny}, {tiny, huge}, {huge, Times(-1, huge)}}) {
    try {
      EXPECT_TRUE(std::isfinite(Run(f, g).value));
    } catch (const NumericalError& error) {
      EXPECT_THAT(error.what(), testing::HasSubstr("amplitudes"));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, EveryMisfit, testing::ValuesIn(Variants()),
                         testing::PrintToStringParamName());

TEST(Misfit, EveryRowOfTheTableHasAVariantAbove) {
  const std::vector<Variant> variants = Variants();
  for (const MisfitRow& row : kMisfits) {
    EXPECT_TRUE(std::ranges::any_of(variants, [&](const Variant& variant) {
      return variant.options.type == row.type;
    })) << row.type;
  }
}

TEST(Misfit, NoOtherMisfitStandsInForAnUnknownNameOrChoice) {
  EXPECT_THROW(MakeMisfit({"huber"}, 1), InputError);
  EXPECT_THROW(MakeMisfit({"gsot", {{"solver", "fast"}}}, 1), std::logic_error);
  for (const MisfitRow& row : kMisfits) {
    for (const MisfitKey* key : row.keys()) {
      for (const std::string_view word : key->choices) {
        if (word.empty()) continue;
        const MisfitValues values{{std::string(key->name), std::string(word)}};
        EXPECT_NO_THROW(MakeMisfit({std::string(row.type), values}, 1)) << word;
      }
    }
  }
}

TEST(Misfit, LeastSquaresIsHalfTheIntegralOfTheSquaredResidual) {
  const Measured result = Measure({}, OneTrace({1, 5}, 0.5), OneTrace({2, 2}, 0.5));
  EXPECT_EQ(result.value, 0.25 * (1 + 9));
  EXPECT_THAT(result.adjoint.samples, testing::ElementsAre(-0.5, 1.5));
}

TEST(Misfit, NamesASampleThatIsNotFinite) {
  const Gather good = OneTrace({1, 2}, 1);
  const Gather bad = OneTrace({1, std::numeric_limits<float>::quiet_NaN()}, 1);
  const auto place = testing::HasSubstr("sample 2 of trace 1");
  EXPECT_THAT([&] { Measure({}, bad, good); }, testing::ThrowsMessage<NumericalError>(place));
  EXPECT_THAT([&] { Measure({}, good, bad); }, testing::ThrowsMessage<InputError>(place));
}

TEST(Misfit, LineMisfitsAddUpOverCablesAndRefuseAGatherWithNoGeometry) {
  for (const char* const type : {"kr", "gsot-gather", "w2-global"}) {
    const MisfitOptions options{type, {{"tau", 0.3}, {"velocity", 2000.0}, {"bound", 200.0}}};
    const auto value = [&](const std::vector<Point>& receivers) {
      return Measure(options, TwoEvents(receivers, {50, 0.03, 0}, 1800),
                     TwoEvents(receivers, {50, 0.03, 0}, 2000))
          .value;
    };
    std::vector<Point> one;
    std::vector<Point> both;
    for (int k = 0; k < 8; ++k) {
      one.push_back({50.0 * k, 100, 0});
      both.insert(both.end(), {{50.0 * k, 100, 0}, {50.0 * k, -100, 0}});
    }
    EXPECT_NEAR(value(both) / value(one), 2, 1e-9);
    EXPECT_THROW(value(std::vector<Point>(3)), InputError);
  }
}

}  // namespace
}  // namespace fwi
