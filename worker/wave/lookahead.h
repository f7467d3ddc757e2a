#pragma once

#include <vector>

#include "worker/wave/kernels.h"
#include "worker/wave/tiling.h"

namespace fwi {

/// Shares out the fetching of a 2D tile's next slab among all the steps of the present one. Only a
/// tile's first step meets new memory; without this it would wait, and the others leave the bus
/// idle. It pays only with attenuation. In 3D the processor's own fetching is faster.
class LookaheadPlan {
 public:
  LookaheadPlan(const Scheme& scheme, const Wavefield& field, int tile_steps);

  /// For the step `depth` into its tile, which updates these velocities.
  Lookahead At(int depth, const RowBox& velocities) const;

 private:
  struct Stream {
    const float* values;
    int rows_ahead;
    bool is_coefficient = false;
  };

  const Scheme& scheme_;
  Wavefield field_;
  int tile_steps_;
  /// One for each of a tile's first steps.
  std::vector<Stream> streams_;
};

}  // namespace fwi
