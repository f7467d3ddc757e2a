#include "worker/prepare/selection.h"

#include <algorithm>
#include <cmath>

#include "common/signal/wavelet.h"

namespace fwi {
namespace {

double TabulatedWeight(const std::vector<std::array<double, 2>>& table, double offset) {
  if (table.empty()) return 1;
  const auto after = std::ranges::find_if(table, [&](const auto& row) { return row[0] > offset; });
  if (after == table.begin()) return table.front()[1];
  if (after == table.end()) return table.back()[1];
  const auto [near, near_weight] = *(after - 1);
  const auto [far, far_weight] = *after;
  return std::lerp(near_weight, far_weight, (offset - near) / (far - near));
}

}  // namespace

double Selection::TraceWeight(double offset) const {
  // Header scalars round positions; a trace meant to lie on a limit stays inside it.
  constexpr double kRounding = 1e-6;
  return CosineRamp(offset - min_offset + kRounding, min_offset > 0 ? near_taper : 0) *
         CosineRamp(max_offset - offset + kRounding, far_taper) *
         std::pow(offset / 1000, offset_power) * TabulatedWeight(offset_weights, offset);
}

Gather SelectionWeights(const Gather& observed, const Selection& selection,
                        std::span<const double> first_breaks) {
  Gather weights = observed.SilentCopy();
  const double taper = selection.taper;
  for (int trace = 0; trace < observed.traces(); ++trace) {
    const double offset = observed.Offset(trace);
    const double weight = selection.TraceWeight(offset);
    if (weight == 0 || observed.IsDead(trace)) continue;
    const double opens =
        selection.front_mute ? selection.front_mute->At(offset) : -Selection::kUnlimited;
    const double closes =
        selection.tail_mute ? selection.tail_mute->At(offset) : Selection::kUnlimited;
    const double window_ends =
        (first_breaks.empty() ? 0 : first_breaks[trace]) + selection.window + taper;
    const std::span<float> samples = weights.Trace(trace);
    for (int i = 0; i < observed.time.samples; ++i) {
      const double time = observed.time.At(i);
      samples[i] = static_cast<float>(weight * CosineRamp(time - opens, taper) *
                                      CosineRamp(closes - time, taper) *
                                      CosineRamp(window_ends - time, taper));
    }
  }
  return weights;
}

}  // namespace fwi
