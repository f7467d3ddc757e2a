#pragma once

#include <array>
#include <cstdint>

#include "common/grid/grid.h"

namespace fwi {

/// What a trace header means: metres with z down, and seconds.
struct TraceHeader {
  std::int64_t record = 0;
  /// The trace's number within its record, counted from 1.
  int channel = 0;
  Point source{};
  Point receiver{};
  /// x and y of the CDP, which is where a model's column stands.
  std::array<double, 2> midpoint{};
  int inline_number = 0;
  int crossline_number = 0;
  /// Flagged as dead, dummy or auxiliary.
  bool dead = false;

  // The rest is only read: a writer works it out for itself.
  double offset = 0;
  double delay = 0;
  /// 0 when the header does not say.
  double dt = 0;
  int samples = 0;
  int coordinate_scalar = 0;
  /// x and y are angles, not lengths.
  bool geographic = false;
  /// The source's depth stands in the elevation field as well, and was counted once.
  bool repeats_source_depth = false;
};

}  // namespace fwi
