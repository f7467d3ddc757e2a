#pragma once

#include <array>
#include <string_view>

#include "common/survey/gather.h"

namespace fwi {

enum class Normalization { kNone, kTrace, kLocal };

/// As in a job file, in the order of the enumerators.
inline constexpr std::array<std::string_view, 3> kNormalizationNames{"none", "trace", "local"};

/// An empty name stands for "none", as an absent key does.
Normalization NormalizationNamed(std::string_view name);

/// Applies a selection's weights w = a s to a gather f, where a is the largest weight of a trace,
/// and then takes its amplitudes out. With u = s f and the energy E = dt sum of u^2:
///
///   kNone   w f
///   kTrace  a u / sqrt(E)
///   kLocal  w u / sqrt(the energy of u within `window` + E / 1000)
class Normalizer {
 public:
  /// `weights` must outlive it. `window` is in seconds.
  Normalizer(Normalization kind, double window, const Gather& weights)
      : kind_(kind), window_(window), weights_(weights) {}

  /// The result does not depend on the scale of any trace.
  Gather Observed(const Gather& gather) const { return Apply(gather, false); }
  /// A trace whose arrivals miss the selection stays faint, so that rounding is not raised to the
  /// level of data.
  Gather Synthetic(const Gather& gather) const { return Apply(gather, true); }
  /// Turns dJ/d(Synthetic(gather)) into dJ/d(gather).
  Gather Transpose(const Gather& gather, Gather adjoint_source) const;

 private:
  Gather Apply(const Gather& gather, bool floored) const;

  Normalization kind_;
  double window_;
  const Gather& weights_;
};

}  // namespace fwi
