#include "common/report/quality_figures.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "common/formats/text/table.h"
#include "common/report/gather_figure.h"
#include "common/report/gather_line.h"
#include "common/report/scales.h"

namespace fwi {
namespace {

Series CorrelationMarks(const std::string& name, const std::vector<double>& offsets,
                        const std::vector<double>& correlations, Colour colour) {
  constexpr std::size_t kMostMarks = 3000;
  const double mean = std::reduce(correlations.begin(), correlations.end()) / offsets.size();
  Series marks{.label = fmt::format("{}, mean {:.2f}", name, mean),
               .colour = colour,
               .line_width = 0,
               .marker = Marker::kDot,
               .marker_radius = offsets.size() > 500 ? 1.2 : 2.2};
  for (std::size_t i = 0; i < offsets.size(); i += offsets.size() / kMostMarks + 1) {
    marks.x.push_back(offsets[i]);
    marks.y.push_back(correlations[i]);
  }
  return marks;
}

}  // namespace

Figure FitFigure(const std::filesystem::path& results) {
  const NumberedGather observed = ReadMiddleLine(results / "qc_observed.sgy");
  Figure figure;
  for (const auto& [file, model] :
       {std::pair{"qc_before.sgy", "starting"}, {"qc_after.sgy", "final"}}) {
    figure.push_back(OverlayPanel(observed.gather, ReadMiddleLine(results / file).gather,
                                  fmt::format("Shot {}, {} model", observed.record, model)));
  }
  // Time runs downwards, so `from` is the later.
  const Interval before = figure[0].y.range;
  const Interval after = figure[1].y.range;
  for (Panel& panel : figure)
    panel.y.range = {std::max(before.from, after.from), std::min(before.to, after.to)};
  return figure;
}

Panel CorrelationPanel(const std::filesystem::path& results) {
  enum { kOffset, kBefore, kAfter };
  TableReader table(InputFile::At(results / "qc_correlation.csv"),
                    {.columns = {{"offset"}, {"before"}, {"after"}}});
  std::vector<double> offsets;
  std::vector<double> before;
  std::vector<double> after;
  while (table.Next()) {
    offsets.push_back(table.Get(kOffset));
    before.push_back(table.Get(kBefore));
    after.push_back(table.Get(kAfter));
  }
  const AxisUnit unit = LengthUnit(Extent(offsets, 0).to);
  for (double& offset : offsets) offset /= unit.size;
  return {.title = "Synthetic with observed, trace by trace",
          .x = {unit.Label("Offset"), Extent(offsets, 0.03)},
          .y = {"Correlation at zero lag", {-1.05, 1.05}},
          .series = {CorrelationMarks("start", offsets, before, kOrange),
                     CorrelationMarks("final", offsets, after, kBlue)}};
}

Figure SkippingFigure(const std::filesystem::path& results) {
  enum { kShot, kHeldOut, kDistance, kBefore, kAfter, kSkipped };
  TableReader table(
      InputFile::At(results / "qc_fit.csv"),
      {.columns = {{"shot"}, {"heldout"}, {"distance"}, {"before"}, {"after"}, {"skipped"}}});
  std::vector<std::array<double, 6>> rows;
  while (table.Next()) {
    std::array<double, 6>& row = rows.emplace_back();
    for (int column = kShot; column <= kSkipped; ++column)
      row[column] = table.Find(column).value_or(0);
  }
  const auto select = [&](int column, int where, double is, double unit = 1) {
    std::vector<double> values;
    for (const auto& row : rows) {
      if (row[where] == is) values.push_back(row[column] / unit);
    }
    return values;
  };
  double farthest = 0;
  for (const auto& row : rows) farthest = std::max(farthest, std::abs(row[kDistance]));
  const AxisUnit unit = LengthUnit(farthest);
  const Axis across{unit.Label("Distance from the source"),
                    {-1.03 * farthest / unit.size, 1.03 * farthest / unit.size}};

  Panel map{.title = "Cycle skipping", .x = across, .y = {.label = "Shot", .counts = true}};
  std::vector<double> shots;
  for (const int skipped : {0, 1}) {
    const Series& marks =
        map.series.emplace_back(Series{.label = skipped == 1 ? "skipped" : "in phase",
                                       .x = select(kDistance, kSkipped, skipped, unit.size),
                                       .y = select(kShot, kSkipped, skipped),
                                       .colour = skipped == 1 ? kOrange : kGrey,
                                       .line_width = 0,
                                       .marker = Marker::kDot,
                                       .marker_radius = 1.8});
    shots.insert(shots.end(), marks.y.begin(), marks.y.end());
  }
  map.y.range = Extent(shots, 0.1);

  const int held_out = select(kShot, kHeldOut, 1).empty() ? 0 : 1;
  const std::vector<double> distances = select(kDistance, kHeldOut, held_out, unit.size);
  return {map,
          {.title = held_out == 1 ? "Held-out shots" : "A sample of the shots",
           .x = across,
           .y = {"Correlation at zero lag", {-1.05, 1.05}},
           .series = {
               CorrelationMarks("start", distances, select(kBefore, kHeldOut, held_out), kOrange),
               CorrelationMarks("final", distances, select(kAfter, kHeldOut, held_out), kBlue)}}};
}

Figure WellFigure(const std::filesystem::path& results) {
  enum { kLog, kBefore, kAfter, kWell, kDepth };
  TableReader table(InputFile::At(results / "qc_wells.csv"),
                    {.columns = {{"log"}, {"before"}, {"after"}, {"well"}, {"depth"}}});
  std::map<std::int64_t, std::vector<Series>> wells;
  while (table.Next()) {
    std::vector<Series>& curves = wells[table.GetInteger(kWell)];
    if (curves.empty()) {
      curves = {{.label = "log", .colour = kInk, .line_width = 1},
                {.label = "start", .colour = kOrange, .dashed = true},
                {.label = "final", .colour = kBlue}};
    }
    for (const int column : {kLog, kBefore, kAfter}) {
      curves[column].x.push_back(table.Find(column).value_or(NAN));
      curves[column].y.push_back(table.Get(kDepth));
    }
  }
  Figure figure;
  for (auto& [number, curves] : wells) {
    const Interval metres = Extent(curves[kLog].y, 0);
    const AxisUnit unit = LengthUnit(std::max(-metres.from, metres.to));
    for (Series& curve : curves) {
      for (double& depth : curve.y) depth /= unit.size;
    }
    std::vector<double> speeds;
    for (const Series& curve : curves) speeds.insert(speeds.end(), curve.x.begin(), curve.x.end());
    const Interval depths = Extent(curves[kLog].y, 0);
    figure.push_back({.title = fmt::format("Well {}", number),
                      .x = {"vp (m/s)", Extent(speeds, 0.06)},
                      .y = {unit.Label(AxisName(kZ)), {depths.to, depths.from}},
                      .aspect = 1.2,
                      .series = curves});
  }
  return figure;
}

}  // namespace fwi
