#include "worker/wave/compaction.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace fwi {
namespace {

struct Planes {
  float* first;
  int count;
  std::ptrdiff_t rows;
  int floats_in_cell = 1;
};

void Reorder(const Planes& planes, int row_length, int from, int to, int threads) {
  const std::ptrdiff_t rows = planes.rows;
  const int cell = planes.floats_in_cell;
  const int common = std::min(from, to);
  const int moved = std::max(from, to);
  const auto place = [&](int depth, int y, int z) {
    return cell * (z < depth ? std::ptrdiff_t{y} * depth + z : z * rows + y * kLineFloats);
  };
#pragma omp parallel num_threads(threads) if (threads > 1)
  {
    std::vector<float> before(rows * moved * cell);
#pragma omp for schedule(static)
    for (int x = 0; x < planes.count; ++x) {
      float* plane = planes.first + x * rows * row_length * cell;
      std::copy_n(plane, before.size(), before.data());
      for (int y = 0; y < rows; ++y) {
        std::copy_n(&before[place(from, y, 0)], common * cell, plane + place(to, y, 0));
        for (int z = common; z < moved; z += kLineFloats) {
          std::copy_n(&before[place(from, y, z)], kLineFloats * cell, plane + place(to, y, z));
        }
      }
    }
  }
}

void CompactField(int depth, int threads, const Scheme& scheme, Wavefield& field) {
  const int from = std::exchange(field.compact_depth, depth);
  if (from == depth || from == Wavefield::kAtRest) return;
  const Layout& layout = scheme.layout;
  const std::ptrdiff_t start = layout.Row(0, -Layout::kBorder) * layout.row_length();
  const auto reorder = [&](float* array, int floats_in_cell) {
    Reorder({array + start * floats_in_cell, layout.shape[kX], layout.plane_rows(), floats_in_cell},
            layout.row_length(), from, depth, threads);
  };
  for (float* velocity : field.velocity) reorder(velocity, 1);
  reorder(field.g, 1);
  if (scheme.anisotropic) reorder(field.q, 1);
  if (scheme.attenuating) reorder(field.memory, scheme.memories());
}

void CompactScheme(int depth, int threads, Scheme& scheme) {
  const int from = std::exchange(scheme.compact_depth, depth);
  if (from == depth) return;
  for (const Coefficient& coefficient : scheme.coefficients()) {
    if (!coefficient.varies) continue;
    Reorder({coefficient.values, scheme.crop_shape[kX], scheme.crop_shape[kY]},
            scheme.layout.row_length(), from, depth, threads);
  }
  scheme.coefficient_offsets = CoefficientOffsets(scheme);
  // The last v_z of a row has no density below it, so it is held at zero like the grid's last.
  std::vector<float>& damping = scheme.velocity_damping[kZ];
  damping[from - 1] = scheme.displaced_damping;
  scheme.displaced_damping = std::exchange(damping[depth - 1], 0.0F);
}

}  // namespace

void Compact(int depth, int threads, Scheme& scheme, Wavefield& field) {
  CompactField(depth, threads, scheme, field);
  CompactScheme(depth, threads, scheme);
}

}  // namespace fwi
