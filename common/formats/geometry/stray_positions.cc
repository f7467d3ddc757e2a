#include "common/formats/geometry/stray_positions.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <vector>

#include "common/formats/io/words.h"

namespace fwi {
namespace {

using MapPoint = std::array<double, 2>;

MapPoint SourceOnMap(const GatherEntry& gather) { return {gather.source[kX], gather.source[kY]}; }

// The distinct corners of the survey, in order of distance from their median.
std::vector<std::pair<double, MapPoint>> CornersFromTheMiddle(const Geometry& geometry) {
  std::vector<MapPoint> corners;
  for (const GatherEntry& gather : geometry.gathers) {
    corners.push_back(SourceOnMap(gather));
    corners.insert(corners.end(), gather.receiver_hull.begin(), gather.receiver_hull.end());
  }
  std::ranges::sort(corners);
  corners.erase(std::unique(corners.begin(), corners.end()), corners.end());
  MapPoint middle{};
  for (const int axis : {kX, kY}) {
    const auto median = corners.begin() + std::ssize(corners) / 2;
    std::ranges::nth_element(corners, median, {}, [&](const MapPoint& at) { return at[axis]; });
    middle[axis] = (*median)[axis];
  }
  std::vector<std::pair<double, MapPoint>> ranked;
  ranked.reserve(corners.size());
  for (const MapPoint& at : corners)
    ranked.emplace_back(std::hypot(at[kX] - middle[kX], at[kY] - middle[kY]), at);
  std::ranges::sort(ranked);
  return ranked;
}

std::set<MapPoint> FarCorners(const Geometry& geometry, double model_size) {
  // A stray lies this many times farther from the middle than both the rest of the survey and the
  // model's size. For (0, 0), which is what an empty header gives, the model's size is left out.
  constexpr double kGap = 3;
  const auto ranked = CornersFromTheMiddle(geometry);
  const std::size_t fewest_kept = std::max<std::size_t>(2, ranked.size() - ranked.size() / 3);
  for (std::size_t kept = fewest_kept; kept < ranked.size(); ++kept) {
    const auto& [distance, at] = ranked[kept];
    const double radius = ranked[kept - 1].first;
    if (distance <= kGap * std::max(radius, at == MapPoint{} ? 0 : model_size)) continue;
    std::set<MapPoint> far;
    for (; kept < ranked.size(); ++kept) far.insert(ranked[kept].second);
    return far;
  }
  return {};
}

std::string DescribeStray(const Geometry& geometry, const MapPoint& at) {
  std::string first;
  int gathers = 0;
  for (const GatherEntry& gather : geometry.gathers) {
    const bool shared = SourceOnMap(gather) == at;
    if ((!shared && std::ranges::count(gather.receiver_hull, at) == 0) || gathers++ > 0) continue;
    const bool swapped = geometry.group_by == GroupBy::kReceiver;
    first = fmt::format("{} of {} {}", shared != swapped ? "a source" : "a receiver",
                        swapped ? "receiver gather" : "record", gather.record);
  }
  return fmt::format("({:.10g}, {:.10g}) m, {}{}", at[kX], at[kY], first,
                     gathers > 1 ? fmt::format(" and of {} more", gathers - 1) : "");
}

}  // namespace

std::optional<StrayPositions> FindStrayPositions(const Geometry& geometry, double model_size) {
  constexpr std::size_t kMostNamed = 3;
  const std::set<MapPoint> far = FarCorners(geometry, model_size);
  if (far.empty()) return std::nullopt;

  StrayPositions strays;
  for (const GatherEntry& gather : geometry.gathers) {
    GatherEntry outline{.source = gather.source,
                        .receiver_box = gather.receiver_box,
                        .receiver_hull = gather.receiver_hull};
    std::erase_if(outline.receiver_hull, [&](const MapPoint& at) { return far.contains(at); });
    if (far.contains(SourceOnMap(gather))) {
      if (outline.receiver_hull.empty()) continue;
      std::ranges::copy(outline.receiver_hull.front(), outline.source.begin());
    }
    strays.rest.gathers.push_back(std::move(outline));
  }
  std::vector<std::string> named;
  for (const MapPoint& at : far) {
    if (named.size() < kMostNamed) named.push_back(DescribeStray(geometry, at));
  }
  if (far.size() > kMostNamed) named.push_back(fmt::format("{} more", far.size() - kMostNamed));
  strays.description = Joined(named, "; ");
  return strays;
}

}  // namespace fwi
