#include "worker/prepare/amplitude_match.h"

#include <algorithm>
#include <cmath>

#include "common/signal/order_statistics.h"

namespace fwi {
namespace {

double InnerProduct(std::span<const float> a, std::span<const float> b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += double{a[i]} * b[i];
  return sum;
}

}  // namespace

AmplitudeMatch::AmplitudeMatch(Gather& synthetic, const Gather& observed)
    : trace_weights_(observed.traces()) {
  std::vector<double> energies(observed.traces());
  for (int k = 0; k < observed.traces(); ++k)
    energies[k] = InnerProduct(observed.Trace(k), observed.Trace(k));
  std::vector<double> live = energies;
  std::erase(live, 0.0);
  const double cap = Quantile(std::move(live), 0.75);

  double synthetic_energy = 0;
  for (int k = 0; k < observed.traces(); ++k) {
    if (energies[k] == 0) continue;
    trace_weights_[k] = std::min(1.0, cap / energies[k]);
    observed_energy_ += trace_weights_[k] * energies[k];
    synthetic_energy += trace_weights_[k] * InnerProduct(synthetic.Trace(k), synthetic.Trace(k));
  }
  active_ = synthetic_energy > 0;
  if (!active_) return;
  gain_ = std::sqrt(observed_energy_ / synthetic_energy);
  for (float& sample : synthetic.samples) sample = static_cast<float>(sample * gain_);
}

void AmplitudeMatch::Backpropagate(const Gather& scaled, Gather& adjoint_source) const {
  if (!active_) return;
  // dJ/df = gain (a - (a . f') w f' / sum of w |f'|^2), where a = dJ/df'.
  const double along = InnerProduct(adjoint_source.samples, scaled.samples) / observed_energy_;
  for (int k = 0; k < scaled.traces(); ++k) {
    const std::span<float> adjoint = adjoint_source.Trace(k);
    const std::span<const float> trace = scaled.Trace(k);
    for (std::size_t i = 0; i < trace.size(); ++i) {
      adjoint[i] = static_cast<float>(adjoint[i] - along * trace_weights_[k] * trace[i]);
    }
  }
}

}  // namespace fwi
