#pragma once

#include <vector>

#include "worker/wave/kernels.h"
#include "worker/wave/tiling.h"

namespace fwi {

/// Shares out the fetching of a 3D tile's next plane among all the steps of the present one. Only a
/// tile's first step meets new memory; without this it would wait, and the others leave the bus
/// idle.
class LookaheadPlan {
 public:
  struct Halves {
    Lookahead velocity{};
    Lookahead stress{};
  };

  LookaheadPlan(const Scheme& scheme, const Wavefield& field, int tile_steps);

  /// For the step `depth` into its tile, which updates these velocities.
  Halves At(int depth, const RowBox& velocities) const;

 private:
  /// Piece `part` of an array that has `width` floats for each cell.
  struct Stream {
    const float* values;
    int planes_ahead;
    bool is_coefficient = false;
    int width = 1;
    int part = 0;
  };

  const Scheme& scheme_;
  const float* cached_;
  int tile_steps_;
  std::vector<Stream> streams_;
};

}  // namespace fwi
