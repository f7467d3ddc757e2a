#pragma once

#include <cstdint>
#include <vector>

#include "common/grid/grid.h"

namespace fwi {

struct Candidate {
  int shot = 0;
  Point source{};
};

/// Draws shots at random, and none again until all have been drawn (Pladys et al. 2022). Every
/// batch is spread evenly over the survey, since a gap in one leaves its footprint in the model. It
/// is plain data, and its draws repeat on any machine.
struct ShotSampler {
  std::int64_t seed = 0;
  /// Passes through the survey that have begun.
  std::int64_t passes = 0;
  /// What is left of the current pass, next first.
  std::vector<int> undrawn;

  /// `count` different shots of `survey`, or all of them if there are fewer.
  std::vector<int> Draw(std::vector<Candidate> survey, int count);
};

}  // namespace fwi
