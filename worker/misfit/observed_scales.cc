#include "worker/misfit/observed_scales.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/base/dot.h"
#include "common/base/error.h"
#include "common/signal/order_statistics.h"
#include "common/signal/spectrum.h"

namespace fwi {

std::vector<ReceiverLine> LiveReceiverLines(const Gather& observed) {
  // Dead traces still show where the cables run, so they are dropped afterwards.
  const std::vector<ReceiverLine> lines = FindReceiverLines(observed.receivers);
  if (observed.traces() > 1 && MedianSpacing(lines) == 0) {
    throw InputError(
        "all {} receivers are at the same position, and this misfit works along receiver lines. "
        "Fill in the receiver coordinates, or use l2, gsot or w2.",
        observed.traces());
  }
  std::vector<ReceiverLine> live_lines;
  for (const ReceiverLine& line : lines) {
    ReceiverLine live;
    for (int k = 0; k < line.size(); ++k) {
      if (observed.IsDead(line.traces[k])) continue;
      live.traces.push_back(line.traces[k]);
      live.positions.push_back(line.positions[k]);
    }
    if (live.size() > 0) live_lines.push_back(std::move(live));
  }
  return live_lines;
}

double DominantPeriod(const Gather& observed) {
  std::vector<double> phases;
  for (int trace = 0; trace < observed.traces(); ++trace) {
    if (!observed.IsDead(trace)) phases.push_back(PhasePerSample(observed.Trace(trace)));
  }
  Expect(!phases.empty(), "a live trace");
  const double cycles_per_sample = Median(phases) / (2 * std::numbers::pi);
  return observed.time.dt / std::max(cycles_per_sample, 1.0 / observed.time.samples);
}

double ApparentVelocity(const Gather& observed, std::span<const ReceiverLine> lines) {
  constexpr double kSlowest = 300;
  constexpr double kFastest = 6000;
  constexpr double kWater = 1500;
  std::vector<double> velocities;
  for (const ReceiverLine& line : lines) {
    for (int k = 1; k < line.size(); ++k) {
      const double distance = line.positions[k] - line.positions[k - 1];
      if (distance == 0) continue;
      const auto a = observed.Trace(line.traces[k - 1]);
      const auto b = observed.Trace(line.traces[k]);
      // A delay of one radian of the dominant frequency leaves a correlation of cos(1).
      const double correlation = Dot(a, b) / std::sqrt(Dot(a, a) * Dot(b, b));
      const double delay_phase = std::acos(std::clamp(correlation, -1.0, 1.0));
      const double radians_per_second = PhasePerSample(a) / observed.time.dt;
      velocities.push_back(delay_phase > 0 ? distance * radians_per_second / delay_phase
                                           : kFastest);
    }
  }
  return velocities.empty() ? kWater : std::clamp(Median(velocities), kSlowest, kFastest);
}

}  // namespace fwi
