#include "common/sum/exact_sum.h"

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "tests/support/property.h"
#include "tests/support/random_values.h"

namespace fwi {
namespace {

TEST(ExactSum, NeitherOrderNorGroupingChangesAByte) {
  CheckProperty([] {
    const int centre = AnyFrom(-200, 200);
    std::vector<std::vector<double>> terms(AnyFrom(1, 12));
    for (auto& term : terms) {
      const double scale = std::ldexp(1.0, centre + AnyFrom(-90, 90));
      term = RandomValues<double>(5, AnyFrom(0, 9999), -scale, scale);
    }
    ExactSum in_order;
    for (const auto& term : terms) in_order.Add(term);

    std::shuffle(terms.begin(), terms.end(), std::mt19937(AnyFrom(0, 9999)));
    std::vector<ExactSum> groups(4);
    for (const auto& term : terms) groups[AnyFrom(0, 3)].Add(term);
    ExactSum grouped;
    for (const ExactSum& group : groups) grouped.Merge(group);
    RC_ASSERT(grouped.Values() == in_order.Values());
  });
}

/// The definition, one element at a time: the two highest digits of each term, added as integers.
std::vector<double> SumOfDigits(const std::vector<std::vector<double>>& terms) {
  int top = -23;
  for (const auto& term : terms) {
    for (const double value : term) {
      while (std::abs(value) >= std::ldexp(1.0, 40 * (top + 1))) ++top;
    }
  }
  std::vector<double> sum;
  for (std::size_t i = 0; i < terms[0].size(); ++i) {
    double high = 0;
    double low = 0;
    for (const auto& term : terms) {
      double whole = 0;
      low += std::trunc(std::ldexp(std::modf(std::ldexp(term[i], -40 * top), &whole), 40));
      high += whole;
    }
    sum.push_back(std::ldexp(high, 40 * top) + std::ldexp(low, 40 * (top - 1)));
  }
  return sum;
}

TEST(ExactSum, WindowsGiveTheDigitsOfTheWholeArraysHoweverTheyAreRead) {
  CheckProperty([] {
    const std::array shape{AnyFrom(1, 9), AnyFrom(1, 6), AnyFrom(1, 200)};
    std::vector<std::vector<double>> terms(AnyFrom(1, 6));
    std::array<ExactSum, 2> groups;
    for (auto& term : terms) {
      Window window;
      for (int axis = 0; axis < 3; ++axis) {
        window.first[axis] = AnyFrom(0, shape[axis] - 1);
        window.shape[axis] = AnyFrom(0, shape[axis] - window.first[axis]);
      }
      const double scale = std::ldexp(0.7, AnyFrom(-70, 70));
      const auto values = RandomValues<double>(window.size(), AnyFrom(0, 9999), -1, 1);
      groups.at(AnyFrom(0, 1)).Add(shape, window, values, scale);
      term.resize(Window{.shape = shape}.size());
      for (int i = 0; i < std::ssize(values); ++i) {
        const int x = window.first[0] + i / window.shape[2] / window.shape[1];
        const int y = window.first[1] + i / window.shape[2] % window.shape[1];
        const int z = window.first[2] + i % window.shape[2];
        term[(x * shape[1] + y) * shape[2] + z] = values[i] * scale;
      }
    }
    ExactSum& sum = groups[0];
    sum.Merge(groups[1]);
    const std::vector<double> expected = SumOfDigits(terms);
    RC_ASSERT(sum.Values() == expected);

    std::vector<double> from_runs(sum.size());
    sum.ForEachRun([&](std::size_t first, std::span<const double> run) {
      std::ranges::copy(run, &from_runs.at(first));
    });
    RC_ASSERT(from_runs == expected);
    const int first = AnyFrom(0, static_cast<int>(sum.size()));
    std::vector<double> tail(sum.size() - first, NAN);
    sum.Read(first, tail);
    RC_ASSERT(std::ranges::equal(tail, std::span(expected).subspan(first)));
  });
}

TEST(ExactSum, ExistsOnlyWhereItsTermsReach) {
  const Window window{.first = {40'000, 50'000, 0}, .shape = {10, 10, 100}};
  ExactSum sum;
  sum.Add({100'000, 100'000, 1000}, window, std::vector(window.size(), 1.0));
  ExactSum merged;
  merged.Merge(sum);
  EXPECT_EQ(merged.size(), 10'000'000'000'000U);
  std::size_t held = 0;
  double total = 0;
  merged.ForEachRun([&](std::size_t, std::span<const double> run) {
    held += run.size();
    for (const double value : run) total += value;
  });
  EXPECT_EQ(total, 10'000);
  EXPECT_LT(held, 3 * window.size());
}

TEST(ExactSum, IsAccurateAtAnyScale) {
  for (const double scale : {1e-200, 1e-24, 1.0, 1e24, 1e200}) {
    ExactSum sum;
    long double expected = 0;
    for (const float value : RandomValues(100, 3)) {
      sum.Add(std::vector{value}, scale);
      expected += value;
    }
    EXPECT_NEAR(sum.Values()[0] / scale, static_cast<double>(expected), 100 * std::ldexp(1.0, -40))
        << scale;
  }
}

TEST(ExactSum, ATermThatIsNotFiniteLeavesItUntouched) {
  ExactSum sum;
  sum.Add(std::vector{1.0, 2.0});
  EXPECT_THROW(sum.Add(std::vector<double>{5.0, NAN}), NumericalError);
  EXPECT_EQ(sum.Values(), (std::vector{1.0, 2.0}));
}

}  // namespace
}  // namespace fwi
