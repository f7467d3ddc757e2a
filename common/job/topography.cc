#include "common/job/topography.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "common/formats/models/model_reader.h"
#include "common/grid/surface.h"
#include "common/job/job_keys.h"
#include "common/job/key_checks.h"

namespace fwi {
namespace {

constexpr std::string_view kTopographyKey = "model.topography";
/// In cells: closer than this to a surface, a point lies on it.
constexpr double kOnSurface = 1e-4;
/// In cells. A point may stand this far above a gridded or projected ground, and is put on it.
constexpr double kMostAboveGround = 3;

/// The true sources and receivers, in the model's coordinates.
struct Stations {
  std::vector<Point> sources;
  std::vector<Point> receivers;
};

/// A spread that many gathers share is read once.
Stations FindStations(const JobPlan& plan, std::string_view key) {
  std::set<std::tuple<int, Point, Point, decltype(GatherEntry::receiver_hull)>> seen;
  std::set<Point> own;
  std::set<Point> spread;
  for (int shot = 0; shot < plan.shots(); ++shot) {
    const GatherEntry& gather = plan.survey.geometry.gathers[shot];
    own.insert(plan.frame.ToModel(gather.source));
    const Box& box = gather.receiver_box;
    const bool fresh =
        seen.emplace(gather.traces(), box.low, box.high, gather.receiver_hull).second;
    if (!fresh && gather.receivers.empty()) continue;
    const std::vector<Point> points =
        gather.receivers.empty()
            ? Blaming(key, [&] { return ReadGather(plan.survey, shot).receivers; })
            : gather.receivers;
    for (const Point& point : points) spread.insert(plan.frame.ToModel(point));
  }
  if (plan.reciprocal()) std::swap(own, spread);
  return {{own.begin(), own.end()}, {spread.begin(), spread.end()}};
}

/// Of all that acoustic waves carry, only the vertical velocity lives on a free surface.
bool WorksOnSurface(Component component) { return component == Component::kVz; }

std::vector<float> GroundFromStations(const JobPlan& plan, Stations stations) {
  const Grid& grid = plan.model.grid();
  if (plan.job.model().free_surface()) {
    if (!WorksOnSurface(SourceComponent(plan.job))) stations.sources.clear();
    if (!WorksOnSurface(ReceiverComponent(plan.job))) stations.receivers.clear();
  }
  if (stations.receivers.empty()) std::swap(stations.sources, stations.receivers);
  if (stations.receivers.empty()) {
    Refuse(kTopographyKey,
           "= \"survey\" would put the sources and receivers on the free surface, where pressure "
           "is zero. For geophones and a vibrator, set component = \"vz\" and source.type = "
           "\"force\". Otherwise give the ground as a file.");
  }
  // A source below the ground of the receivers around it is in a hole.
  const std::vector<float> ground = SurfaceThrough(grid, stations.receivers);
  Box spread;
  for (const Point& receiver : stations.receivers) spread.Extend(receiver);
  for (const Point& source : stations.sources) {
    const Point level{source[kX], source[kY], spread.low[kZ]};
    const bool buried = spread.Contains({level, level}, grid.spacing[kX]) &&
                        source[kZ] > SurfaceAt(grid, ground, source) + grid.spacing[kZ] / 4;
    if (!buried) stations.receivers.push_back(source);
  }
  return SurfaceThrough(grid, stations.receivers);
}

std::vector<float> GivenGround(const v1::Parameter& keys, const Grid& grid, const Inputs& inputs) {
  if (keys.has_value()) {
    CheckFinite(kTopographyKey, keys.value());
    return std::vector<float>(grid.size() / grid.shape[kZ], static_cast<float>(keys.value()));
  }
  if (!keys.file().has_file()) Refuse(kTopographyKey, "must be a number, a path or \"survey\".");
  const ModelRequest request{inputs.One(kTopographyKey, keys.file().file()),
                             keys.file(),
                             Parameter::kDepth,
                             {},
                             inputs.Resolver()};
  return Blaming(kTopographyKey, [&] { return ReadSurface(request, grid); });
}

void FitGroundToModel(const Grid& grid, std::vector<float>& ground) {
  const auto [highest, lowest] = std::ranges::minmax(ground);
  const Box model = grid.Bounds();
  if (highest < model.low[kZ] - grid.spacing[kZ] || lowest >= model.high[kZ]) {
    Refuse(
        kTopographyKey,
        "runs from z = {:g} to {:g} m, and the model from {:g} to {:g} m. z is positive down, so "
        "it is minus the elevation. Correct its sign, or extend the model.",
        highest, lowest, model.low[kZ], model.high[kZ]);
  }
  for (float& z : ground) z = std::max(z, static_cast<float>(model.low[kZ]));
}

const char* SurfaceCure(const JobPlan& plan) {
  return plan.kind == JobKind::kSimulate
             ? "Give them a depth, or set model.free_surface = false. For geophones and a "
               "vibrator, set survey.component = \"vz\" and source.type = \"force\"."
             : "Set data.format.source_depth and receiver_depth, or model.free_surface = false. "
               "For geophones and a vibrator, set data.component = \"vz\" and source.type = "
               "\"force\".";
}

void CheckAgainstGround(JobPlan& plan, std::string_view key, const char* what,
                        const std::vector<Point>& points, Component component) {
  const Grid& grid = plan.model.grid();
  std::size_t silent = 0;
  for (const Point& point : points) {
    const double depth = point[kZ] - SurfaceAt(grid, *plan.model.ground, point);
    if (depth < -kMostAboveGround * std::ranges::max(grid.spacing)) {
      Refuse(key,
             "has {} in the air: the one at {} is {:.4g} m above model.topography. Correct the "
             "elevations or the ground, or set topography = \"survey\".",
             what, Describe(Box{point, point}, grid.dimensions()), -depth);
    }
    if (depth <= kOnSurface * grid.spacing[kZ] && !WorksOnSurface(component)) ++silent;
  }
  if (silent == 0) return;
  const std::string problem =
      fmt::format("puts {} of {} {} on the ground, where {} is zero. {}", silent, points.size(),
                  what, Name(component), SurfaceCure(plan));
  if (silent == points.size()) Refuse(key, "{}", problem);
  plan.warnings.push_back(fmt::format("{} {}", key, problem));
}

void CheckAgainstFlatSurface(JobPlan& plan, std::string_view key) {
  const Grid& grid = plan.model.grid();
  const double surface = grid.origin[kZ] + kOnSurface * grid.spacing[kZ];
  const bool swapped = plan.reciprocal();
  Component own = SourceComponent(plan.job);
  Component spread = ReceiverComponent(plan.job);
  if (swapped) std::swap(own, spread);
  bool some = false;
  for (const GatherEntry& gather : plan.survey.geometry.gathers) {
    const bool source = !WorksOnSurface(own) && gather.source[kZ] <= surface;
    if (source || (!WorksOnSurface(spread) && gather.receiver_box.high[kZ] <= surface)) {
      Refuse(key,
             "puts the {} of gather {} at depth {} m, on the free surface, where {} is zero. {}",
             source != swapped ? "source" : "receivers", gather.record, grid.origin[kZ],
             Name(source ? own : spread), SurfaceCure(plan));
    }
    some |= !WorksOnSurface(spread) && gather.receiver_box.low[kZ] <= surface;
  }
  if (!some) return;
  plan.warnings.push_back(fmt::format("Some traces lie on the free surface, where {} is zero. {}",
                                      Name(spread), SurfaceCure(plan)));
}

}  // namespace

void LoadTopography(JobPlan& plan, const Inputs& inputs, std::string_view key) {
  const v1::Model& keys = plan.job.model();
  if (!keys.has_topography()) {
    if (keys.free_surface()) CheckAgainstFlatSurface(plan, key);
    return;
  }
  const Grid& grid = plan.model.grid();
  const Stations stations = FindStations(plan, key);
  std::vector<float> ground = keys.topography().rule() == "survey"
                                  ? GroundFromStations(plan, stations)
                                  : GivenGround(keys.topography(), grid, inputs);
  FitGroundToModel(grid, ground);
  plan.model.SetGround(std::move(ground), keys.free_surface());
  if (!keys.free_surface()) return;
  CheckAgainstGround(plan, key, "sources", stations.sources, SourceComponent(plan.job));
  CheckAgainstGround(plan, key, "receivers", stations.receivers, ReceiverComponent(plan.job));
}

}  // namespace fwi
