#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace fwi {

/// The element that `fraction` of the values lie below; 0 when there is none.
template <typename Real>
Real Quantile(std::vector<Real> values, double fraction) {
  if (values.empty()) return 0;
  const auto rank = static_cast<std::size_t>(fraction * static_cast<double>(values.size()));
  const auto chosen = values.begin() + std::min(rank, values.size() - 1);
  std::nth_element(values.begin(), chosen, values.end());
  return *chosen;
}

template <typename Real>
Real Median(std::vector<Real> values) {
  return Quantile(std::move(values), 0.5);
}

}  // namespace fwi
