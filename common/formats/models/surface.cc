// ReadSurface: depths over the horizontal axes, from an array or a table, at a model's columns.

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/formats/models/model_reader.h"
#include "common/formats/text/table.h"

namespace fwi {
namespace {

// Depths at every pair of an x and a y, y fastest. The steps need not be even.
struct DepthMesh {
  std::array<std::vector<double>, 2> nodes;
  std::vector<float> depths;
};

DepthMesh MeshFromArray(ModelRequest request, const Grid& grid) {
  request.parameter = Parameter::kDepth;
  request.defaults = GridDefaults::Of(grid);
  request.defaults.shape.pop_back();
  request.defaults.spacing.pop_back();
  request.defaults.origin.pop_back();
  Field field = ReadModel(request);
  DepthMesh mesh{.depths = std::move(field.values)};
  for (const int axis : {kX, kY}) {
    for (int node = 0; node < field.grid.shape[axis]; ++node) {
      mesh.nodes[axis].push_back(field.grid.Coordinate(axis, node));
    }
  }
  return mesh;
}

DepthMesh MeshFromTable(const ModelRequest& request, bool flat) {
  constexpr Quantity kLength = Quantity::kLength;
  TableReader table(request.file, {.columns = {{"x easting distance", kLength},
                                               {"y northing", kLength, false},
                                               {"depth z waterdepth seafloor", kLength}},
                                   .layouts = {{kX, kZ}, {kX, kY, kZ}}});
  const v1::ModelFile& options = request.options;
  const double across =
      options.has_length_units() ? ParseUnit(kLength, "length_units", options.length_units()) : 1;
  const double down = options.has_units() ? ParseUnit(kLength, "units", options.units()) : 1;
  std::vector<Point> rows;
  DepthMesh mesh;
  while (table.Next()) {
    Point& row = rows.emplace_back();
    for (const int axis : {kX, kY, kZ}) {
      if (!table.Has(axis) || (flat && axis == kY)) continue;
      row[axis] = table.Get(axis) * (table.HasUnit(axis) ? 1 : axis == kZ ? down : across);
      if (std::abs(row[axis]) > 1e9) table.Fail(fmt::format("{} m is not on Earth.", row[axis]));
    }
  }
  std::ranges::sort(rows);
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  for (const int axis : {kX, kY}) {
    std::vector<double>& nodes = mesh.nodes[axis];
    for (const Point& row : rows) nodes.push_back(row[axis]);
    std::ranges::sort(nodes);
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  }
  const auto same_place = [](const Point& a, const Point& b) {
    return a[kX] == b[kX] && a[kY] == b[kY];
  };
  if (const auto twice = std::ranges::adjacent_find(rows, same_place); twice != rows.end()) {
    throw InputError("{}: gives two depths at x = {} m.", request.file.name, (*twice)[kX]);
  }
  if (rows.size() != mesh.nodes[kX].size() * mesh.nodes[kY].size()) {
    throw InputError(
        "{}: has {} points for {} values of x and {} of y. Grid it: every pair needs a depth.",
        request.file.name, rows.size(), mesh.nodes[kX].size(), mesh.nodes[kY].size());
  }
  for (const Point& row : rows) mesh.depths.push_back(static_cast<float>(row[kZ]));
  return mesh;
}

struct Bracket {
  std::size_t low = 0;
  std::size_t high = 0;
  double weight = 0;
};

// Beyond the first and the last node the depth stays as it is there.
Bracket FindBracket(const std::vector<double>& nodes, double at) {
  const std::size_t above = std::ranges::upper_bound(nodes, at) - nodes.begin();
  if (above == 0) return {};
  if (above == nodes.size()) return {above - 1, above - 1, 0};
  return {above - 1, above, (at - nodes[above - 1]) / (nodes[above] - nodes[above - 1])};
}

void CheckOverlap(const DepthMesh& mesh, const Grid& grid, const std::string& name) {
  const Box model = grid.Bounds();
  for (const int axis : {kX, kY}) {
    const std::vector<double>& nodes = mesh.nodes[axis];
    if (nodes.size() == 1) continue;
    const double overlap =
        std::min(nodes.back(), model.high[axis]) - std::max(nodes.front(), model.low[axis]);
    if (2 * overlap >= model.high[axis] - model.low[axis]) continue;
    throw InputError(
        "{}: covers {} {:.10g} to {:.10g} m, less than half of the model's {:.10g} to {:.10g} m. "
        "It "
        "must be in the model's coordinates, and in metres unless length_units says otherwise.",
        name, axis == kX ? 'x' : 'y', nodes.front(), nodes.back(), model.low[axis],
        model.high[axis]);
  }
}

}  // namespace

std::vector<float> ReadSurface(const ModelRequest& request, const Grid& grid) {
  const bool is_table = !request.options.has_type() && !IsArrayFile(request.file) &&
                        LooksLikeText(FileReader(request.file).ReadUpTo(0, 4096));
  const DepthMesh mesh =
      is_table ? MeshFromTable(request, grid.dimensions() == 2) : MeshFromArray(request, grid);
  CheckOverlap(mesh, grid, request.file.name);
  const auto [shallowest, deepest] = std::ranges::minmax(mesh.depths);
  if (deepest < grid.origin[kZ]) {
    throw InputError(
        "{}: its depths, {:g} to {:g} m, all lie above the model. Depth is positive down: if these "
        "are elevations, change their sign.",
        request.file.name, shallowest, deepest);
  }

  std::vector<float> depths;
  for (int x = 0; x < grid.shape[kX]; ++x) {
    const Bracket along = FindBracket(mesh.nodes[kX], grid.Coordinate(kX, x));
    for (int y = 0; y < grid.shape[kY]; ++y) {
      const Bracket across = FindBracket(mesh.nodes[kY], grid.Coordinate(kY, y));
      const auto at = [&](std::size_t line) {
        const float* const row = &mesh.depths[line * mesh.nodes[kY].size()];
        return std::lerp(double{row[across.low]}, double{row[across.high]}, across.weight);
      };
      depths.push_back(static_cast<float>(std::lerp(at(along.low), at(along.high), along.weight)));
    }
  }
  return depths;
}

}  // namespace fwi
