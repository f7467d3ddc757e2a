#pragma once

#include <vector>

#include "common/survey/gather.h"

namespace fwi {

/// Scales a synthetic gather f to the energy of the observed one g:
///   f' = gain f,   gain^2 = sum of w_k |g_k|^2 / sum of w_k |f_k|^2   over traces k.
/// Energies do not care about phase, so the gain is right even when the traces are cycle-skipped.
/// The weights w_k keep any one trace from counting more than the upper quartile does.
class AmplitudeMatch {
 public:
  /// Scales `synthetic` in place.
  AmplitudeMatch(Gather& synthetic, const Gather& observed);

  double gain() const { return gain_; }

  /// Turns dJ/df' into dJ/df / gain, given the scaled gather. The gain is left to the caller, in
  /// whose doubles it cannot overflow.
  void Backpropagate(const Gather& scaled, Gather& adjoint_source) const;

 private:
  std::vector<double> trace_weights_;
  double observed_energy_ = 0;
  double gain_ = 1;
  bool active_ = false;
};

}  // namespace fwi
