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
    for (const ExactSum& group : groups)
      grouped.Merge({group.top(), {group.digits().begin(), group.digits().end()}});
    RC_ASSERT(grouped.Values() == in_order.Values());
  });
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
