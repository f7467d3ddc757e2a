#include <cmath>

#include "client/example/recipe.h"

namespace fwi {

Recipe Camembert() {
  const Grid grid{.shape = {201, 1, 201}, .spacing = {10, 1, 10}};
  const auto disc = [](const Point& at) {
    return std::hypot(at[kX] - 1000, at[kZ] - 1000) <= 600 ? 3600.0 : 3000.0;
  };
  return {.models = {{"true.h5", {"vp", Sample(grid, disc)}},
                     {"start.h5", {"vp", Sample(grid, [](const Point&) { return 3000.0; })}}},
          .simulate_job =
#include "camembert-shots.toml.inc"
              , .invert_job =
#include "camembert.toml.inc"
  };
}

}  // namespace fwi
