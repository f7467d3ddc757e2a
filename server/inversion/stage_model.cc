#include "server/inversion/stage_model.h"

#include <algorithm>
#include <utility>

#include "common/grid/resampler.h"

namespace fwi {

StageModel::StageModel(const EarthModel& earth, SharedArray start, const Grid& grid)
    : earth_(&earth),
      start_(std::move(start)),
      medium_(earth.Resampled(start_, grid)),
      fixed_(grid.size()) {
  const std::vector<float> flags(earth.fixed.begin(), earth.fixed.end());
  std::ranges::transform(Resampler(earth.grid(), grid).Apply(flags), fixed_.begin(),
                         [](float share) { return share > 0.51F; });
}

SharedArray StageModel::OnInputGrid(const SharedArray& vp, float lower, float upper) const {
  if (medium_.grid == earth_->grid()) return vp;
  // Interpolating and averaging back loses up to half of the shortest waves of an update; each
  // pass adds what is still missing.
  constexpr int kPasses = 3;
  const Resampler to_stage(earth_->grid(), medium_.grid);
  const Resampler to_input(medium_.grid, earth_->grid());
  std::vector<float> model = CopyOf(start_);
  for (int pass = 0; pass < kPasses; ++pass) {
    std::vector<float> missing = to_stage.ApplyToVelocity(model);
    for (std::size_t node = 0; node < missing.size(); ++node)
      missing[node] = (*vp)[node] - missing[node];
    const std::vector<float> update = to_input.Apply(missing);
    for (std::size_t node = 0; node < model.size(); ++node) {
      if (earth_->fixed[node] == 0)
        model[node] = std::clamp(model[node] + update[node], lower, upper);
    }
  }
  return Share(std::move(model));
}

}  // namespace fwi
