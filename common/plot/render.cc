#include <algorithm>
#include <array>
#include <cmath>

#include "common/base/error.h"
#include "common/plot/figure.h"
#include "common/plot/layout.h"

namespace fwi {
namespace {

constexpr double kLeastPanelWidth = 340;
constexpr Colour kGridColour = 0xe4e8ec;
constexpr Colour kBandColour = 0xf1f4f8;

double FractionAlong(const Axis& axis, double value) {
  const auto [from, to] = axis.range;
  return axis.logarithmic ? std::log(value / from) / std::log(to / from)
                          : (value - from) / (to - from);
}

std::string WithFactor(const std::string& label, const Ticks& ticks) {
  return ticks.factor.empty() ? label : fmt::format("{}  ×{}", label, ticks.factor);
}

/// Draws one panel at its place on the sheet.
class PanelPainter {
 public:
  PanelPainter(Canvas& canvas, const Panel& panel, const PanelLayout& layout, const Spot& corner)
      : canvas_(canvas),
        panel_(panel),
        layout_(layout),
        corner_(corner),
        plot_(canvas.Snapped({corner.x + layout.plot.left, corner.y + layout.plot.top,
                              layout.plot.width, layout.plot.height})) {}

  void Paint(double width) {
    Heading();
    if (panel_.image) {
      Paste(*panel_.image, layout_.x.range, layout_.y.range, plot_);
      ColourBar(*panel_.image, corner_.x + width);
    } else {
      Ground();
    }
    Dividers();
    Axes();
    for (const Series& series : panel_.series) Curve(series);
  }

 private:
  double X(double value) const {
    return plot_.left + plot_.width * FractionAlong(layout_.x, value);
  }
  double Y(double value) const {
    return plot_.bottom() - plot_.height * FractionAlong(layout_.y, value);
  }

  void Paste(const Image& image, const Interval& x, const Interval& y, const Rectangle& area) {
    canvas_.Paste(Rasterise(image, x, y, std::lround(area.width * canvas_.pixels_per_point()),
                            std::lround(area.height * canvas_.pixels_per_point())),
                  {area.left, area.top});
  }

  void Heading() {
    Spot spot{corner_.x + layout_.title_left, corner_.y + kLineHeight - 1};
    for (const std::string& line : layout_.title_lines) {
      canvas_.Text(line, spot, kTitleStyle);
      spot.y += kLineHeight;
    }
    for (const auto& [series, offset] : layout_.legend) {
      const Spot at{corner_.x + offset.x, corner_.y + offset.y};
      if (series->line_width > 0) {
        canvas_.Line(std::array{at, Spot{at.x + 17, at.y}}, series->colour, series->line_width,
                     series->dashed);
      }
      Mark(*series, {at.x + (series->line_width > 0 ? 8.5 : 12), at.y});
      canvas_.Text(series->label, {at.x + kLegendKeyWidth, at.y}, kTickStyle);
    }
  }

  void Ground() {
    for (const Interval& band : panel_.bands)
      canvas_.Fill({X(band.from), plot_.top, X(band.to) - X(band.from), plot_.height}, kBandColour);
    for (const double y : layout_.y_ticks.values)
      canvas_.Rule({plot_.left, Y(y)}, {plot_.right(), Y(y)}, kGridColour);
    if (!panel_.bands.empty()) return;
    for (const double x : layout_.x_ticks.values)
      canvas_.Rule({X(x), plot_.top}, {X(x), plot_.bottom()}, kGridColour);
  }

  void Dividers() {
    for (std::size_t i = 0; i < panel_.dividers.size(); ++i) {
      const Divider& divider = panel_.dividers[i];
      const double x = X(divider.x);
      const double end =
          i + 1 < panel_.dividers.size() ? X(panel_.dividers[i + 1].x) : plot_.right();
      canvas_.Rule({x, plot_.top}, {x, plot_.bottom()}, kMutedInk);
      // Where the label does not fit, its last word may.
      for (const std::string& label :
           {divider.label, divider.label.substr(divider.label.rfind(' ') + 1)}) {
        if (x + 6 + canvas_.TextWidth(label, kTickStyle) > end) continue;
        canvas_.Text(label, {x + 4, plot_.top + 10}, kTickStyle);
        break;
      }
    }
  }

  void Axes() {
    canvas_.Rule({plot_.left, plot_.top}, {plot_.right(), plot_.top}, kGrey);
    canvas_.Rule({plot_.right(), plot_.top}, {plot_.right(), plot_.bottom()}, kGrey);
    canvas_.Rule({plot_.left, plot_.bottom()}, {plot_.right(), plot_.bottom()}, kGrey);
    canvas_.Rule({plot_.left, plot_.top}, {plot_.left, plot_.bottom()}, kGrey);
    TextStyle style = kTickStyle;
    style.anchor = 0.5;
    double taken = 0;
    for (std::size_t i = 0; i < layout_.x_ticks.values.size(); ++i) {
      const double x = X(layout_.x_ticks.values[i]);
      const double half = canvas_.TextWidth(layout_.x_ticks.labels[i], style) / 2;
      canvas_.Rule({x, plot_.bottom()}, {x, plot_.bottom() + 3}, kGrey);
      if (i > 0 && x - half < taken) continue;
      canvas_.Text(layout_.x_ticks.labels[i], {x, plot_.bottom() + 13}, style);
      taken = x + half + 5;
    }
    style.anchor = 1;
    for (std::size_t i = 0; i < layout_.y_ticks.values.size(); ++i) {
      const double y = Y(layout_.y_ticks.values[i]);
      canvas_.Rule({plot_.left - 3, y}, {plot_.left, y}, kGrey);
      canvas_.Text(layout_.y_ticks.labels[i], {plot_.left - 7, y}, style);
    }
    std::string x_label = WithFactor(layout_.x.label, layout_.x_ticks);
    if (std::abs(layout_.exaggeration - 1) > 0.05)
      x_label +=
          fmt::format("  ·  vertical scale ×{:.3g}", std::round(layout_.exaggeration * 100) / 100);
    canvas_.Text(x_label, {plot_.left + plot_.width / 2, plot_.bottom() + 30},
                 {.colour = kInk, .anchor = 0.5});
    canvas_.Text(WithFactor(layout_.y.label, layout_.y_ticks),
                 {corner_.x + layout_.y_label_x, plot_.top + plot_.height / 2},
                 {.colour = kInk, .anchor = 0.5, .upright = true});
  }

  /// An end is pointed if some values lie beyond it.
  void ColourBar(const Image& image, double panel_right) {
    constexpr double kTip = 7;
    const ColourScale& scale = image.scale;
    const auto [low, high] = scale.range;
    const bool over =
        std::ranges::any_of(image.values, [&](float v) { return v > scale.range.to; });
    const bool under =
        std::ranges::any_of(image.values, [&](float v) { return v < scale.range.from; });
    const Rectangle bar = canvas_.Snapped({plot_.right() + kColourBarGap, plot_.top + kTip,
                                           kColourBarWidth, plot_.height - 2 * kTip});
    Paste({.columns = 1, .rows = 2, .values = {0, 1}, .scale = {.map = scale.map}}, {}, {}, bar);
    const auto tip = [&](double y, double length, double fraction) {
      canvas_.Fill(std::array{Spot{bar.left, y}, Spot{bar.right(), y},
                              Spot{bar.left + bar.width / 2, y + length}},
                   scale.map->At(fraction));
    };
    if (over) tip(bar.top, -kTip, 1);
    if (under) tip(bar.bottom(), kTip, 0);
    const Ticks& ticks = layout_.colour_ticks;
    for (std::size_t i = 0; i < ticks.values.size(); ++i) {
      const double y = bar.bottom() - bar.height * (ticks.values[i] - low) / (high - low);
      canvas_.Rule({bar.right() + 0.5, y}, {bar.right() + 2.5, y}, kGrey);
      canvas_.Text(ticks.labels[i], {bar.right() + 6, y}, kTickStyle);
    }
    const std::string unit = ticks.factor.empty() ? scale.unit : ticks.factor + " " + scale.unit;
    const TextStyle style{.size = kTickStyle.size, .colour = kInk};
    canvas_.Text(
        unit,
        {std::min(bar.left, panel_right - 2 - canvas_.TextWidth(unit, style)), plot_.top - 12},
        style);
  }

  void Curve(const Series& series) {
    Expect(series.x.size() == series.y.size(), "a y for each x");
    std::vector<Spot> spots(series.x.size());
    for (std::size_t i = 0; i < spots.size(); ++i) spots[i] = {X(series.x[i]), Y(series.y[i])};
    if (spots.empty()) return;
    canvas_.Clip(plot_);
    if (series.shade_right_of) {
      const double base = X(*series.shade_right_of);
      std::vector<Spot> outline = spots;
      outline.insert(outline.end(), {{base, spots.back().y}, {base, spots.front().y}});
      canvas_.Clip({base, plot_.top, plot_.width, plot_.height});
      canvas_.Fill(outline, series.colour, 0.75);
      canvas_.Unclip();
    }
    if (series.line_width > 0) canvas_.Line(spots, series.colour, series.line_width, series.dashed);
    canvas_.Unclip();
    // Marks on the frame are drawn whole.
    for (const Spot& spot : spots) {
      if (spot.x > plot_.left - 1 && spot.x < plot_.right() + 1 && spot.y > plot_.top - 1 &&
          spot.y < plot_.bottom() + 1) {
        Mark(series, spot);
      }
    }
  }

  void Mark(const Series& series, const Spot& at) {
    const double r = series.marker_radius;
    if (series.marker == Marker::kDot) canvas_.Dot(at, r, series.colour);
    if (series.marker != Marker::kTriangle) return;
    canvas_.Fill(std::array{Spot{at.x - r, at.y - 0.7 * r}, Spot{at.x + r, at.y - 0.7 * r},
                            Spot{at.x, at.y + r}},
                 series.colour);
  }

  Canvas& canvas_;
  const Panel& panel_;
  const PanelLayout& layout_;
  Spot corner_;
  Rectangle plot_;
};

}  // namespace

std::string RenderPng(const Figure& figure, const PictureSize& size) {
  Expect(!figure.empty() && size.width >= 240, "a panel, and room for it");
  const int panels = std::ssize(figure);
  int columns = std::clamp(static_cast<int>(size.width / kLeastPanelWidth), 1, panels);
  if (columns > 3 && panels % 3 == 0) columns = 3;
  const double panel_width = 1.0 * size.width / columns;

  Canvas ruler(1, 1, size.pixels_per_point);
  std::vector<PanelLayout> layouts;
  std::vector<Spot> corners;
  double top = 0;
  double bottom = 0;
  for (int i = 0; i < panels; ++i) {
    if (i % columns == 0) top = bottom;
    layouts.push_back(LayOut(figure[i], panel_width, ruler));
    corners.push_back({i % columns * panel_width, top});
    bottom = std::max(bottom, top + layouts.back().height);
  }
  Canvas canvas(size.width, bottom, size.pixels_per_point);
  for (int i = 0; i < panels; ++i)
    PanelPainter(canvas, figure[i], layouts[i], corners[i]).Paint(panel_width);
  return std::move(canvas).Png();
}

}  // namespace fwi
