#pragma once

#include <string>
#include <vector>

#include "common/plot/canvas.h"
#include "common/plot/ticks.h"

namespace fwi {

inline constexpr TextStyle kTitleStyle{.size = 12.5, .colour = kInk};
inline constexpr TextStyle kTickStyle{.size = 10.5};
inline constexpr double kLineHeight = 17;
inline constexpr double kColourBarGap = 10;
inline constexpr double kColourBarWidth = 11;
/// The sample of a series in the legend, with the gap after it.
inline constexpr double kLegendKeyWidth = 22;

struct LegendEntry {
  const Series* series = nullptr;
  /// From the panel's corner.
  Spot spot;
};

/// Where the parts of one panel go, in points from its corner.
struct PanelLayout {
  /// The panel's own, made drawable.
  Axis x;
  Axis y;
  Ticks x_ticks;
  Ticks y_ticks;
  Ticks colour_ticks;
  std::vector<std::string> title_lines;
  double title_left = 0;
  std::vector<LegendEntry> legend;
  Rectangle plot;
  double y_label_x = 0;
  /// 1 unless a true-scale panel had to be stretched.
  double exaggeration = 1;
  double height = 0;
};

/// `ruler` only measures text.
PanelLayout LayOut(const Panel& panel, double width, Canvas& ruler);

}  // namespace fwi
