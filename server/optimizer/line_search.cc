#include "server/optimizer/line_search.h"

#include <algorithm>
#include <cmath>

namespace fwi {
namespace {

constexpr double kSufficientDecrease = 1e-4;
constexpr double kCurvature = 0.9;
constexpr int kMostTrials = 7;

/// The minimum of the parabola with the value and slope of `low` and the value of `high`, kept
/// well inside the bracket.
double Interpolate(const LinePoint& low, const LinePoint& high) {
  const double width = high.step - low.step;
  const double rise = high.value - low.value - low.slope * width;
  if (!std::isfinite(rise)) return low.step + 0.25 * width;
  const double fraction = rise > 0 ? -low.slope * width / (2 * rise) : 0.5;
  return low.step + std::clamp(fraction, 0.1, 0.7) * width;
}

/// Where the slope would reach zero if it went on rising as it has.
double Extrapolate(const LinePoint& origin, const LinePoint& low) {
  const double risen = low.slope - origin.slope;
  return low.step * std::clamp(risen > 0 ? -origin.slope / risen : INFINITY, 2.0, 6.0);
}

}  // namespace

LineSearch::Verdict LineSearch::Judge(double value, double slope, double origin_slope) {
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
