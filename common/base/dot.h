#pragma once

#include <cstddef>
#include <span>

namespace fwi {

/// Accumulated in double, in one fixed order.
inline double Dot(std::span<const float> a, std::span<const float> b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += double{a[i]} * b[i];
  return sum;
}

}  // namespace fwi
