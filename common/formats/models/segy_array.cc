// A model in SEG-Y or Seismic Unix: one trace for each column, line after line.

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/io/words.h"
#include "common/formats/models/stored_array.h"
#include "common/formats/traces/trace_file.h"

namespace fwi {
namespace {

// x + iy, so that dividing by a direction turns it onto the x axis.
using Place = std::complex<double>;

// Column i * per_line + j stands at first + i * between_lines + j * along_line.
struct Lattice {
  std::int64_t lines = 1;
  std::int64_t per_line = 1;
  Place first;
  Place between_lines;
  Place along_line;
};

std::optional<Lattice> FitLattice(const std::vector<Place>& places) {
  const std::int64_t count = std::ssize(places);
  const Place step = places[1] - places[0];
  Lattice lattice{.per_line = 2, .first = places[0]};
  while (lattice.per_line < count &&
         std::abs(places[lattice.per_line] - places[lattice.per_line - 1] - step) <
             0.6 * std::abs(step)) {
    ++lattice.per_line;
  }
  if (count % lattice.per_line != 0) return std::nullopt;
  lattice.lines = count / lattice.per_line;
  lattice.along_line = (places[lattice.per_line - 1] - places[0]) / (lattice.per_line - 1.0);
  double cell = std::abs(lattice.along_line);
  if (lattice.lines > 1) {
    lattice.between_lines = (places[count - lattice.per_line] - places[0]) / (lattice.lines - 1.0);
    cell = std::min(cell, std::abs(lattice.between_lines));
    const Place turn = lattice.between_lines / lattice.along_line;
    if (!(std::abs(turn.real()) < 0.02 * std::abs(turn))) return std::nullopt;
  }
  for (std::int64_t column = 0; column < count; ++column) {
    const std::int64_t line = column / lattice.per_line;
    const Place expected = lattice.first + static_cast<double>(line) * lattice.between_lines +
                           static_cast<double>(column % lattice.per_line) * lattice.along_line;
    if (!(std::abs(places[column] - expected) < 0.3 * cell)) return std::nullopt;
  }
  return lattice;
}

// The shortest decimal within `error` of `value`, which undoes the rounding of the headers.
double Tidied(double value, double error) {
  for (int digits = 0; digits < 10; ++digits) {
    const double rounded = std::round(value * std::pow(10, digits)) / std::pow(10, digits);
    if (std::abs(rounded - value) <= error) return rounded;
  }
  return value;
}

// Fills in the horizontal axes. x is the direction of the lattice nearest to `azimuth`.
void PlaceAxes(const Lattice& lattice, double resolution, double unit, double azimuth,
               StoredArray& array) {
  const bool flat = lattice.lines == 1;
  const Place wanted = std::polar(1.0, (90 - azimuth) * std::numbers::pi / 180);
  const auto agreement = [&](Place step) { return (step / wanted).real() / std::abs(step); };
  const bool lines_run_along_x =
      flat || std::abs(agreement(lattice.along_line)) >= std::abs(agreement(lattice.between_lines));
  const Place x_step = lines_run_along_x ? lattice.along_line : lattice.between_lines;
  const double x_length =
      std::abs(x_step) * ((lines_run_along_x ? lattice.per_line : lattice.lines) - 1);
  Place x_axis = x_step / std::abs(x_step) * (agreement(x_step) < -1e-9 ? -1.0 : 1.0);
  const bool turned = std::abs(x_axis - 1.0) * x_length > 1.5 * resolution * unit;
  if (!turned) x_axis = 1;

  Place corner = lattice.first;
  const auto add_axis = [&](std::int64_t count, Place step, char name) {
    const double signed_step = name == 'x' ? (step / x_axis).real() : (step / x_axis).imag();
    if (signed_step < 0) corner += step * (count - 1.0);
    const double error =
        std::min(1.5 * resolution / (count - 1.0), 0.01 * std::abs(signed_step) / unit);
    array.axes.push_back(
        {.count = count, .spacing = Tidied(signed_step / unit, error), .name = name});
  };
  if (!flat) add_axis(lattice.lines, lattice.between_lines, lines_run_along_x ? 'y' : 'x');
  add_axis(lattice.per_line, lattice.along_line, lines_run_along_x ? 'x' : 'y');

  for (StoredArray::Axis& axis : array.axes) {
    const double low = turned && flat ? 0 : axis.name == 'x' ? corner.real() : corner.imag();
    axis.origin = low / unit - std::min(*axis.spacing, 0.0) * (axis.count - 1);
  }
  if (!turned) return;
  const double degrees = 90 - std::arg(x_axis) * 180 / std::numbers::pi;
  array.frame.emplace();
  array.frame->set_azimuth(Tidied(degrees, resolution * unit / x_length * 180 / std::numbers::pi));
  array.frame->add_origin(corner.real());
  array.frame->add_origin(corner.imag());
}

// The first of the CDP's, the source's and the receiver's position that moves from trace to trace.
std::vector<Place> ColumnPlaces(const TraceFile& file, bool by_line_numbers) {
  const auto candidates = [&](const TraceHeader& header) {
    const bool su = file.layout().seismic_unix;
    if (by_line_numbers) {
      return std::array<Place, 3>{su ? Place()
                                     : Place(header.inline_number, header.crossline_number)};
    }
    return std::array{su ? Place() : Place(header.midpoint[0], header.midpoint[1]),
                      Place(header.source[kX], header.source[kY]),
                      Place(header.receiver[kX], header.receiver[kY])};
  };
  std::vector<std::array<Place, 3>> leading;
  file.ReadHeaders(
      0, std::min<std::int64_t>(2, file.layout().traces),
      [&](auto, const TraceHeader& header, auto) { leading.push_back(candidates(header)); });
  std::vector<Place> places;
  for (int which = 0; which < 3 && places.empty(); ++which) {
    if (leading.front()[which] == leading.back()[which]) continue;
    file.ReadHeaders(0, file.layout().traces, [&](auto, const TraceHeader& header, auto) {
      places.push_back(candidates(header)[which]);
    });
  }
  return places;
}

// 1 or -1 when the columns that are `stride` apart, in runs of `count`, move along `direction` or
// against it; otherwise 0. Rounding may leave many of them in place, and a header that was never
// filled in says nothing.
int SenseOfTravel(const std::vector<Place>& places, std::int64_t stride, std::int64_t count,
                  Place direction) {
  std::int64_t pairs = 0;
  std::int64_t forward = 0;
  std::int64_t backward = 0;
  for (std::int64_t column = 0; column < std::ssize(places); ++column) {
    if (column / stride % count == count - 1) continue;
    const Place step = (places[column + stride] - places[column]) / direction;
    ++pairs;
    if (places[column] == Place() || places[column + stride] == Place()) continue;
    if (std::abs(step.real()) > 0.5 * std::abs(step)) ++(step.real() > 0 ? forward : backward);
  }
  const auto [fewer, more] = std::minmax(forward, backward);
  if (fewer > 0 || 10 * more < pairs) return 0;
  return forward > backward ? 1 : -1;
}

// For positions too rough to give a grid, as when they are rounded to whole metres. If they show
// that the traces are the columns of [model]'s grid, and in what order, that grid applies.
bool AddDefaultAxes(const std::vector<Place>& places, const GridDefaults& defaults,
                    StoredArray& array) {
  const std::vector<int>& shape = defaults.shape;
  if (shape.size() < 2 || defaults.spacing.empty()) return false;
  const std::int64_t nx = shape[0];
  const std::int64_t ny = shape.size() == 3 ? shape[1] : 1;
  if (nx * ny != std::ssize(places)) return false;
  const Place x_axis =
      std::polar(1.0, (90 - defaults.azimuth.value_or(90)) * std::numbers::pi / 180);
  // Only the sign of a step counts: the spacing of [model] replaces it.
  const auto axis = [](std::int64_t count, int sense, char name) {
    return StoredArray::Axis{.count = count, .spacing = sense, .unit = 1, .name = name};
  };
  for (const bool x_slowest : {true, false}) {
    const int along_x = SenseOfTravel(places, x_slowest ? ny : 1, nx, x_axis);
    const int along_y =
        ny == 1 ? 1 : SenseOfTravel(places, x_slowest ? 1 : nx, ny, x_axis * Place(0, 1));
    if (along_x == 0 || along_y == 0) continue;
    array.axes = {axis(nx, along_x, 'x')};
    if (ny > 1) array.axes.insert(array.axes.begin() + (x_slowest ? 1 : 0), axis(ny, along_y, 'y'));
    return true;
  }
  return false;
}

void AddHorizontalAxes(const TraceFile& file, const ModelRequest& request, const TraceHeader& first,
                       StoredArray& array) {
  const bool declared = !request.options.shape().empty();
  if (const std::vector<Place> places = ColumnPlaces(file, false); !places.empty()) {
    if (const auto lattice = FitLattice(places)) {
      const int scalar = first.coordinate_scalar;
      double resolution = scalar < 0 ? -1.0 / scalar : std::max(scalar, 1);
      // Revision 2's extension has the positions as doubles.
      if (file.layout().header_bytes > kTraceHeaderBytes)
        resolution = std::min(resolution, 1e-3 * std::abs(lattice->along_line));
      PlaceAxes(*lattice, resolution, file.unit(), request.defaults.azimuth.value_or(90), array);
      return;
    }
    if (!declared) {
      const std::vector<int>& shape = request.defaults.shape;
      const bool as_deep = !shape.empty() && shape.back() == file.layout().samples;
      if (as_deep && AddDefaultAxes(places, request.defaults, array)) return;
      throw InputError(
          "{}: its traces do not stand on a regular grid, line after line. Sort them, or to ignore "
          "their coordinates, write {} = {{ file = ..., shape = [...], spacing = ... }}.",
          file.name(), JobKey(request.parameter));
    }
  }
  const std::vector<Place> numbers = ColumnPlaces(file, true);
  const auto lattice = numbers.empty() ? std::nullopt : FitLattice(numbers);
  if (lattice && lattice->lines > 1) array.axes.push_back({.count = lattice->lines});
  array.axes.push_back({.count = lattice ? lattice->per_line : file.layout().traces});
}

// Seismic Unix has floats for a model's sampling: d1, f1, d2 and f2 from byte 181 on.
void UseSeismicUnixSampling(const TraceFile& file, StoredArray& array) {
  const std::string bytes = file.ReadRaw(0);
  const auto sampled = [&](StoredArray::Axis& axis, int offset) {
    const auto spacing = Load<float>(&bytes[offset], file.layout().order);
    const auto origin = Load<float>(&bytes[offset + 4], file.layout().order);
    if (!(spacing > 1e-6F && spacing < 1e6F && std::abs(origin) < 1e9F)) return;
    axis.spacing = Tidied(spacing, 1e-7 * spacing);
    axis.origin = Tidied(origin, 1e-7 * std::abs(origin));
  };
  sampled(array.axes.back(), 180);
  if (array.axes.size() == 2 && !array.axes.front().spacing) sampled(array.axes.front(), 188);
}

v1::TraceFormat TraceFormatOf(const v1::ModelFile& options) {
  v1::TraceFormat format;
  if (options.has_type()) format.set_type(options.type());
  if (options.has_byte_order()) format.set_byte_order(options.byte_order());
  if (options.has_sample_type()) format.set_sample_type(options.sample_type());
  if (options.has_length_units()) format.set_length_units(options.length_units());
  return format;
}

}  // namespace

StoredArray OpenSegyArray(const ModelRequest& request) {
  const v1::TraceFormat format = TraceFormatOf(request.options);
  const TraceFile file(request.file, format);
  const TraceLayout& layout = file.layout();
  if (layout.traces * layout.samples > limits::kGridCells) {
    throw InputError("{}: holds {} values, and the limit is {}.", file.name(),
                     layout.traces * layout.samples, limits::kGridCells);
  }
  TraceHeader first;
  file.ReadHeaders(0, 1, [&](auto, const TraceHeader& header, auto) { first = header; });

  StoredArray array{.type = layout.seismic_unix ? "su" : "segy", .encoding = Describe(layout)};
  AddHorizontalAxes(file, request, first, array);
  // By convention a millisecond stands for a metre. Some writers put whole metres in the field of
  // microseconds, so a step under half a metre says nothing unless revision 2 states it.
  const double step = Tidied(1e3 * (layout.dt != 0 ? layout.dt : first.dt), 1e-10);
  array.axes.push_back(
      {.count = layout.samples,
       .spacing = step >= 0.5 || layout.exact_dt ? std::optional(step) : std::nullopt,
       .origin = Tidied(1e3 * first.delay, 1e-10),
       .name = 'z'});
  if (layout.seismic_unix) UseSeismicUnixSampling(file, array);
  const bool unit_stated = layout.measurement_system == 1 || layout.measurement_system == 2;
  for (StoredArray::Axis& axis : array.axes) {
    if (unit_stated) axis.unit = file.unit();
  }

  array.read = [input = request.file, format, count = array.size()] {
    const TraceFile again(input, format);
    std::vector<float> values;
    values.reserve(count);
    again.ReadTraces(0, again.layout().traces, [&](auto, auto&, std::span<const float> samples) {
      values.insert(values.end(), samples.begin(), samples.end());
    });
    return values;
  };
  return array;
}

}  // namespace fwi
