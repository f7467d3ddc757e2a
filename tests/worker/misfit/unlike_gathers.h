#pragma once

#include <array>
#include <utility>

#include "tests/support/property.h"
#include "tests/worker/misfit/test_gathers.h"

namespace fwi {

/// Inside a property: a synthetic and an observed gather whose amplitudes are 1e-30 to 1e30 apart,
/// as a whole or trace by trace. Each trace is noise: steady, a burst that fades through many
/// decades, or cut off by a mute. Few levels make ties and zeros.
inline std::pair<Gather, Gather> DrawUnlikeGathers(int traces, int samples) {
  const auto draw = [&](int decades) {
    const int levels = std::array{1, 3, 100'000}[AnyFrom(0, 2)];
    Gather gather =
        UniformNoise(EvenSpread(traces, 25), {samples, 0.004, 0}, -1, 1, AnyFrom(0, 1'000'000));
    const bool uneven = AnyFrom(0, 2) == 0;
    for (int k = 0; k < traces; ++k) {
      const double scale = std::pow(10.0, uneven ? decades * AnyFrom(0, 2) / 2 : decades);
      const int shape = AnyFrom(0, 2);
      const int middle = AnyFrom(0, samples - 1);
      for (int i = 0; i < samples; ++i) {
        const double burst = std::exp(-std::pow(10.0 * (i - middle) / samples, 2));
        const double envelope = std::array{1.0, burst, i <= middle ? 1.0 : 0.0}[shape];
        float& sample = gather.Trace(k)[i];
        sample = static_cast<float>(scale * envelope * std::round(sample * levels) / levels);
      }
    }
    return gather;
  };
  const int decades = AnyFrom(-30, 30);
  const bool in_synthetic = AnyFrom(0, 1) == 0;
  return {draw(in_synthetic ? decades : 0), draw(in_synthetic ? 0 : decades)};
}

}  // namespace fwi
