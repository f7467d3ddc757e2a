#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "common/grid/grid.h"

namespace fwi {

/// Sample i lies at start + i * dt seconds after the shot.
struct TimeAxis {
  int samples = 0;
  double dt = 0;
  double start = 0;

  double At(int sample) const { return start + sample * dt; }
  double end() const { return At(samples - 1); }

  bool operator==(const TimeAxis&) const = default;
};

/// One signal with its time axis, such as a wavelet. It is zero outside the axis.
struct Signal {
  TimeAxis time;
  std::vector<double> values;
};

/// The traces of one source, one after the other.
struct Gather {
  Point source{};
  std::vector<Point> receivers;
  TimeAxis time;
  std::vector<float> samples;

  /// A gather of zeros.
  static Gather Silent(const Point& source, std::vector<Point> receivers, const TimeAxis& time);
  /// Zeros with this gather's geometry and time axis.
  Gather SilentCopy() const { return Silent(source, receivers, time); }

  int traces() const { return static_cast<int>(receivers.size()); }
  std::span<float> Trace(int trace) { return std::span(samples).subspan(First(trace), Length()); }
  std::span<const float> Trace(int trace) const {
    return std::span(samples).subspan(First(trace), Length());
  }
  /// Horizontal distance from the source, in metres.
  double Offset(int trace) const { return HorizontalDistance(source, receivers[trace]); }
  /// Distance from the source in a straight line, in metres.
  double Distance(int trace) const;
  /// True when every sample of the trace is zero, which is how a dead or muted trace is marked.
  bool IsDead(int trace) const;

 private:
  std::size_t Length() const { return static_cast<std::size_t>(time.samples); }
  std::size_t First(int trace) const { return trace * Length(); }
};

}  // namespace fwi
