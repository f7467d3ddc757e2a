#include "server/optimizer/line_search.h"

#include <algorithm>
#include <cmath>

namespace fwi {
namespace {

/// The usual constants of the Wolfe conditions for quasi-Newton methods (Nocedal and Wright 2006).
constexpr double kSufficientDecrease = 1e-4;
constexpr double kCurvature = 0.9;
/// Each trial costs a gradient.
constexpr int kMostTrials = 7;
/// Shares of a bracket. After a failed trial nothing is known of its far end, so the next stays
/// near. Otherwise it keeps away from both ends, so that the bracket always shrinks.
constexpr double kShareAfterFailure = 0.25;
constexpr double kLeastShare = 0.1;
constexpr double kMostShare = 0.7;
/// A step that was too short grows enough to make progress, and not so much that it skips a cycle.
constexpr double kLeastStretch = 2;
constexpr double kMostStretch = 6;

/// The minimum of the parabola with the value and slope of `low` and the value of `high`, kept
/// well inside the bracket.
double Interpolate(const LinePoint& low, const LinePoint& high) {
  const double width = high.step - low.step;
  const double rise = high.value - low.value - low.slope * width;
  if (!std::isfinite(rise)) return low.step + kShareAfterFailure * width;
  const double fraction = rise > 0 ? -low.slope * width / (2 * rise) : 0.5;
  return low.step + std::clamp(fraction, kLeastShare, kMostShare) * width;
}

/// Where the slope would reach zero if it went on rising as it has.
double Extrapolate(const LinePoint& origin, const LinePoint& low) {
  const double risen = low.slope - origin.slope;
  return low.step *
         std::clamp(risen > 0 ? -origin.slope / risen : INFINITY, kLeastStretch, kMostStretch);
}

}  // namespace

LineSearch::Verdict LineSearch::TakeTrial(double value, double slope, double origin_slope) {
  ++trials;
  const LinePoint trial{step, value, slope};
  const bool decreased = std::isfinite(value) && std::isfinite(slope) && value < low.value &&
                         value <= origin.value + kSufficientDecrease * step * origin_slope;
  if (decreased && (slope >= kCurvature * origin_slope || step >= longest)) return Verdict::kAccept;
  if (decreased) {
    low = trial;
  } else {
    high = trial;
  }
  step = high ? Interpolate(low, *high) : std::min(longest, Extrapolate(origin, low));
  return decreased ? Verdict::kTooShort : Verdict::kTooLong;
}

bool LineSearch::exhausted() const { return trials >= kMostTrials; }

}  // namespace fwi
