#include "common/plot/canvas.h"

#include <cairo.h>
#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "common/display/display.h"

namespace fwi {
namespace {

using Surface = std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)>;

/// Cairo's coordinates are 24-bit fixed point, and wrap round.
constexpr double kFarthestSpot = 1e5;

}  // namespace

Canvas::Canvas(double width, double height, double pixels_per_point)
    : pixels_per_point_(pixels_per_point) {
  const Surface sheet(
      cairo_image_surface_create(CAIRO_FORMAT_RGB24, std::lround(width * pixels_per_point),
                                 std::lround(height * pixels_per_point)),
      cairo_surface_destroy);
  cairo_.reset(cairo_create(sheet.get()), cairo_destroy);
  cairo_scale(cairo_.get(), pixels_per_point, pixels_per_point);
  cairo_set_line_join(cairo_.get(), CAIRO_LINE_JOIN_BEVEL);
  // Without hinting, text has the same width at every resolution.
  const std::unique_ptr<cairo_font_options_t, decltype(&cairo_font_options_destroy)> options(
      cairo_font_options_create(), cairo_font_options_destroy);
  cairo_font_options_set_antialias(options.get(), CAIRO_ANTIALIAS_GRAY);
  cairo_font_options_set_hint_style(options.get(), CAIRO_HINT_STYLE_NONE);
  cairo_font_options_set_hint_metrics(options.get(), CAIRO_HINT_METRICS_OFF);
  cairo_set_font_options(cairo_.get(), options.get());
  SetColour(0xffffff);
  cairo_paint(cairo_.get());
}

Rectangle Canvas::Snapped(const Rectangle& area) const {
  const auto snap = [&](double at) {
    return std::round(at * pixels_per_point_) / pixels_per_point_;
  };
  return {snap(area.left), snap(area.top), snap(area.right()) - snap(area.left),
          snap(area.bottom()) - snap(area.top)};
}

void Canvas::Clip(const Rectangle& area) {
  const Rectangle sharp = Snapped(area);
  cairo_save(cairo_.get());
  cairo_rectangle(cairo_.get(), sharp.left, sharp.top, sharp.width, sharp.height);
  cairo_clip(cairo_.get());
}

void Canvas::Unclip() { cairo_restore(cairo_.get()); }

void Canvas::SetColour(Colour colour, double opacity) {
  cairo_set_source_rgba(cairo_.get(), (colour >> 16 & 255) / 255.0, (colour >> 8 & 255) / 255.0,
                        (colour & 255) / 255.0, opacity);
}

void Canvas::Trace(std::span<const Spot> spots) {
  for (const Spot& spot : spots) {
    if (std::isfinite(spot.x + spot.y)) {
      cairo_line_to(cairo_.get(), std::clamp(spot.x, -kFarthestSpot, kFarthestSpot),
                    std::clamp(spot.y, -kFarthestSpot, kFarthestSpot));
    } else {
      cairo_new_sub_path(cairo_.get());
    }
  }
}

void Canvas::Fill(const Rectangle& area, Colour colour) {
  const Rectangle sharp = Snapped(area);
  SetColour(colour);
  cairo_rectangle(cairo_.get(), sharp.left, sharp.top, sharp.width, sharp.height);
  cairo_fill(cairo_.get());
}

void Canvas::Fill(std::span<const Spot> polygon, Colour colour, double opacity) {
  SetColour(colour, opacity);
  Trace(polygon);
  cairo_fill(cairo_.get());
}

void Canvas::Dot(const Spot& centre, double radius, Colour colour) {
  SetColour(colour);
  cairo_arc(cairo_.get(), centre.x, centre.y, radius, 0, 2 * std::numbers::pi);
  cairo_fill(cairo_.get());
}

void Canvas::Line(std::span<const Spot> spots, Colour colour, double width, bool dashed) {
  constexpr std::array<double, 2> kDashes{4, 3};
  SetColour(colour);
  cairo_set_line_width(cairo_.get(), width);
  cairo_set_dash(cairo_.get(), kDashes.data(), dashed ? kDashes.size() : 0, 0);
  Trace(spots);
  cairo_stroke(cairo_.get());
}

void Canvas::Rule(const Spot& from, const Spot& to, Colour colour) {
  const double width = std::max(1.0, std::floor(pixels_per_point_)) / pixels_per_point_;
  Fill({std::min(from.x, to.x) - width / 2 + 1e-3, std::min(from.y, to.y) - width / 2 + 1e-3,
        std::abs(to.x - from.x) + width, std::abs(to.y - from.y) + width},
       colour);
}

void Canvas::Paste(Pixels pixels, const Spot& corner) {
  const Surface source(cairo_image_surface_create_for_data(
                           reinterpret_cast<unsigned char*>(pixels.colours.data()),
                           CAIRO_FORMAT_RGB24, pixels.width, pixels.height, 4 * pixels.width),
                       cairo_surface_destroy);
  cairo_save(cairo_.get());
  cairo_identity_matrix(cairo_.get());
  cairo_set_source_surface(cairo_.get(), source.get(), std::round(corner.x * pixels_per_point_),
                           std::round(corner.y * pixels_per_point_));
  cairo_paint(cairo_.get());
  cairo_restore(cairo_.get());
}

double Canvas::TextWidth(const std::string& text, const TextStyle& style) {
  cairo_select_font_face(cairo_.get(), "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL,
                         style.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
  cairo_set_font_size(cairo_.get(), style.size);
  cairo_text_extents_t extents{};
  cairo_text_extents(cairo_.get(), OneLine(text).c_str(), &extents);
  return extents.x_advance;
}

void Canvas::Text(const std::string& text, const Spot& spot, const TextStyle& style) {
  const double width = TextWidth(text, style);  // This also selects the font.
  SetColour(style.colour);
  cairo_save(cairo_.get());
  cairo_translate(cairo_.get(), spot.x, spot.y);
  if (style.upright) cairo_rotate(cairo_.get(), -std::numbers::pi / 2);
  cairo_move_to(cairo_.get(), -style.anchor * width, 0.36 * style.size);
  cairo_show_text(cairo_.get(), OneLine(text).c_str());
  cairo_new_path(cairo_.get());
  cairo_restore(cairo_.get());
}

std::string Canvas::Png() && {
  if (const cairo_status_t status = cairo_status(cairo_.get()); status != CAIRO_STATUS_SUCCESS) {
    throw std::runtime_error(std::string("Cairo cannot draw: ") + cairo_status_to_string(status));
  }
  cairo_surface_t* sheet = cairo_get_target(cairo_.get());
  cairo_surface_flush(sheet);
  // Cairo's own writer tries every filter on every row, which costs more than all the drawing.
  png_image png{.version = PNG_IMAGE_VERSION,
                .width = static_cast<png_uint_32>(cairo_image_surface_get_width(sheet)),
                .height = static_cast<png_uint_32>(cairo_image_surface_get_height(sheet)),
                .format = PNG_FORMAT_RGB,
                .flags = PNG_IMAGE_FLAG_FAST};
  // Four bytes become three, in place.
  png_byte* const channels = cairo_image_surface_get_data(sheet);
  const std::span colours(reinterpret_cast<const Colour*>(channels),
                          std::size_t{png.width} * png.height);
  for (png_byte* next = channels; const Colour colour : colours) {
    *next++ = colour >> 16;
    *next++ = colour >> 8;
    *next++ = colour;
  }
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(png);
  const auto bytes = std::make_unique_for_overwrite<char[]>(size);
  if (png_image_write_to_memory(&png, bytes.get(), &size, 0, channels, 0, nullptr) == 0) {
    throw std::runtime_error(std::string("Cannot encode a PNG: ") + png.message);
  }
  return {bytes.get(), size};
}

}  // namespace fwi
