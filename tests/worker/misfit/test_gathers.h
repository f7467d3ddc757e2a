#pragma once

#include <cmath>
#include <functional>
#include <numbers>
#include <random>
#include <vector>

#include "worker/misfit/misfit.h"

namespace fwi {

inline double RickerAt(double peak_hz, double t) {
  const double a = std::pow(std::numbers::pi * peak_hz * t, 2);
  return (1 - 2 * a) * std::exp(-a);
}

inline std::vector<Point> EvenSpread(int traces, double spacing) {
  std::vector<Point> receivers;
  receivers.reserve(traces);
  for (int k = 0; k < traces; ++k) receivers.push_back({k * spacing, 0, 0});
  return receivers;
}

/// A gather whose source is at the origin, with `value(receiver, t)` in each sample.
inline Gather Sampled(const std::vector<Point>& receivers, const TimeAxis& time,
                      const std::function<double(const Point&, double)>& value) {
  Gather gather = Gather::Silent({}, receivers, time);
  for (int k = 0; k < gather.traces(); ++k) {
    for (int i = 0; i < time.samples; ++i) {
      gather.Trace(k)[i] = static_cast<float>(value(receivers[k], time.At(i)));
    }
  }
  return gather;
}

inline Gather OneTrace(std::vector<float> samples, double dt) {
  return {{}, {Point{}}, {static_cast<int>(samples.size()), dt, 0}, std::move(samples)};
}

/// Uniform between `low` and `high`, and the same on every standard library.
inline Gather UniformNoise(const std::vector<Point>& receivers, const TimeAxis& time, double low,
                           double high, unsigned seed) {
  std::mt19937 random(seed);
  return Sampled(receivers, time,
                 [&](const Point&, double) { return low + (high - low) * random() / 0x1p32; });
}

/// A direct wave and a reflection of 5 Hz in a medium of this velocity, fading with offset.
inline Gather TwoEvents(const std::vector<Point>& receivers, const TimeAxis& time,
                        double velocity) {
  return Sampled(receivers, time, [&](const Point& receiver, double t) {
    const double offset = std::hypot(receiver[kX], receiver[kY]);
    return (RickerAt(5, t - 0.3 - offset / velocity) -
            0.5 * RickerAt(5, t - std::hypot(offset, 1800.0) / velocity)) /
           std::sqrt(1 + offset / 200);
  });
}

struct Measured : MisfitResult {
  Gather adjoint;
};

inline Measured Measure(const MisfitOptions& options, const Gather& synthetic,
                        const Gather& observed, std::span<const float> anchor = {},
                        int threads = 1) {
  Gather adjoint;
  MisfitResult result =
      MakeMisfit(options, threads)->Evaluate(synthetic, observed, anchor, adjoint);
  return {std::move(result), std::move(adjoint)};
}

/// The misfit between a 5 Hz Ricker and itself delayed by 0, step, 2 step, ... last.
inline std::vector<double> MisfitAgainstDelay(const MisfitOptions& options, double step,
                                              double last) {
  const auto delayed = [](double delay) {
    return Sampled({Point{}}, {300, 0.01, 0},
                   [&](const Point&, double t) { return RickerAt(5, t - 1.2 - delay); });
  };
  std::vector<double> values;
  for (int n = 0; n <= std::lround(last / step); ++n) {
    values.push_back(Measure(options, delayed(n * step), delayed(0)).value);
  }
  return values;
}

}  // namespace fwi
