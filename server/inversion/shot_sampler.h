#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace fwi {

/// Draws shots at random, and none again until all have been drawn (Pladys et al. 2022). It is
/// plain data, and its draws depend on no library's generator, so they repeat on any machine.
struct ShotSampler {
  std::int64_t seed = 0;
  /// Passes through the survey that have begun.
  std::int64_t passes = 0;
  /// What is left of the current pass, next first.
  std::vector<int> undrawn;

  /// `count` different shots of `survey`, or all of them if there are fewer.
  std::vector<int> Draw(std::span<const int> survey, int count);
};

}  // namespace fwi
