#include "common/formats/models/storage_order.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/error.h"

namespace fwi {
namespace {

struct RowEnds {
  double mean_jump = 0;
  int jumps = 0;
};

// The steps from the end of each row of `length` values to the start of the next, leaving out those
// that also end a row of `other` values.
RowEnds MeasureRowEnds(const std::vector<float>& values, std::size_t length,
                       std::size_t other = 0) {
  RowEnds ends;
  std::size_t count = 0;
  for (std::size_t at = length; at < values.size(); at += length) {
    if (other != 0 && at % other == 0) continue;
    const double jump = std::abs(double{values[at]} - values[at - 1]);
    ends.mean_jump += jump;
    ends.jumps = std::min(ends.jumps + (jump > 0 ? 1 : 0), 1000);
    ++count;
  }
  ends.mean_jump /= std::max<std::size_t>(count, 1);
  return ends;
}

// The shortest row length at whose ends the values jump about as much as at any other's.
std::int64_t LikelyRowLength(const std::vector<float>& values) {
  const std::size_t size = values.size();
  std::vector<std::pair<std::size_t, double>> candidates;
  double highest = 0;
  for (std::size_t length = 4; length <= std::min<std::size_t>(size / 4, 20'000); ++length) {
    if (size % length != 0) continue;
    candidates.emplace_back(length, MeasureRowEnds(values, length).mean_jump);
    highest = std::max(highest, candidates.back().second);
  }
  if (!(highest > 5 * MeasureRowEnds(values, 1).mean_jump)) return 0;
  for (const auto& [length, jump] : candidates) {
    if (jump > 0.7 * highest) return static_cast<std::int64_t>(length);
  }
  return 0;
}

// The share of rows of `length` velocities after which the next row starts much slower, as the top
// of a column does after the bottom of the one before.
double ShareOfDrops(const std::vector<float>& values, std::size_t length) {
  double drops = 0;
  double ends = 0;
  for (std::size_t at = length; at < values.size(); at += length) {
    drops += values[at] < 0.8F * values[at - 1] ? 1 : 0;
    ends += 1;
  }
  return drops / ends;
}

void CheckColumnLength(const Field& field, std::string_view name) {
  const std::size_t size = field.values.size();
  const std::size_t nz = field.grid.shape[kZ];
  if (ShareOfDrops(field.values, nz) > 0.6) return;
  for (std::size_t length = 4; length <= std::min<std::size_t>(size / 10, 20'000); ++length) {
    if (size % length != 0 || ShareOfDrops(field.values, length) < 0.95) continue;
    throw InputError(
        "{}: its values come in columns of {}, but the shape has nz = {}. Correct the shape, or if "
        "it is right, confirm it with vp = {{ file = ..., axes = \"{}\" }}.",
        name, length, nz, field.grid.dimensions() == 2 ? "xz" : "xyz");
  }
}

std::vector<double> MeanProfile(const Field& field, int axis) {
  std::vector<double> profile(field.grid.shape[axis]);
  const std::size_t run = axis == kX ? field.values.size() / profile.size() : 1;
  for (std::size_t node = 0, slot = 0; node < field.values.size(); node += run) {
    profile[slot] += std::accumulate(&field.values[node], &field.values[node] + run, 0.0);
    slot = slot + 1 == profile.size() ? 0 : slot + 1;
  }
  for (double& sum : profile) sum *= static_cast<double>(profile.size()) / field.values.size();
  return profile;
}

// Whether velocity grows along x as it should with depth, and does little along z.
bool GrowsSideways(const Field& field) {
  const std::vector<double> across = MeanProfile(field, kX);
  const auto [top, bottom] = std::ranges::minmax(MeanProfile(field, kZ));
  return across.back() > 1.3 * across.front() &&
         across.back() - across.front() > 3 * (bottom - top);
}

}  // namespace

std::string ExplainRawSize(const StoredArray& array, const std::vector<std::int64_t>& shape,
                           std::int64_t size) {
  const std::int64_t found = array.size();
  std::string text = fmt::format("holds {} values ({})", found, array.encoding);
  text += shape.empty() ? " and does not say its shape. Set shape = [nx, nz] or [nx, ny, nz]."
                        : fmt::format(", but the shape has {} nodes.", size);
  if (!shape.empty() && array.type == "raw") {
    if (found == 2 * size) return text + " That fits sample_type = \"float64\".";
    if (2 * found == size)
      return text + " That fits a sample_type of two bytes, such as \"int16\".";
  }
  constexpr std::int64_t kMostToSearch = 50'000'000;
  if (const auto rows = found <= kMostToSearch ? LikelyRowLength(array.read()) : 0; rows != 0) {
    return text + fmt::format(" The values suggest columns of {0}, as in shape = [{1}, {0}].", rows,
                              found / rows);
  }
  return shape.empty()
             ? text
             : text + " Check the shape, sample_type and header_bytes, and that the file is whole.";
}

void CheckStorageOrder(const Field& field, bool shape_assumed, bool is_velocity,
                       std::string_view name, std::string_view parameter) {
  const std::size_t nx = field.grid.shape[kX];
  const std::size_t nz = field.grid.shape[kZ];
  std::string evidence;
  if (shape_assumed && nz % nx != 0) {
    const RowEnds along_x = MeasureRowEnds(field.values, nx, nx % nz == 0 ? 0 : nz);
    const RowEnds along_z = MeasureRowEnds(field.values, nz, nx);
    if (along_x.jumps >= 3 && along_x.mean_jump > 5 * along_z.mean_jump &&
        along_x.mean_jump > 5 * MeasureRowEnds(field.values, 1).mean_jump) {
      evidence = fmt::format("its values come in rows of {}, not in columns of {}", nx, nz);
    }
  }
  if (evidence.empty() && is_velocity && GrowsSideways(field)) {
    evidence = "the velocity grows along x and hardly with depth";
  }
  if (evidence.empty()) {
    if (shape_assumed && is_velocity) CheckColumnLength(field, name);
    return;
  }
  const bool flat = field.grid.dimensions() == 2;
  throw InputError(
      "{}: {}, so its axes look swapped. If x is the file's fastest axis, write {} = {{ file = "
      "..., "
      "axes = \"{}\" }}; if the model is right as it is, axes = \"{}\". shape is always [{}].",
      name, evidence, parameter, flat ? "zx" : "zyx", flat ? "xz" : "xyz",
      flat ? "nx, nz" : "nx, ny, nz");
}

}  // namespace fwi
