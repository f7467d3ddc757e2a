#include "common/report/preview_figures.h"

#include <algorithm>

#include "common/base/error.h"
#include "common/formats/models/model_reader.h"
#include "common/formats/models/model_writer.h"
#include "common/report/field_figure.h"
#include "common/report/gather_figure.h"
#include "common/report/scales.h"
#include "common/report/wavelet_figure.h"

namespace fwi {
namespace {

double Attribute(const Hdf5Reader& preview, const std::string& object, const std::string& name) {
  const std::vector<double> values = preview.NumberAttribute(object, name);
  if (values.size() != 1) throw InputError("preview.h5: {} has no attribute {}.", object, name);
  return values[0];
}

std::vector<Point> ReadPoints(const Hdf5Reader& preview, const std::string& dataset) {
  const std::vector<double> flat = preview.ReadDoubles(dataset);
  std::vector<Point> points;
  for (std::size_t i = 0; i + 2 < flat.size(); i += 3)
    points.push_back({flat[i], flat[i + 1], flat[i + 2]});
  return points;
}

TimeAxis ReadTime(const Hdf5Reader& preview, const std::string& dataset) {
  return {static_cast<int>(preview.Shape(dataset).back()), Attribute(preview, dataset, "dt"),
          Attribute(preview, dataset, "start")};
}

Gather ReadLine(const Hdf5Reader& preview, const std::string& dataset) {
  Gather line{.source = ReadPoints(preview, "/line_source").at(0),
              .receivers = ReadPoints(preview, "/line"),
              .time = ReadTime(preview, dataset),
              .samples = preview.ReadFloats(dataset)};
  if (line.samples.empty() || std::ssize(line.samples) != 1L * line.traces() * line.time.samples)
    throw InputError("preview.h5: {} does not have a trace for each row of /line.", dataset);
  return line;
}

}  // namespace

Figure PreviewGradient(const Hdf5Reader& preview, const SlicePosition& position,
                       const std::filesystem::path& model) {
  Slices gradient = ReadSlices(preview, "/gradient", position);
  if (!model.empty() && Hdf5Reader(InputFile::At(model)).Has(kTopographyDataset))
    BlankAir(gradient, ReadSurface({.file = InputFile::At(model)}, gradient.grid));
  return FieldFigure(gradient, DivergingScale(ValuesOf({&gradient}), "s/m", 0.01),
                     fmt::format("Iteration {:.0f}", Attribute(preview, "/", "iteration")));
}

Panel PreviewAcquisition(const Hdf5Reader& preview) {
  const Grid grid = ReadGrid(preview, "/gradient");
  const int along = grid.dimensions() == 3 ? kY : kZ;
  Panel panel = PlanePanel(grid, kX, along);
  const double unit = LengthUnit(grid.Bounds()).size;
  const auto add = [&](const std::string& label, const std::vector<Point>& points, Colour colour,
                       Marker marker, double radius) {
    Series& marks = panel.series.emplace_back(Series{.label = label,
                                                     .colour = colour,
                                                     .line_width = 0,
                                                     .marker = marker,
                                                     .marker_radius = radius});
    for (const Point& point : points) {
      marks.x.push_back(point[kX] / unit);
      marks.y.push_back(point[along] / unit);
    }
  };
  const std::vector<Point> sources = ReadPoints(preview, "/sources");
  std::vector<Point> batch;
  for (const double row : preview.ReadDoubles("/batch"))
    batch.push_back(sources.at(static_cast<std::size_t>(row)));

  const double radius = sources.size() > 200 ? 1.8 : 3.2;
  add("receivers", ReadPoints(preview, "/receivers"), kBlue, Marker::kTriangle, 2.2);
  if (batch.size() < sources.size()) {
    panel.title = fmt::format("{} of {} sources in the batch", batch.size(), sources.size());
    add("other sources", sources, kGrey, Marker::kDot, radius);
    add("batch", batch, kOrange, Marker::kDot, radius + 1.2);
  } else {
    panel.title = "Every source is in the batch";
    add("sources", sources, kOrange, Marker::kDot, radius);
  }
  return panel;
}

Panel PreviewGathers(const Hdf5Reader& preview) {
  return OverlayPanel(
      ReadLine(preview, "/observed"), ReadLine(preview, "/synthetic"),
      fmt::format("Shot {:.0f}, iteration {:.0f}", Attribute(preview, "/observed", "shot"),
                  Attribute(preview, "/", "iteration")));
}

Figure PreviewWavelet(const Hdf5Reader& preview) {
  return WaveletFigure({ReadTime(preview, "/wavelet"), preview.ReadDoubles("/wavelet")},
                       fmt::format("As stage {:.0f} uses it", Attribute(preview, "/", "stage")));
}

}  // namespace fwi
