#pragma once

#include <array>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "common/survey/gather.h"

namespace fwi {

/// t = time + offset / velocity.
struct MuteLine {
  double velocity = 0;
  double time = 0;

  double At(double offset) const { return time + offset / velocity; }
};

/// Which samples of a gather count, and how much.
struct Selection {
  static constexpr double kUnlimited = std::numeric_limits<double>::infinity();

  double min_offset = 0;
  double max_offset = kUnlimited;
  /// Lengths of the cosine edges inside the two ends of that range.
  double near_taper = 0;
  double far_taper = 0;
  double offset_power = 0;
  /// Pairs of offset and weight, by increasing offset. The end weights hold beyond the ends.
  std::vector<std::array<double, 2>> offset_weights;
  /// Seconds kept at full weight after the first break.
  double window = kUnlimited;
  std::optional<MuteLine> front_mute;
  std::optional<MuteLine> tail_mute;
  /// Length in time of the cosine edges, which lie after the window and inside the mutes.
  double taper = 0;

  double TraceWeight(double offset) const;
};

/// A weight for each sample of `observed`: zero on dead traces. `first_breaks` has a time for each
/// trace, or may be empty when there is no window.
Gather SelectionWeights(const Gather& observed, const Selection& selection,
                        std::span<const double> first_breaks);

}  // namespace fwi
