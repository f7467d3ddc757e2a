#include <algorithm>
#include <array>
#include <cstddef>

#include "worker/wave/kernels.h"

namespace fwi {
namespace {

std::ptrdiff_t CellIndex(const Scheme& scheme, const Cell& cell) {
  return scheme.RowStart(cell[kX], cell[kY]) + cell[kZ];
}

/// Stresses lie on the nodes, and each velocity half a cell further along its own axis.
enum class Staggering { kNode, kHalf };

/// A field is zero beyond the grid. Across a flat surface stress is odd and v_z is even.
float Read(const Scheme& scheme, const float* field, Staggering staggering, Cell cell) {
  const int depth = std::min(scheme.layout.shape[kZ], scheme.compact_depth);
  if (cell[kZ] >= depth || (cell[kZ] < 0 && !scheme.flat_surface)) return 0;
  if (cell[kZ] >= 0) return field[CellIndex(scheme, cell)];
  const bool on_node = staggering == Staggering::kNode;
  cell[kZ] = on_node ? -cell[kZ] : -cell[kZ] - 1;
  return (on_node ? -1 : 1) * field[CellIndex(scheme, cell)];
}

float Derivative(const Scheme& scheme, const float* field, Staggering staggering, const Cell& cell,
                 int axis) {
  const int ahead = staggering == Staggering::kNode ? 1 : 0;
  const auto at = [&](int by) { return Read(scheme, field, staggering, Moved(cell, axis, by)); };
  return scheme.difference[axis] *
         ((at(ahead) - at(ahead - 1)) + kOuterWeight * (at(ahead + 1) - at(ahead - 2)));
}

float Advanced(Direction direction, float value, float change, float damping) {
  if (direction == Direction::kForward) return damping * (value + change);
  return damping == 0 ? 0 : value / damping - change;
}

Cell RowOfRun(const Layout& layout, RowRun run, int i) {
  return Moved({run.x, run.y, 0}, layout.dimensions() == 3 ? kY : kX, i);
}

float CutFactor(const Scheme& scheme, const Cell& cell, int axis) {
  if (scheme.ground.empty()) return 1;
  const Patch& patch = scheme.cut_edges.patches[scheme.layout.Row(cell[kX], cell[kY])];
  if (cell[kZ] < patch.begin || cell[kZ] >= patch.end) return 1;
  return scheme.cut_edges.factors[axis][patch.offset + cell[kZ]];
}

template <Direction kDirection>
void ReferenceVelocity(const Scheme& scheme, const Wavefield& field, RowRun run) {
  const Layout& layout = scheme.layout;
  const int depth = std::min(run.depth, layout.shape[kZ]);
  for (int i = 0; i < run.count; ++i) {
    for (Cell cell = RowOfRun(layout, run, i); cell[kZ] < depth; ++cell[kZ]) {
      for (int axis = 0; axis < 3; ++axis) {
        if (field.velocity[axis] == nullptr) continue;
        float change =
            Derivative(scheme, axis == kZ ? field.q : field.g, Staggering::kNode, cell, axis);
        if (scheme.variable_density) {
          change /= 0.5F * (scheme.ValueAt(scheme.density, cell) +
                            scheme.ValueAt(scheme.density, Moved(cell, axis, 1)));
        }
        change *= CutFactor(scheme, cell, axis);
        float& velocity = field.velocity[axis][CellIndex(scheme, cell)];
        velocity =
            Advanced(kDirection, velocity, change, scheme.velocity_damping[axis][cell[axis]]);
      }
    }
  }
}

float SourceAt(const Injection& injection, const Layout& layout, const Cell& cell) {
  if (injection.cells.patches == nullptr) return 0;
  const Patch& patch = injection.cells.patches[layout.Row(cell[kX], cell[kY])];
  if (cell[kZ] < patch.begin || cell[kZ] >= patch.end) return 0;
  float sum = 0;
  for (int tap = 0; tap < injection.taps; ++tap) {
    sum +=
        injection.weights[tap] * injection.values[tap * injection.stride + patch.offset + cell[kZ]];
  }
  return sum;
}

float Relaxed(const Scheme& scheme, Direction direction, float rate, float strength,
              float* memory) {
  float loss = scheme.direct_weight * rate;
  for (int l = 0; l < kMechanisms; ++l) {
    if (direction == Direction::kBackward) memory[l] = (memory[l] - rate) / scheme.decay[l];
    loss += scheme.memory_weight[l] * memory[l];
    if (direction == Direction::kForward) memory[l] = scheme.decay[l] * memory[l] + rate;
  }
  return rate - strength * loss;
}

template <Direction kDirection>
void ReferenceStress(const Scheme& scheme, const Wavefield& field, RowRun run,
                     const Lookahead& /*lookahead*/, const Injection& injection, float* strain) {
  const Layout& layout = scheme.layout;
  for (int i = 0; i < run.count; ++i) {
    for (Cell cell = RowOfRun(layout, run, i); cell[kZ] < run.depth; ++cell[kZ]) {
      const std::ptrdiff_t index = CellIndex(scheme, cell);
      const float source = SourceAt(injection, layout, cell);
      const float share = injection.cells.horizontal_share;
      std::array<float, 2> rate{share * source, (1 - share) * source};
      float damping = 1;
      for (int axis = 0; axis < 3; ++axis) {
        if (field.velocity[axis] == nullptr) continue;
        rate[axis == kZ && scheme.anisotropic ? 1 : 0] +=
            Derivative(scheme, field.velocity[axis], Staggering::kHalf, cell, axis);
        damping *= scheme.stress_damping[axis][cell[axis]];
      }
      for (int part = 0; part < scheme.stresses(); ++part) {
        if (strain != nullptr) {
          strain[(i * scheme.stresses() + part) * layout.row_length() + cell[kZ]] = rate[part];
        }
        if (scheme.attenuating) {
          rate[part] =
              Relaxed(scheme, kDirection, rate[part], scheme.ValueAt(scheme.strength, cell),
                      field.memory + index * scheme.memories() + part * kMechanisms);
        }
      }
      const float modulus = scheme.ValueAt(scheme.modulus, cell);
      if (scheme.anisotropic) {
        const float c11 = scheme.ValueAt(scheme.c11, cell);
        const float c13 = scheme.ValueAt(scheme.c13, cell);
        rate = {c11 * rate[0] + c13 * rate[1], c13 * rate[0] + rate[1]};
        field.q[index] = Advanced(kDirection, field.q[index], modulus * rate[1], damping);
      }
      field.g[index] = Advanced(kDirection, field.g[index], modulus * rate[0], damping);
    }
  }
}

}  // namespace

Stencil ReferenceStencil(const Scheme& /*scheme*/, Direction direction) {
  if (direction == Direction::kForward) {
    return {ReferenceVelocity<Direction::kForward>, ReferenceStress<Direction::kForward>};
  }
  return {ReferenceVelocity<Direction::kBackward>, ReferenceStress<Direction::kBackward>};
}

}  // namespace fwi
