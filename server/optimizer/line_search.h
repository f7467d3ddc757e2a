#pragma once

#include <optional>

namespace fwi {

/// The objective and its derivative at one distance along a line.
struct LinePoint {
  double step = 0;
  /// Not finite when the trial failed.
  double value = 0;
  double slope = 0;
};

/// Looks for a step that meets the Wolfe conditions
///   f(a) <= f(0) + 1e-4 a f'(0)   and   f'(a) >= 0.9 f'(0).
/// It is plain data, so it can be saved between any two trials.
struct LineSearch {
  enum class Verdict {
    kAccept,    ///< The trial meets both conditions, or the first at `longest`.
    kTooShort,  ///< The trial is the best so far; try `step` next.
    kTooLong,   ///< Try `step` next.
  };

  LinePoint origin;
  /// The longest step known to be too short: at first, the origin.
  LinePoint low;
  /// The shortest step known to be too long.
  std::optional<LinePoint> high;
  /// The step to try.
  double step = 0;
  double longest = 0;
  int trials = 0;

  /// Takes the result at `step`. `origin_slope` is f'(0) along the chord to the trial, which
  /// differs from `origin.slope` when bounds have bent the path.
  Verdict TakeTrial(double value, double slope, double origin_slope);

  /// True when more trials are not worth their cost.
  bool exhausted() const;
};

}  // namespace fwi
