#pragma once

#include <vector>

#include "worker/wave/kernels.h"
#include "worker/wave/tiling.h"

namespace fwi {

/// Shares out the fetching of a tile's next slab among all the steps of the present one. Only a
/// tile's first step meets new memory; without this it would wait, and the others leave the bus
/// idle.
class LookaheadPlan {
 public:
  LookaheadPlan(const Scheme& scheme, const Wavefield& field, int tile_steps);

  /// For the step `depth` into its tile, which updates these velocities.
  Lookahead At(int depth, const RowBox& velocities) const;

 private:
  struct Stream {
    const float* values;
    int planes_ahead;
    bool is_coefficient = false;
  };
  /// What one step of a tile fetches.
  struct Share {
    std::vector<Stream> streams;
    std::array<int, 3> variables{};
  };

  const Scheme& scheme_;
  Wavefield field_;
  std::vector<Share> shares_;
};

}  // namespace fwi
