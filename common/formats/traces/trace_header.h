#pragma once

#include <array>
#include <cstdint>

#include "common/formats/traces/trace_codes.h"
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
  /// Bytes 29-30.
  int code = kUnmarkedCode;
  /// N in bytes 169-170: by the standard, the samples are in units of 2^-N.
  int weighting = 0;

  // The rest is only read: a writer works it out for itself.
  TraceKind kind = TraceKind::kUnmarked;
  /// How far the source is below its surface.
  double source_burial = 0;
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

  bool dead() const { return kind == TraceKind::kDead; }
  /// False when `weighting` cannot be an exponent: some recorders keep other things there.
  bool has_weighting() const { return weighting >= -64 && weighting <= 64; }
};

}  // namespace fwi
