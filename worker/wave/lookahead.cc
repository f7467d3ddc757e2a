#include "worker/wave/lookahead.h"

#include <algorithm>

namespace fwi {

LookaheadPlan::LookaheadPlan(const Scheme& scheme, const Wavefield& field, int tile_steps)
    : scheme_(scheme), field_(field), shares_(tile_steps) {
  // The next velocities are one plane on and read g two further. Stresses follow a plane behind.
  std::vector<Stream> streams{{field.g, 3}};
  for (const float* velocity : field.velocity) streams.push_back({velocity, 1});
  if (scheme.anisotropic) streams.push_back({field.q, 1});
  if (scheme.variable_density) streams.push_back({scheme.density.values, 2, true});
  for (const Coefficient& coefficient : {scheme.modulus, scheme.c11, scheme.c13, scheme.strength}) {
    if (coefficient.varies) streams.push_back({coefficient.values, 0, true});
  }
  for (int i = 0; i < std::ssize(streams); ++i)
    shares_[i % tile_steps].streams.push_back(streams[i]);
  for (int depth = 0; depth < tile_steps; ++depth) {
    const int first = scheme.memories() * depth / tile_steps;
    const int last = std::max(scheme.memories() * (depth + 1) / tile_steps - 1, first);
    shares_[depth].variables = {first, (first + last) / 2, last};
  }
}

Lookahead LookaheadPlan::At(int depth, const RowBox& velocities) const {
  const Layout& layout = scheme_.layout;
  if (layout.dimensions() == 2 && !scheme_.attenuating) return {.memory = field_.memory};
  const std::ptrdiff_t length = layout.row_length();
  const int rows = std::max(velocities.y_end - velocities.y_begin, 0);
  // Planes count from the slab's last. In 3D that is its only one.
  const int last = std::max(velocities.x_end - velocities.x_begin - 1, 0);
  const auto row_at = [&](int x, int y) {
    return layout.Row(std::min(velocities.x_begin + last + x, layout.shape[kX] - last),
                      std::min(velocities.y_begin + y, layout.shape[kY] - rows));
  };
  const int lag = kSkew * depth;
  const Share& share = shares_[depth];
  const auto address = [&](std::size_t i) -> const float* {
    if (i >= share.streams.size()) return field_.g + row_at(0, 0) * length;  // Already cached.
    const Stream& stream = share.streams[i];
    const std::ptrdiff_t row = row_at(lag + stream.planes_ahead, lag);
    return stream.values +
           (stream.is_coefficient ? scheme_.coefficient_offsets[row] : row * length);
  };
  return {{address(0), address(2), address(3)},
          {address(1), address(4)},
          field_.memory + row_at(lag, lag) * length * scheme_.memories(),
          share.variables};
}

}  // namespace fwi
