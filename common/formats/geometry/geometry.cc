#include "common/formats/geometry/geometry.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "common/base/error.h"
#include "common/base/limits.h"

namespace fwi {
namespace {

using Corner = std::array<double, 2>;

// Replaces `points` by their convex hull, by Andrew's monotone chain.
void KeepHull(std::vector<Corner>& points) {
  std::ranges::sort(points);
  points.erase(std::unique(points.begin(), points.end()), points.end());
  if (points.size() < 3) return;
  const auto turns_left = [](const Corner& a, const Corner& b, const Corner& c) {
    return (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
  };
  std::vector<Corner> hull;
  hull.reserve(points.size() + 1);
  for (int side = 0; side < 2; ++side) {
    const std::size_t start = hull.size();
    for (const Corner& point : points) {
      while (hull.size() >= start + 2 && !turns_left(hull[hull.size() - 2], hull.back(), point)) {
        hull.pop_back();
      }
      hull.push_back(point);
    }
    hull.pop_back();
    std::ranges::reverse(points);
  }
  points.assign(hull.begin(), hull.end());
}

// Points gather until the buffer is full; it grows only when the hull itself fills half of it.
void ExtendHull(std::vector<Corner>& points, const Point& point) {
  if (points.size() == points.capacity() && points.size() >= 4) {
    KeepHull(points);
    points.reserve(2 * points.size());
  }
  points.push_back({point[kX], point[kY]});
}

}  // namespace

Box Geometry::SourceBox() const {
  Box box;
  for (const GatherEntry& gather : gathers) box.Extend(gather.source);
  return box;
}

Box Geometry::ReceiverBox() const {
  Box box;
  for (const GatherEntry& gather : gathers) box.Extend(gather.receiver_box);
  return box;
}

Box Geometry::Bounds() const {
  Box box = SourceBox();
  box.Extend(ReceiverBox());
  return box;
}

double Geometry::MaxOffset() const {
  double longest = 0;
  for (const GatherEntry& gather : gathers) longest = std::max(longest, gather.max_offset);
  return longest;
}

std::string SplitShotWarning(const Geometry& geometry) {
  std::unordered_map<std::int64_t, const GatherEntry*> first_with_record;
  std::string example;
  std::int64_t extra = 0;
  for (const GatherEntry& gather : geometry.gathers) {
    const Point& a = first_with_record.try_emplace(gather.record, &gather).first->second->source;
    const Point& b = gather.source;
    if (a == b || extra++ > 0) continue;
    example = fmt::format(
        "shot {} has its source both at ({:.10g}, {:.10g}, {:.10g}) m and at ({:.10g}, {:.10g}, "
        "{:.10g}) m",
        gather.record, a[kX], a[kY], a[kZ], b[kX], b[kY], b[kZ]);
  }
  if (extra == 0) return {};
  return fmt::format(
      "{}. Each position is taken as a shot of its own, which makes {} shots of {} numbers. If a "
      "number is one shot, give its traces one position; if not, renumber the shots.",
      example, geometry.gathers.size(), first_with_record.size());
}

GeometryBuilder::GeometryBuilder(GroupBy group_by, bool keep_receivers)
    : geometry_{.group_by = group_by}, keep_receivers_(keep_receivers) {}

std::size_t GeometryBuilder::Hash::operator()(const Key& key) const noexcept {
  std::uint64_t hash = static_cast<std::uint64_t>(key.record) * 31 + key.part;
  for (const double coordinate : key.source) {
    // Adding zero turns -0 into +0, to which it compares equal.
    hash = (hash ^ std::bit_cast<std::uint64_t>(coordinate + 0.0)) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 32;
  }
  return hash;
}

GatherEntry& GeometryBuilder::Find(const Key& key) {
  if (latest_ < 0 || key != latest_key_) {
    const auto [place, is_new] = numbers_.try_emplace(key, static_cast<int>(numbers_.size()));
    if (numbers_.size() > limits::kGathers) {
      throw InputError(
          "the survey has more gathers than the limit of {}. Are the record numbers and source "
          "positions read from the right header bytes? `fwictl inspect` on one file shows them.",
          limits::kGathers);
    }
    if (is_new) geometry_.gathers.push_back({.record = key.record, .source = key.source});
    latest_key_ = key;
    latest_ = place->second;
  }
  return geometry_.gathers[latest_];
}

void GeometryBuilder::Add(std::int64_t ordinal, std::int64_t record, const Point& source,
                          const Point& receiver, int part) {
  const bool swap = geometry_.group_by == GroupBy::kReceiver;
  GatherEntry& gather = Find(swap ? Key{receiver, 0, part} : Key{source, record, part});
  if (gather.traces() == limits::kTracesPerGather) {
    throw InputError("record {} has more traces than the limit of {} for one gather.", record,
                     limits::kTracesPerGather);
  }
  const Point& other = swap ? source : receiver;
  const double offset = HorizontalDistance(source, receiver);
  gather.ordinals.Append(ordinal);
  gather.receiver_box.Extend(other);
  gather.min_offset = std::min(gather.min_offset, offset);
  gather.max_offset = std::max(gather.max_offset, offset);
  ExtendHull(gather.receiver_hull, other);
  if (keep_receivers_) gather.receivers.push_back(other);
  if (keep_receivers_ && swap) gather.shot_records.push_back(record);
}

Geometry GeometryBuilder::Finish(std::int64_t traces) && {
  numbers_ = {};
  const bool unnumbered = std::ranges::all_of(
      geometry_.gathers, [](const GatherEntry& gather) { return gather.record == 0; });
  std::int64_t number = 0;
  for (GatherEntry& gather : geometry_.gathers) {
    if (unnumbered) gather.record = ++number;
    KeepHull(gather.receiver_hull);
    gather.receiver_hull.shrink_to_fit();
    gather.receivers.shrink_to_fit();
  }
  geometry_.traces = traces;
  return std::move(geometry_);
}

}  // namespace fwi
