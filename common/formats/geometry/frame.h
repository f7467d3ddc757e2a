#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "common/formats/geometry/geometry.h"
#include "common/grid/grid.h"
#include "common/survey/gather.h"

namespace fwi {

namespace v1 {
class Frame;
}

/// Maps the survey's coordinates to a model's. Depth is the same in both.
class Frame {
 public:
  /// The identity, in 3D.
  Frame() = default;
  /// Throws InputError for bad options. With no options this is the identity, except that a 2D
  /// grid drops y: CheckPlacement says whether that is safe.
  Frame(const v1::Frame& options, const Grid& grid);

  /// y is 0 on a 2D grid.
  Point ToModel(const Point& survey) const;
  /// Moves the source and the receivers.
  void ToModel(Gather& gather) const;
  /// The exact box of the gather's receivers in the model's coordinates.
  Box ReceiverBox(const GatherEntry& gather) const;
  /// As ToModel, but on a 2D grid y is the distance to the left of the line.
  Point Turn(const Point& survey) const;
  /// The inverse of Turn.
  Point ToSurvey(const Point& model) const;

 private:
  bool flat_ = false;
  bool moved_ = false;
  /// The model's x axis in the survey's coordinates.
  std::array<double, 2> direction_{1, 0};
  Point survey_pivot_{};
  Point model_pivot_{};
};

/// How far outside the grid, in cells, a position may lie, to allow for rounding in headers.
inline constexpr double kPlacementTolerance = 0.01;

/// Refuses a survey with positions outside `grid`, printing both boxes and the likely cause, and
/// one that strays too far from a 2D model's line. Returns warnings. `name` is the survey's.
std::vector<std::string> CheckPlacement(const Geometry& geometry, const v1::Frame& options,
                                        const Grid& grid, std::string_view name);

}  // namespace fwi
