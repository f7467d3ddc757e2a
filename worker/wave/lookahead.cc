#include "worker/wave/lookahead.h"

#include <algorithm>

namespace fwi {

LookaheadPlan::LookaheadPlan(const Scheme& scheme, const Wavefield& field, int tile_steps)
    : scheme_(scheme), cached_(field.g), tile_steps_(tile_steps) {
  if (scheme.layout.dimensions() == 2) return;
  // The next velocities are one plane on and read g two further. Stresses follow a plane behind.
  streams_.push_back({field.g, 3});
  for (const float* velocity : field.velocity) streams_.push_back({velocity, 1});
  if (scheme.anisotropic) streams_.push_back({field.q, 1});
  if (scheme.variable_density) streams_.push_back({scheme.density.values, 2, true});
  for (const Coefficient& coefficient : {scheme.modulus, scheme.c11, scheme.c13, scheme.strength}) {
    if (coefficient.varies) streams_.push_back({coefficient.values, 0, true});
  }
  for (int part = 0; part < scheme.memories(); ++part) {
    streams_.push_back({field.memory, 0, false, scheme.memories(), part});
  }
}

LookaheadPlan::Halves LookaheadPlan::At(int depth, const RowBox& velocities) const {
  Halves halves;
  const Layout& layout = scheme_.layout;
  if (streams_.empty()) return halves;
  const std::ptrdiff_t length = layout.row_length();
  const int rows = std::max(velocities.y_end - velocities.y_begin, 0);
  const auto row_at = [&](int x, int y) {
    return layout.Row(std::min(x, layout.shape[kX]), std::min(y, layout.shape[kY] - rows));
  };
  halves.velocity.fill(cached_ + row_at(velocities.x_begin, velocities.y_begin) * length);
  halves.stress = halves.velocity;

  const int streams = static_cast<int>(streams_.size());
  const int first = streams * depth / tile_steps_;
  const int fetches = kVelocityFetches + StressFetches(scheme_.attenuating);
  const int count = std::min(streams * (depth + 1) / tile_steps_ - first, fetches);
  const int by_velocity = (count * kVelocityFetches + fetches / 2) / fetches;
  for (int i = 0; i < count; ++i) {
    const Stream& stream = streams_[first + i];
    const std::ptrdiff_t row = row_at(velocities.x_begin + kSkew * depth + stream.planes_ahead,
                                      velocities.y_begin + kSkew * depth);
    const std::ptrdiff_t cell =
        stream.is_coefficient ? scheme_.coefficient_offsets[row] : row * length;
    (i < by_velocity ? halves.velocity[i] : halves.stress[i - by_velocity]) =
        stream.values + cell * stream.width + stream.part * rows * length;
  }
  return halves;
}

}  // namespace fwi
