#pragma once

#include <random>
#include <span>
#include <vector>

namespace fwi {

template <typename Real = float>
std::vector<Real> RandomValues(std::size_t count, unsigned seed, double low = -1, double high = 1) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform(low, high);
  std::vector<Real> values(count);
  for (Real& value : values) value = static_cast<Real>(uniform(random));
  return values;
}

template <typename A, typename B>
double Inner(const A& a, const B& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += static_cast<double>(a[i]) * b[i];
  return sum;
}

/// |a - b| / |b| in the L2 norm.
template <typename A, typename B>
double RelativeDifference(const A& a, const B& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += std::pow(static_cast<double>(a[i]) - b[i], 2);
  return std::sqrt(sum / Inner(b, b));
}

}  // namespace fwi
