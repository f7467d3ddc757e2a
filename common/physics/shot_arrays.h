#pragma once

#include <array>
#include <cstddef>

#include "common/physics/layout.h"
#include "common/physics/relaxation.h"

// The lengths of the solver's large arrays, in elements. The solver allocates by these functions,
// and PlanShot predicts its memory by them.

namespace fwi {

/// The width of a windowed sinc, in space and in time.
inline constexpr int kTaps = 8;
/// Along each axis, the nodes that a point can touch: the difference of a sinc, in either phase.
inline constexpr int kPointSpan = kTaps + 4;
/// Traces that are resampled together.
inline constexpr int kCombineWidth = 64;
/// Time steps between two visits to the receivers' packed cells.
inline constexpr int kMostBatchSteps = 64;
/// Rows that one call of a kernel updates.
inline constexpr int kLongestRun = 64;

constexpr int StressCount(bool anisotropic) { return anisotropic ? 2 : 1; }
constexpr int MemoryVariableCount(bool anisotropic, bool attenuating) {
  return attenuating ? kMechanisms * StressCount(anisotropic) : 0;
}

/// From one array of a wavefield to the next. It is five lines more than whole pages, so that one
/// cell of each array does not share a cache set.
inline std::size_t FieldPitch(const Layout& layout) {
  constexpr std::size_t kPageFloats = 1024;
  return (layout.size() + kPageFloats - 1) / kPageFloats * kPageFloats + 5 * kLineFloats;
}

/// A wavefield or a checkpoint: velocities, stresses and memory variables.
inline std::size_t StateFloats(const Layout& layout, bool anisotropic, bool attenuating) {
  return FieldPitch(layout) * (layout.dimensions() + StressCount(anisotropic) +
                               MemoryVariableCount(anisotropic, attenuating));
}

/// A coefficient that varies: a row for each column of the crop, and a line more because the mean
/// density reads one value beyond a row.
inline std::size_t CoefficientFloats(const Layout& layout, const std::array<int, 3>& crop_shape) {
  return std::size_t{1} * crop_shape[kX] * crop_shape[kY] * layout.row_length() + kLineFloats;
}

/// The 16-bit strain rates of one snapshot, and their scales.
inline std::size_t SnapshotValues(const Layout& layout, bool anisotropic) {
  return layout.size() * StressCount(anisotropic);
}
inline std::size_t SnapshotScales(const Layout& layout) { return layout.rows(); }

/// The strain rates of one run of rows.
inline std::size_t RunStrainFloats(const Layout& layout, bool anisotropic) {
  return std::size_t{kLongestRun} * StressCount(anisotropic) * layout.row_length();
}

constexpr int TraceBlocks(int traces) { return (traces + kCombineWidth - 1) / kCombineWidth; }
constexpr int RecordCount(int steps, int record_stride) { return (steps - 1) / record_stride + 1; }
/// One record of every receiver. The odd line keeps records out of each other's cache sets.
constexpr int RecordFloats(int traces) { return TraceBlocks(traces) * kCombineWidth + kLineFloats; }
/// The records whose packed cells are held at one time: a batch's, and the taps round them.
constexpr int PackedRecordCount(int batch_steps, int record_stride) {
  return batch_steps / record_stride + kTaps + 1;
}

}  // namespace fwi
