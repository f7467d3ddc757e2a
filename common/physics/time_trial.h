#pragma once

#include <array>
#include <string>

#include "common/physics/wave_plan.h"

namespace fwi {

/// A shot of about a second, which costs about as much for each cell as a job's own shots do.
struct TimeTrial {
  static TimeTrial Like(const WavePlan& plan);
  /// Reads what Text wrote. Throws InputError.
  static TimeTrial FromText(const std::string& text);
  std::string Text() const;

  std::array<int, 3> shape{};
  int order = 4;
  bool anisotropic = false;
  bool attenuating = false;
  bool variable_density = false;
  bool matched_layer = false;
  bool gradient = false;
};

}  // namespace fwi
