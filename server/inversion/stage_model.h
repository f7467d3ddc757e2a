#pragma once

#include <cstdint>
#include <vector>

#include "common/job/earth_model.h"

namespace fwi {

/// The model on a stage's grid, and the way back to the input grid.
class StageModel {
 public:
  /// `start` is vp on the input grid when the stage begins. `earth` must outlive this object.
  StageModel(const EarthModel& earth, SharedArray start, const Grid& grid);

  const SharedArray& start() const { return start_; }
  const OwnedMedium& medium() const { return medium_; }
  /// Flags the nodes of the stage's grid that lie mostly in the fixed part of the model.
  const std::vector<std::uint8_t>& fixed() const { return fixed_; }

  /// `start` plus the smooth update that makes it look like `vp` on the stage's grid. Detail too
  /// fine for that grid survives, and fixed nodes keep their bytes.
  SharedArray OnInputGrid(const SharedArray& vp, float lower, float upper) const;

 private:
  const EarthModel* earth_;
  SharedArray start_;
  OwnedMedium medium_;
  std::vector<std::uint8_t> fixed_;
};

}  // namespace fwi
