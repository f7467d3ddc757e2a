#include "common/physics/time_trial.h"

#include <algorithm>
#include <sstream>

#include "common/base/error.h"

namespace fwi {
namespace {

/// A larger grid would take longer, and cost little more for each cell.
constexpr std::array<int, 3> kLargestSection{700, 1, 200};
constexpr std::array<int, 3> kLargestVolume{64, 48, 64};

}  // namespace

TimeTrial TimeTrial::Like(const WavePlan& plan) {
  TimeTrial trial{.order = plan.settings.order,
                  .anisotropic = plan.limits.anisotropic,
                  .attenuating = plan.limits.attenuating(),
                  .variable_density = plan.limits.density_contrast > 1,
                  .matched_layer = plan.settings.matched_layer(),
                  .gradient = plan.settings.gradient};
  const auto& largest = plan.grid.dimensions() == 3 ? kLargestVolume : kLargestSection;
  for (const int axis : {kX, kY, kZ})
    trial.shape[axis] = std::min(plan.grid.shape[axis], largest[axis]);
  return trial;
}

TimeTrial TimeTrial::FromText(const std::string& text) {
  TimeTrial trial;
  std::istringstream words(text);
  words >> trial.shape[kX] >> trial.shape[kY] >> trial.shape[kZ] >> trial.order >>
      trial.anisotropic >> trial.attenuating >> trial.variable_density >> trial.matched_layer >>
      trial.gradient;
  const auto& largest = trial.shape[kY] > 1 ? kLargestVolume : kLargestSection;
  if (!words || (trial.order != 4 && trial.order != 8) || trial.shape[kX] < 2 ||
      trial.shape[kY] < 1 || trial.shape[kZ] < 2 ||
      !std::ranges::equal(trial.shape, largest, std::less_equal())) {
    throw InputError("\"{}\" is no time trial. Let `fwictl check` start one.", text);
  }
  return trial;
}

std::string TimeTrial::Text() const {
  return fmt::format("{} {} {} {} {:d} {:d} {:d} {:d} {:d}", shape[kX], shape[kY], shape[kZ], order,
                     anisotropic, attenuating, variable_density, matched_layer, gradient);
}

}  // namespace fwi
