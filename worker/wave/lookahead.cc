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
  if (scheme.variable_density) streams_.push_back({scheme.density.values, 2});
  for (const Coefficient& coefficient : {scheme.modulus, scheme.c11, scheme.c13, scheme.strength}) {
    if (coefficient.row_stride != 0) streams_.push_back({coefficient.values, 0});
  }
  for (int part = 0; part < scheme.memories(); ++part) {
    streams_.push_back({field.memory, 0, scheme.memories(), part});
  }
}

LookaheadPlan::Halves LookaheadPlan::At(int depth, const RowBox& velocities) const {
  Halves halves;
  const Layout& layout = scheme_.layout;
  if (streams_.empty()) return halves;
  const std::ptrdiff_t length = layout.row_length();
  const int rows = std::max(velocities.y_end - velocities.y_begin, 0);
  const auto offset = [&](int x, int y) {
    return layout.Row(std::min(x, layout.shape[kX]), std::min(y, layout.shape[kY] - rows)) * length;
  };
  halves.velocity.fill(cached_ + offset(velocities.x_begin, velocities.y_begin));
  halves.stress = halves.velocity;

  const int streams = static_cast<int>(streams_.size());
  const int first = streams * depth / tile_steps_;
  const int fetches = kVelocityFetches + StressFetches(scheme_.attenuating);
  const int count = std::min(streams * (depth + 1) / tile_steps_ - first, fetches);
  const int by_velocity = (count * kVelocityFetches + fetches / 2) / fetches;
  for (int i = 0; i < count; ++i) {
    const Stream& stream = streams_[first + i];
    const std::ptrdiff_t cell = offset(velocities.x_begin + kSkew * depth + stream.planes_ahead,
                                       velocities.y_begin + kSkew * depth);
    (i < by_velocity ? halves.velocity[i] : halves.stress[i - by_velocity]) =
        stream.values + cell * stream.width + stream.part * rows * length;
  }
  return halves;
}

}  // namespace fwi
