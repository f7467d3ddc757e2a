#include "common/report/field_figure.h"

#include <fmt/format.h>

#include <cmath>

#include "common/report/scales.h"

namespace fwi {
namespace {

double Along(const Grid& grid, int axis, double node, bool has_spacing) {
  if (!has_spacing) return node;
  return (grid.origin[axis] + node * grid.spacing[axis]) / LengthUnit(grid.Bounds()).size;
}

Axis GridAxis(const Grid& grid, int axis, bool has_spacing) {
  return {.label = has_spacing ? LengthUnit(grid.Bounds()).Label(AxisName(axis))
                               : fmt::format("{} (node)", "xyz"[axis]),
          .range = {Along(grid, axis, -0.5, has_spacing),
                    Along(grid, axis, grid.shape[axis] - 0.5, has_spacing)},
          .counts = !has_spacing};
}

Series CrossHairs(const Panel& panel, double x, double y, Colour colour) {
  return {.x = {x, x, NAN, panel.x.range.from, panel.x.range.to},
          .y = {panel.y.range.from, panel.y.range.to, NAN, y, y},
          .colour = colour,
          .line_width = 0.7,
          .dashed = true};
}

}  // namespace

std::vector<std::span<const float>> ValuesOf(const std::vector<const Slices*>& fields) {
  std::vector<std::span<const float>> values;
  for (const Slices* field : fields) {
    for (const Slice& plane : field->planes) values.emplace_back(plane.values);
  }
  return values;
}

Panel PlanePanel(const Grid& grid, int across, int along, bool has_spacing) {
  Panel panel{.x = GridAxis(grid, across, has_spacing),
              .y = GridAxis(grid, along, has_spacing),
              .true_scale = true};
  if (along == kZ) std::swap(panel.y.range.from, panel.y.range.to);
  return panel;
}

Figure FieldFigure(const Slices& slices, const ColourScale& scale, const std::string& title,
                   bool has_spacing) {
  const Grid& grid = slices.grid;
  const auto at = [&](int axis, int node) { return Along(grid, axis, node, has_spacing); };
  const auto cut = [&](int axis) { return at(axis, slices.node[axis]); };
  const auto nodes = [&](int axis) {
    return Interval{at(axis, 0), at(axis, grid.shape[axis] - 1)};
  };
  const std::string unit =
      has_spacing ? fmt::format("\u00a0{}", LengthUnit(grid.Bounds()).symbol) : "";
  Figure figure;
  for (const auto& [across, along, values, coverage] : slices.planes) {
    Panel& panel = figure.emplace_back(PlanePanel(grid, across, along, has_spacing));
    panel.title = title;
    panel.image = Image{.columns = grid.shape[across],
                        .rows = grid.shape[along],
                        .values = values,
                        .x = nodes(across),
                        .y = nodes(along),
                        .scale = scale,
                        .trust = coverage};
    if (grid.dimensions() == 2) continue;
    const int normal = kX + kY + kZ - across - along;
    // Spaces that do not break keep the position on one line.
    panel.title += fmt::format("{}{}\u00a0=\u00a0{:.7g}{}", title.empty() ? "" : ", ",
                               "xyz"[normal], cut(normal), unit);
    const bool dark = scale.map == &ColourMap::Sequential();
    panel.series.push_back(CrossHairs(panel, cut(across), cut(along), dark ? 0xffffff : kMutedInk));
  }
  return figure;
}

}  // namespace fwi
