#pragma once

#include <optional>
#include <vector>

#include "server/optimizer/line_search.h"
#include "server/optimizer/quasi_newton.h"

namespace fwi {

struct DescentOptions {
  /// A component that starts outside the bounds may stay there, and never moves further out.
  float lower = 0;
  float upper = 0;
  /// Curvature pairs kept. Absent: all of them, which is full BFGS.
  std::optional<int> memory;
  Preconditioner precondition;
};

struct Iterate {
  SharedArray x;
  /// Not finite when the evaluation failed; there is then no gradient.
  double value = 0;
  SharedArray gradient;
};

/// Bound-constrained quasi-Newton descent as a state machine over plain data. Steps are measured by
/// the largest change of any component, so here they are in m/s.
///
///   set current and first_step;  while (Aim(o))  { do Judge(evaluate(Trial(o)), o) while kRetry }
struct Descent {
  enum class Verdict {
    kAccepted,  ///< `current` has moved.
    kRetry,     ///< Evaluate the next Trial.
    kStalled,   ///< The search failed even without curvature pairs.
  };

  Iterate current;
  std::vector<CurvaturePair> pairs;
  /// Tried first when there are no pairs. It learns from each such search, and may be carried over
  /// to a similar objective.
  double first_step = 0;
  /// The size of the last accepted step.
  double last_step = 0;

  /// Its largest component is 1.
  SharedArray direction;
  LineSearch search;
  /// The trial at `search.low`, if there has been one.
  Iterate fallback;

  /// Starts a line search from `current`. False when there is no way down within the bounds.
  bool Aim(const DescentOptions& options);
  SharedArray Trial(const DescentOptions& options) const;
  Verdict Judge(const Iterate& trial, const DescentOptions& options);

 private:
  void MoveTo(Iterate next, const DescentOptions& options);
};

}  // namespace fwi
