#include "common/base/extremes.h"

#include <algorithm>
#include <vector>

#include "tests/support/property.h"
#include "tests/support/random_values.h"

namespace fwi {
namespace {

TEST(Extremes, MatchAPlainSearchAndMissNoNanAtAnyPlace) {
  CheckProperty([] {
    std::vector<float> values = RandomValues(AnyFrom(1, 40), AnyFrom(0, 9999));
    const auto [least, most] = std::ranges::minmax(values);
    RC_ASSERT(FindExtremes(values).low == least);
    RC_ASSERT(FindExtremes(values).high == most);

    values[AnyFrom(0, static_cast<int>(values.size()) - 1)] = NAN;
    RC_ASSERT(std::isnan(FindExtremes(values).low));
    RC_ASSERT(std::isnan(FindExtremes(values).high));
  });
}

}  // namespace
}  // namespace fwi
