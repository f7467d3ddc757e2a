// The Scheme's time step in vectors. Highway includes this file once for each instruction set.
// Rows are whole cache lines, so there is no remainder loop and nearly every load is aligned.

#if defined(FWI_SIMD_STENCIL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FWI_SIMD_STENCIL_INL_H
#undef FWI_SIMD_STENCIL_INL_H
#else
#define FWI_SIMD_STENCIL_INL_H
#endif

#include <hwy/highway.h>

#include "worker/wave/kernels.h"

HWY_BEFORE_NAMESPACE();
namespace fwi::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

inline Stencil ChooseStencil(const Scheme& scheme, Direction direction) {
  return ReferenceStencil(scheme, direction);
}

#else

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<float>;
using Vector = hn::Vec<Tag>;
inline constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag()));

HWY_INLINE Vector Load(const float* from) { return hn::Load(Tag(), from); }
HWY_INLINE Vector Splat(float value) { return hn::Set(Tag(), value); }
HWY_INLINE void Store(Vector value, float* to) { hn::Store(value, Tag(), to); }

/// The vector that starts `kShift` lanes into `low` and goes on into `high`.
template <int kShift>
HWY_INLINE Vector Shifted(Vector low, Vector high) {
#if HWY_TARGET == HWY_AVX3
  return Vector{_mm512_castsi512_ps(_mm512_maskz_alignr_epi32(
      0xFFFF, _mm512_castps_si512(high.raw), _mm512_castps_si512(low.raw), kShift))};
#elif HWY_TARGET == HWY_AVX2
  const Vector middle = hn::ConcatLowerUpper(Tag(), high, low);
  if constexpr (kShift == 4) {
    return middle;
  } else if constexpr (kShift < 4) {
    return hn::CombineShiftRightBytes<4 * kShift>(Tag(), middle, low);
  } else {
    return hn::CombineShiftRightBytes<4 * (kShift - 4)>(Tag(), high, middle);
  }
#else
  return hn::CombineShiftRightBytes<4 * kShift>(Tag(), high, low);
#endif
}

/// Three vectors that follow each other down a row. Neighbours along z come from here, so that a
/// row needs no border and no load straddles two cache lines.
struct Column {
  Vector above;
  Vector here;
  Vector below;

  template <int kBy>
  HWY_INLINE Vector At() const {
    if constexpr (kBy % kLanes == 0) {
      return kBy == 0 ? here : (kBy < 0 ? above : below);
    } else if constexpr (kBy < 0) {
      return Shifted<kLanes + kBy>(above, here);
    } else {
      return Shifted<kBy>(here, below);
    }
  }

  HWY_INLINE void MoveDown() {
    above = here;
    here = below;
  }
};

/// The same along x or y.
struct Line {
  const float* at;
  std::ptrdiff_t stride;

  template <int kBy>
  HWY_INLINE Vector At() const {
    return Load(at + kBy * stride);
  }
};

/// The staggered difference between the values kLow and kLow + 1, without its factor.
template <int kOrder, int kLow, int kPair = kOrder / 2 - 1, typename Values>
HWY_INLINE Vector Difference(const Values& values) {
  const Vector pair = values.template At<kLow + 1 + kPair>() - values.template At<kLow - kPair>();
  if constexpr (kPair == 0) {
    return pair;
  } else {
    constexpr float kWeight = RelativeWeight(kOrder, kPair);
    return hn::MulAdd(pair, Splat(kWeight), Difference<kOrder, kLow, kPair - 1>(values));
  }
}

HWY_INLINE void Fetch(const float* line) { __builtin_prefetch(line, 0, 2); }

/// *field <- damping (*field + factor rate), or its inverse.
template <Direction kDirection>
HWY_INLINE void Advance(float* field, Vector factor, Vector rate, Vector damping) {
  if constexpr (kDirection == Direction::kForward) {
    Store(damping * hn::MulAdd(factor, rate, Load(field)), field);
  } else {
    const Vector before = hn::NegMulAdd(factor, rate, Load(field) / damping);
    Store(hn::IfThenElseZero(damping > Splat(0), before), field);
  }
}

template <Direction kDirection, int kOrder, bool kThreeD, bool kLayer, bool kVariableDensity,
          bool kTopography>
void Velocity(const Scheme& scheme, const Wavefield& field, RowRun run) {
  const std::ptrdiff_t length = scheme.compact_depth;
  const std::ptrdiff_t plane = scheme.RowStart(1, 0) - scheme.RowStart(0, 0);
  const std::ptrdiff_t start = scheme.RowStart(run.x, run.y);
  float* vx = field.velocity[kX] + start;
  float* vy = kThreeD ? field.velocity[kY] + start : nullptr;
  float* vz = field.velocity[kZ] + start;
  const float* g = field.g + start;
  const float* q = field.q + start;
  const std::ptrdiff_t first_row = scheme.layout.Row(run.x, run.y);
  const std::ptrdiff_t* offsets = &scheme.coefficient_offsets[first_row];
  const Patch* cuts = kTopography ? &scheme.cut_edges.patches[first_row] : nullptr;
  const std::array<float*, 3> cut_factors = scheme.cut_edges.factors;
  const float* damping_z = scheme.velocity_damping[kZ].data();
  const Vector mirror = Splat(scheme.flat_surface ? -1 : 0);
  const float sum_to_mean = kVariableDensity ? 2 : 1;
  const Vector factor_x = Splat(sum_to_mean * scheme.difference[kX]);
  const Vector factor_y = Splat(sum_to_mean * scheme.difference[kY]);
  const Vector factor_z = Splat(sum_to_mean * scheme.difference[kZ]);
  const Interior interior = scheme.layer.interior;
  const std::array<const float*, 3> loss{scheme.layer.loss[kX].data(), scheme.layer.loss[kY].data(),
                                         scheme.layer.loss[kZ].data()};
  layer::RowSums<kDirection> sums(nullptr);

  for (int i = 0; i < run.count; ++i) {
    std::ptrdiff_t at = i * length;
    const int x = run.x + (kThreeD ? 0 : i);
    const int y = run.y + (kThreeD ? i : 0);
    const bool in_x = kLayer && interior.Excludes(kX, x);
    const bool in_y = kLayer && kThreeD && interior.Excludes(kY, y);
    if constexpr (kLayer) {
      sums =
          layer::RowSums<kDirection>(field.layer_sums + scheme.layer.row_starts[first_row + i][0]);
    }
    const Vector damping_x = Splat(scheme.velocity_damping[kX][x]);
    const Vector damping_y = Splat(kThreeD ? scheme.velocity_damping[kY][y] : 0);
    const float* density = scheme.density.At(offsets[i]);
    const float* density_x = scheme.density.At(offsets[i + scheme.layout.plane_rows()]);
    const float* density_y = scheme.density.At(offsets[i + 1]);
    const Patch cut = kTopography ? cuts[i] : Patch{};
    Column column{mirror * hn::Reverse(Tag(), hn::LoadU(Tag(), q + at + 1)), Load(q + at),
                  Splat(0)};
    for (std::ptrdiff_t z = 0; z < run.depth; z += kLanes, at += kLanes) {
      column.below = z + kLanes < length ? Load(q + at + kLanes) : Splat(0);
      Vector scale_x = factor_x;
      Vector scale_y = factor_y;
      Vector scale_z = factor_z;
      if constexpr (kVariableDensity) {
        // One density array and one division cost less than streaming a buoyancy for each axis.
        const Vector own = Load(density + z);
        const Vector sum_x = own + Load(density_x + z);
        const Vector sum_z = own + hn::LoadU(Tag(), density + z + 1);
        Vector inverse_xz;
        if constexpr (kThreeD) {
          const Vector sum_y = own + Load(density_y + z);
          const Vector inverse = Splat(1) / (sum_x * sum_z * sum_y);
          scale_y *= inverse * (sum_x * sum_z);
          inverse_xz = inverse * sum_y;
        } else {
          inverse_xz = Splat(1) / (sum_x * sum_z);
        }
        scale_x *= inverse_xz * sum_z;
        scale_z *= inverse_xz * sum_x;
      }
      if (kTopography && z < cut.end && z >= cut.begin) {
        scale_x *= Load(cut_factors[kX] + (cut.offset + z));
        if constexpr (kThreeD) scale_y *= Load(cut_factors[kY] + (cut.offset + z));
        scale_z *= Load(cut_factors[kZ] + (cut.offset + z));
      }
      Vector along_x = Difference<kOrder, 0>(Line{g + at, plane});
      Vector along_y = kThreeD ? Difference<kOrder, 0>(Line{g + at, length}) : Splat(0);
      Vector along_z = Difference<kOrder, 0>(column);
      if (in_x) {
        if constexpr (kThreeD) sums.Multiply(Splat(loss[kX][x]), along_y);
        sums.Multiply(Splat(loss[kX][x]), along_z);
      }
      if (in_y) {
        sums.Multiply(Splat(loss[kY][y]), along_x);
        sums.Multiply(Splat(loss[kY][y]), along_z);
      }
      if (kLayer && interior.Excludes(kZ, z)) {
        const Vector loss_z = hn::LoadU(Tag(), loss[kZ] + z);
        sums.Multiply(loss_z, along_x);
        if constexpr (kThreeD) sums.Multiply(loss_z, along_y);
      }
      if constexpr (kThreeD) Advance<kDirection>(vy + at, scale_y, along_y, damping_y);
      Advance<kDirection>(vx + at, scale_x, along_x, damping_x);
      Advance<kDirection>(vz + at, scale_z, along_z, hn::LoadU(Tag(), damping_z + z));
      column.MoveDown();
    }
  }
}

/// The memory variables of one strain rate.
struct Mechanisms {
  Vector direct_weight;
  Vector weight[kMechanisms];
  Vector decay[kMechanisms];

  template <Direction kDirection>
  HWY_INLINE Vector Relax(Vector rate, Vector strength, float* memory) const {
    Vector loss = direct_weight * rate;
#pragma GCC unroll 3
    for (int l = 0; l < kMechanisms; ++l) {
      Vector before = Load(memory + l * kLanes);
      if constexpr (kDirection == Direction::kForward) {
        Store(hn::MulAdd(decay[l], before, rate), memory + l * kLanes);
      } else {
        before = (before - rate) / decay[l];
        Store(before, memory + l * kLanes);
      }
      loss = hn::MulAdd(weight[l], before, loss);
    }
    return hn::NegMulAdd(strength, loss, rate);
  }
};

HWY_INLINE Vector Injected(const Injection& injection, std::ptrdiff_t at) {
  Vector sum = Splat(0);
  for (int tap = 0; tap < injection.taps; ++tap, at += injection.stride) {
    sum = hn::MulAdd(Splat(injection.weights[tap]), Load(injection.values + at), sum);
  }
  return sum;
}

template <Direction kDirection, int kOrder, bool kThreeD, bool kLayer, bool kAnisotropic,
          bool kAttenuating>
void Stress(const Scheme& scheme, const Wavefield& field, RowRun run, const Lookahead& lookahead,
            const Injection& injection, float* strain) {
  constexpr int kStresses = kAnisotropic ? 2 : 1;
  constexpr int kMemories = kAttenuating ? kStresses * kMechanisms : 0;
  const std::ptrdiff_t length = scheme.compact_depth;
  const std::ptrdiff_t strain_length = scheme.layout.row_length();
  const std::ptrdiff_t plane = scheme.RowStart(1, 0) - scheme.RowStart(0, 0);
  const std::ptrdiff_t first_row = scheme.layout.Row(run.x, run.y);
  const std::ptrdiff_t start = scheme.RowStart(run.x, run.y);
  const float* vx = field.velocity[kX] + start;
  const float* vy = kThreeD ? field.velocity[kY] + start : nullptr;
  const float* vz = field.velocity[kZ] + start;
  float* g = field.g + start;
  float* q = field.q + start;
  float* memory = field.memory + start * kMemories;
  const float* next_cells = lookahead.cells;
  const float* next_memory = lookahead.memory + lookahead.variable * kLanes;
  const float* damping_z = scheme.stress_damping[kZ].data();
  const Vector mirror = Splat(scheme.flat_surface ? 1 : 0);
  const Vector factor_x = Splat(scheme.difference[kX]);
  const Vector factor_y = Splat(scheme.difference[kY]);
  const Vector factor_z = Splat(scheme.difference[kZ]);
  const Mechanisms mechanisms{
      Splat(scheme.direct_weight),
      {Splat(scheme.memory_weight[0]), Splat(scheme.memory_weight[1]),
       Splat(scheme.memory_weight[2])},
      {Splat(scheme.decay[0]), Splat(scheme.decay[1]), Splat(scheme.decay[2])}};
  const Interior interior = scheme.layer.interior;
  layer::RowSums<kDirection> sums(nullptr);

  for (int i = 0; i < run.count; ++i) {
    std::ptrdiff_t at = i * length;
    const std::ptrdiff_t row = first_row + i;
    const std::ptrdiff_t offset = scheme.coefficient_offsets[row];
    const float* modulus = scheme.modulus.At(offset);
    const float* c11 = scheme.c11.At(offset);
    const float* c13 = scheme.c13.At(offset);
    const float* strength = scheme.strength.At(offset);
    const Patch patch = injection.cells.patches != nullptr ? injection.cells.patches[row] : Patch{};
    const std::ptrdiff_t plain_from = strain != nullptr ? length : patch.end;
    const int x = run.x + (kThreeD ? 0 : i);
    const int y = run.y + (kThreeD ? i : 0);
    const int stretches = kLayer ? interior.LateralStretches(x, y) : 0;
    if constexpr (kLayer) {
      sums = layer::RowSums<kDirection>(field.layer_sums + scheme.layer.row_starts[row][1]);
    }
    const float damping_y = kThreeD ? scheme.stress_damping[kY][y] : 1;
    const Vector damping_xy =
        Splat(scheme.stress_damping[kX][x] * (stretches == 2 ? 1 : damping_y));
    Column column{mirror * hn::Reverse(Tag(), Load(vz + at)), Load(vz + at), Splat(0)};
    for (std::ptrdiff_t z = 0; z < run.depth; z += kLanes, at += kLanes) {
      column.below = z + kLanes < length ? Load(vz + at + kLanes) : Splat(0);
      if constexpr (!kThreeD && kAttenuating && kDirection == Direction::kForward) {
        Fetch(next_cells + at);
        Fetch(next_memory + at * kMemories);
      }
      Vector horizontal = factor_x * Difference<kOrder, -1>(Line{vx + at, plane});
      if constexpr (kThreeD) {
        horizontal =
            hn::MulAdd(factor_y, Difference<kOrder, -1>(Line{vy + at, length}), horizontal);
      }
      Vector vertical = Difference<kOrder, -1>(column);
      column.MoveDown();
      if constexpr (kAnisotropic) {
        vertical *= factor_z;
      } else {
        horizontal = hn::MulAdd(factor_z, vertical, horizontal);
      }

      if (HWY_UNLIKELY(z < plain_from)) {
        if (z >= patch.begin && z < patch.end) {
          const Vector source = Injected(injection, patch.offset + z);
          const float share = injection.cells.horizontal_share;
          horizontal = hn::MulAdd(Splat(share), source, horizontal);
          vertical = hn::MulAdd(Splat(1 - share), source, vertical);
        }
        if (strain != nullptr) {
          float* rates = strain + i * kStresses * strain_length + z;
          Store(horizontal, rates);
          if constexpr (kAnisotropic) Store(vertical, rates + strain_length);
        }
      }

      if constexpr (kAttenuating) {
        const Vector loss = Load(strength + z);
        float* variables = memory + at * kMemories;
        horizontal = mechanisms.Relax<kDirection>(horizontal, loss, variables);
        if constexpr (kAnisotropic) {
          vertical = mechanisms.Relax<kDirection>(vertical, loss, variables + kMechanisms * kLanes);
        }
      }
      if (kThreeD && stretches == 2) {
        sums.Divide(Splat(damping_y), horizontal);
        if constexpr (kAnisotropic) sums.Divide(Splat(damping_y), vertical);
      }
      Vector damping = hn::LoadU(Tag(), damping_z + z);
      if (stretches > 0 && interior.Excludes(kZ, z)) {
        sums.Divide(damping, horizontal);
        if constexpr (kAnisotropic) sums.Divide(damping, vertical);
        damping = damping_xy;
      } else {
        damping *= damping_xy;
      }
      const Vector c33 = Load(modulus + z);
      if constexpr (kAnisotropic) {
        const Vector coupling = Load(c13 + z);
        const Vector for_q = hn::MulAdd(coupling, horizontal, vertical);
        horizontal = hn::MulAdd(Load(c11 + z), horizontal, coupling * vertical);
        Advance<kDirection>(q + at, c33, for_q, damping);
      }
      Advance<kDirection>(g + at, c33, horizontal, damping);
    }
  }
}

template <Direction kDirection, int kOrder, bool kThreeD, bool kLayer>
Stencil ChoosePhysics(const Scheme& scheme) {
  const auto elastic = scheme.anisotropic
                           ? Stress<kDirection, kOrder, kThreeD, kLayer, true, false>
                           : Stress<kDirection, kOrder, kThreeD, kLayer, false, false>;
  const auto viscous = scheme.anisotropic
                           ? Stress<kDirection, kOrder, kThreeD, kLayer, true, true>
                           : Stress<kDirection, kOrder, kThreeD, kLayer, false, true>;
  const auto flat = scheme.variable_density
                        ? Velocity<kDirection, kOrder, kThreeD, kLayer, true, false>
                        : Velocity<kDirection, kOrder, kThreeD, kLayer, false, false>;
  const auto cut = scheme.variable_density
                       ? Velocity<kDirection, kOrder, kThreeD, kLayer, true, true>
                       : Velocity<kDirection, kOrder, kThreeD, kLayer, false, true>;
  return {scheme.ground.empty() ? flat : cut, scheme.attenuating ? viscous : elastic};
}

template <Direction kDirection, int kOrder, bool kThreeD>
Stencil ChooseBoundary(const Scheme& scheme) {
  return scheme.layer.empty() ? ChoosePhysics<kDirection, kOrder, kThreeD, false>(scheme)
                              : ChoosePhysics<kDirection, kOrder, kThreeD, true>(scheme);
}

template <Direction kDirection>
Stencil ChooseGrid(const Scheme& scheme) {
  const bool three_d = scheme.layout.dimensions() == 3;
  if (scheme.order() == 4) {
    return three_d ? ChooseBoundary<kDirection, 4, true>(scheme)
                   : ChooseBoundary<kDirection, 4, false>(scheme);
  }
  return three_d ? ChooseBoundary<kDirection, 8, true>(scheme)
                 : ChooseBoundary<kDirection, 8, false>(scheme);
}

inline Stencil ChooseStencil(const Scheme& scheme, Direction direction) {
  return direction == Direction::kForward ? ChooseGrid<Direction::kForward>(scheme)
                                          : ChooseGrid<Direction::kBackward>(scheme);
}

#endif  // HWY_TARGET == HWY_SCALAR

}  // namespace fwi::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
