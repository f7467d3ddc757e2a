#include <cmath>

#include "client/example/recipe.h"

namespace fwi {
namespace {

constexpr const char* kCamembertSimulation = R"(# Makes the shots of the Camembert example.
name = "camembert-shots"
kind = "simulate"

[model]
vp = "true.h5"
free_surface = false

[survey]
geometry = "geometry.csv"
duration = 1.4
dt = 0.004

[source]
ricker = 10.0
delay = 0.15
)";

constexpr const char* kCamembertInversion =
    R"(# The Camembert of Gauthier et al. (1986), as Yang et al. (2018) set it up: a disc 20% faster than
# its surroundings, which delays the waves by more than half a period. Optimal transport finds it.
# To see least squares fail, add:  --set stage.misfit.type=l2
name = "camembert"
kind = "invert"

[model]
vp = "start.h5"
free_surface = false
vp_bounds = [2400.0, 4200.0]

[data]
observed = "shots.sgy"

[source]
ricker = 10.0
delay = 0.15

[qc]
true_vp = "true.h5"

[[stage]]
misfit = { type = "gsot", tau = 0.3 }
iterations = 20
spacing = 20.0
)";

}  // namespace

Recipe Camembert() {
  const Grid grid{.shape = {201, 1, 201}, .spacing = {10, 1, 10}};
  const auto disc = [](const Point& at) {
    return std::hypot(at[kX] - 1000, at[kZ] - 1000) <= 600 ? 3600.0 : 3000.0;
  };
  std::vector<Point> sources;
  std::vector<Point> receivers;
  for (int x = 0; x <= 2000; x += 10) {
    if (x % 200 == 0) sources.push_back({1.0 * x, 0, 50});
    receivers.push_back({1.0 * x, 0, 2000});
  }
  return {.models = {{"true.h5", {"vp", Sample(grid, disc)}},
                     {"start.h5", {"vp", Sample(grid, [](const Point&) { return 3000.0; })}}},
          .texts = {{"geometry.csv", FixedSpread(sources, receivers)},
                    {"simulate.toml", kCamembertSimulation},
                    {"job.toml", kCamembertInversion}}};
}

}  // namespace fwi
