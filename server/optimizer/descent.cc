#include "server/optimizer/descent.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/dot.h"

namespace fwi {
namespace {

/// No step crosses more than this much of the range between the bounds.
constexpr double kLongestShare = 0.25;
/// Against the direction that is sure to lead down: another's least decrease, and greatest length.
constexpr double kLeastSteepness = 0.3;
constexpr double kMostDetour = 30;

std::vector<float> Difference(std::span<const float> a, std::span<const float> b) {
  std::vector<float> difference(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) difference[i] = a[i] - b[i];
  return difference;
}

double LargestMagnitude(std::span<const float> values) {
  float largest = 0;
  for (const float value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

// Components that the gradient presses against a bound can sit the step out, which always leaves a
// way down (Bertsekas 1982). But they then stay behind while a smooth step lifts their neighbours,
// and speckle the model. So the plain direction, cut only where it leaves the bounds, is taken
// whenever it is steep enough.
std::vector<float> DirectionWithinBounds(const Iterate& from, std::span<const CurvaturePair> pairs,
                                         const DescentOptions& options) {
  const std::span<const float> x = *from.x;
  const std::span<const float> gradient = *from.gradient;
  const auto blocked = [&](std::size_t i, float move) {
    return (move < 0 && x[i] <= options.lower) || (move > 0 && x[i] >= options.upper);
  };
  const auto feasible_direction = [&](std::span<const float> against) {
    std::vector<float> move =
        QuasiNewtonDirection(against, pairs, options.precondition, !options.memory);
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (blocked(i, move[i])) move[i] = 0;
    }
    return move;
  };
  std::vector<float> plain = feasible_direction(gradient);
  std::vector<float> unpressed = CopyOf(from.gradient);
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (blocked(i, -gradient[i])) unpressed[i] = 0;
  }
  if (std::ranges::equal(unpressed, gradient)) return plain;
  std::vector<float> safe = feasible_direction(unpressed);
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (unpressed[i] != gradient[i]) safe[i] = 0;
  }
  const bool steep = Dot(gradient, plain) <= kLeastSteepness * Dot(gradient, safe) &&
                     LargestMagnitude(plain) <= kMostDetour * LargestMagnitude(safe);
  return steep ? plain : safe;
}

}  // namespace

bool Descent::Aim(const DescentOptions& options) {
  std::vector<float> move = DirectionWithinBounds(current, pairs, options);
  const double size = LargestMagnitude(move);
  const double slope = Dot(*current.gradient, move) / size;
  if (!(slope < 0) || !std::isfinite(slope)) {
    if (pairs.empty()) return false;
    pairs.clear();
    return Aim(options);
  }
  for (float& value : move) value = static_cast<float>(value / size);
  direction = Share(std::move(move));
  fallback = {};
  const LinePoint origin{0, current.value, slope};
  const double longest = kLongestShare * (options.upper - options.lower);
  search = {.origin = origin,
            .low = origin,
            .step = std::min(pairs.empty() ? first_step : size, longest),
            .longest = longest};
  return true;
}

SharedArray Descent::Trial(const DescentOptions& options) const {
  std::vector<float> x = CopyOf(current.x);
  for (std::size_t i = 0; i < x.size(); ++i) {
    x[i] = std::clamp(static_cast<float>(x[i] + search.step * (*direction)[i]),
                      std::min(options.lower, x[i]), std::max(options.upper, x[i]));
  }
  return Share(std::move(x));
}

Descent::Verdict Descent::Judge(const Iterate& trial, const DescentOptions& options) {
  const std::vector<float> chord = Difference(*trial.x, *current.x);
  const double step = search.step;
  const double origin_slope = Dot(*current.gradient, chord) / step;
  const double slope = trial.gradient ? Dot(*trial.gradient, chord) / step : NAN;
  const LineSearch::Verdict verdict = search.Judge(trial.value, slope, origin_slope);
  if (verdict == LineSearch::Verdict::kAccept) {
    if (pairs.empty()) {  // the step at which the slope would have reached zero
      const double ideal = slope > origin_slope ? origin_slope / (origin_slope - slope) : 1;
      first_step = step * std::clamp(ideal, 0.25, 3.0);
    }
    MoveTo(trial, options);
    return Verdict::kAccepted;
  }
  if (verdict == LineSearch::Verdict::kTooShort) fallback = trial;
  // A trial that moved nothing is lost in the rounding of x, and a shorter one will be too.
  if (!search.exhausted() && LargestMagnitude(chord) > 0) return Verdict::kRetry;
  if (fallback.x) {
    MoveTo(fallback, options);
    return Verdict::kAccepted;
  }
  if (pairs.empty()) return Verdict::kStalled;
  pairs.clear();
  first_step = std::min(first_step, last_step);
  return Aim(options) ? Verdict::kRetry : Verdict::kStalled;
}

void Descent::MoveTo(Iterate next, const DescentOptions& options) {
  std::vector<float> step = Difference(*next.x, *current.x);
  std::vector<float> change = Difference(*next.gradient, *current.gradient);
  last_step = LargestMagnitude(step);
  // A step accepted at the cap may have met no curvature; such a pair would spoil the estimate.
  if (Dot(step, change) > -1e-4 * Dot(step, *current.gradient)) {
    pairs.push_back({Share(std::move(step)), Share(std::move(change))});
  }
  if (options.memory && std::ssize(pairs) > *options.memory) pairs.erase(pairs.begin());
  current = std::move(next);
  direction = nullptr;
  fallback = {};
}

}  // namespace fwi
