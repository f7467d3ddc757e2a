#include "common/plot/layout.h"

#include <algorithm>
#include <cmath>

namespace fwi {
namespace {

constexpr double kEdge = 8;
constexpr double kLeastPlotSide = 130;
constexpr double kTallestPlot = 380;
constexpr double kBelowPlot = 44;

double WidestLabel(const Ticks& ticks, Canvas& ruler) {
  double widest = 0;
  for (const std::string& label : ticks.labels)
    widest = std::max(widest, ruler.TextWidth(label, kTickStyle));
  return widest;
}

/// Breaks after spaces and slashes, and keeps at most three lines.
std::vector<std::string> WrapTitle(const std::string& title, double width, Canvas& ruler) {
  std::vector<std::string> lines(1);
  for (std::size_t start = 0; start < title.size();) {
    const std::size_t end = std::min(title.find_first_of(" /", start), title.size() - 1) + 1;
    const std::string word = title.substr(start, end - start);
    start = end;
    if (lines.back().empty() || ruler.TextWidth(lines.back() + word, kTitleStyle) <= width) {
      lines.back() += word;
    } else if (lines.size() < 3) {
      lines.push_back(word);
    } else {
      lines.back() += "…";
      break;
    }
  }
  return lines;
}

/// Sets the plot's width and height, within `room`.
void SizePlot(const Panel& panel, double room, PanelLayout& layout) {
  if (!panel.true_scale) {
    layout.plot.height = std::clamp(panel.aspect * room, 1.4 * kLeastPlotSide, kTallestPlot);
    layout.plot.width = panel.aspect >= 1 ? std::min(room, kTallestPlot) : room;
    return;
  }
  const double aspect = std::abs((layout.y.range.to - layout.y.range.from) /
                                 (layout.x.range.to - layout.x.range.from));
  layout.plot.height = std::clamp(aspect * room, kLeastPlotSide, kTallestPlot);
  layout.plot.width = std::min(std::max(layout.plot.height / aspect, kLeastPlotSide), room);
  layout.exaggeration = layout.plot.height / layout.plot.width / aspect;
}

/// Returns the y below the legend.
double PlaceLegend(const Panel& panel, double top, double width, Canvas& ruler,
                   PanelLayout& layout) {
  Spot next{layout.title_left, top + kLineHeight / 2};
  for (const Series& series : panel.series) {
    if (series.label.empty()) continue;
    const double length = kLegendKeyWidth + ruler.TextWidth(series.label, kTickStyle);
    if (next.x > layout.title_left && next.x + length > width - kEdge)
      next = {layout.title_left, next.y + kLineHeight};
    layout.legend.push_back({&series, next});
    next.x += length + 14;
  }
  return layout.legend.empty() ? top : next.y + kLineHeight / 2;
}

}  // namespace

PanelLayout LayOut(const Panel& panel, double width, Canvas& ruler) {
  PanelLayout layout{.x = panel.x, .y = panel.y};
  layout.x.range = Drawable(panel.x.range);
  layout.y.range = Drawable(panel.y.range);

  // The margins depend on the ticks, and those on the room that the margins leave.
  double left = 52;
  double right = panel.image ? 64 : 18;
  for (int pass = 0; pass < 2; ++pass) {
    SizePlot(panel, width - left - right, layout);
    layout.y_ticks = ChooseTicks(layout.y, layout.plot.height / 55);
    left = std::max(left, 32 + WidestLabel(layout.y_ticks, ruler));
    if (!panel.image) continue;
    layout.colour_ticks =
        ChooseTicks({.range = Drawable(panel.image->scale.range)}, layout.plot.height / 50);
    right = std::max(
        right, kColourBarGap + kColourBarWidth + 6 + WidestLabel(layout.colour_ticks, ruler) + 4);
  }
  SizePlot(panel, width - left - right, layout);
  layout.x_ticks = ChooseTicks(layout.x, layout.plot.width / 75);
  layout.plot.left = left + (width - left - right - layout.plot.width) / 2;
  layout.y_label_x = layout.plot.left - left + 13;

  layout.title_left = layout.plot.left;
  // The colour bar's unit shares the last line above the plot.
  const double title_room = width - layout.title_left - (panel.image ? right + 6 : kEdge);
  layout.title_lines = WrapTitle(panel.title, title_room, ruler);
  const double below_title = kEdge + kLineHeight * std::ssize(layout.title_lines);
  layout.plot.top = PlaceLegend(panel, below_title, width, ruler, layout) + 7;
  layout.height = layout.plot.bottom() + kBelowPlot;
  return layout;
}

}  // namespace fwi
