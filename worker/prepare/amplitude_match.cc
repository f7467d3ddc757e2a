#include "worker/prepare/amplitude_match.h"

#include <algorithm>
#include <cmath>

#include "common/signal/order_statistics.h"
#include "worker/prepare/cleaning.h"

namespace fwi {

double MatchingGain(const Gather& synthetic, const Gather& observed) {
  struct Energies {
    double distance;
    double observed;
    double synthetic;
  };
  std::vector<Energies> traces;
  for (int k = 0; k < observed.traces(); ++k) {
    if (observed.IsDead(k) || synthetic.IsDead(k)) continue;
    traces.push_back(
        {std::hypot(observed.Offset(k), observed.receivers[k][kZ] - observed.source[kZ]),
         std::pow(Rms(observed.Trace(k)), 2), std::pow(Rms(synthetic.Trace(k)), 2)});
  }
  if (traces.empty()) return 1;
  // The six nearest, and any that are not much further: in transmission that is most of them.
  std::ranges::stable_sort(traces, {}, &Energies::distance);
  const double reach = 1.4 * traces[std::min<std::size_t>(5, traces.size() - 1)].distance;
  std::erase_if(traces, [&](const Energies& trace) { return trace.distance > reach; });

  std::vector<double> levels(traces.size());
  std::ranges::transform(traces, levels.begin(), &Energies::observed);
  const double cap = Quantile(std::move(levels), 0.75);
  double wanted = 0;
  double modelled = 0;
  for (const Energies& trace : traces) {
    const double weight = std::min(1.0, cap / trace.observed);
    wanted += weight * trace.observed;
    modelled += weight * trace.synthetic;
  }
  return std::sqrt(wanted / modelled);
}

}  // namespace fwi
