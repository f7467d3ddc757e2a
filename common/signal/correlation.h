#pragma once

#include <cmath>
#include <cstddef>

namespace fwi {

/// Normalised, at zero lag; 0 when either signal is silent.
template <typename Signal>
double Correlation(const Signal& f, const Signal& g) {
  double cross = 0;
  double f_energy = 0;
  double g_energy = 0;
  for (std::size_t i = 0; i < f.size(); ++i) {
    cross += double{f[i]} * g[i];
    f_energy += double{f[i]} * f[i];
    g_energy += double{g[i]} * g[i];
  }
  const double norms = std::sqrt(f_energy) * std::sqrt(g_energy);
  return norms > 0 ? cross / norms : 0;
}

}  // namespace fwi
