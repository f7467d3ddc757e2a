#include "common/report/gather_figure.h"

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/report/gather_line.h"
#include "common/report/scales.h"

namespace fwi {
namespace {

constexpr int kMostWiggles = 24;

TimeAxis DrawnTime(const Gather& gather) {
  return gather.time.dt > 0 ? gather.time : TimeAxis{gather.time.samples, 1, 1};
}

std::vector<float> Balanced(std::span<const float> trace) {
  float peak = 0;
  for (const float sample : trace) peak = std::max(peak, std::abs(sample));
  std::vector<float> balanced(trace.begin(), trace.end());
  for (float& sample : balanced) sample = peak > 0 ? sample / peak : 0;
  return balanced;
}

Panel LinePanel(const Gather& gather, const GatherLine& line, const std::string& title,
                bool balance) {
  const TimeAxis time = DrawnTime(gather);
  const int traces = std::ssize(line.traces);
  Image image{.columns = traces,
              .rows = time.samples,
              .y = {time.start, time.end()},
              .positions = line.positions};
  for (const int trace : line.traces) {
    const std::span<const float> samples = gather.Trace(trace);
    const std::vector<float> drawn =
        balance ? Balanced(samples) : std::vector(samples.begin(), samples.end());
    image.values.insert(image.values.end(), drawn.begin(), drawn.end());
  }
  image.scale = balance ? ColourScale{&ColourMap::Diverging(), {-1, 1}, "of peak"}
                        : DivergingScale({image.values}, "amplitude", 0.005);
  Panel panel{.title = title,
              .x = {.label = line.label,
                    .range = Extent(line.positions, 0.5 / std::max(traces - 1, 1)),
                    .counts = line.label == "Trace"},
              .y = {gather.time.dt > 0 ? "Time (s)" : "Sample", {time.end(), time.start}},
              .aspect = 0.9,
              .image = std::move(image)};
  if (traces < gather.traces()) {
    panel.title += fmt::format(" (one line: {} of {} traces)", traces, gather.traces());
  }
  return panel;
}

/// Widens `live` to the times at which a balanced trace shows.
void NoteArrivals(std::span<const float> trace, const TimeAxis& time, Interval& live) {
  for (int sample = 0; sample < time.samples; ++sample) {
    if (std::abs(trace[sample]) < 0.05) continue;
    live = {std::min(live.from, time.At(sample)), std::max(live.to, time.At(sample))};
  }
}

}  // namespace

Panel GatherPanel(const Gather& gather, const std::string& title, bool balance) {
  return LinePanel(gather, ChooseLine(gather), title, balance);
}

Panel OverlayPanel(const Gather& observed, const Gather& synthetic, const std::string& title) {
  Expect(observed.traces() == synthetic.traces(), "a synthetic trace for each observed one");
  const GatherLine line = ChooseLine(observed);
  Panel panel = LinePanel(observed, line, title, /*balance=*/true);
  Image& image = *panel.image;
  image.scale.map = &ColourMap::PaleDiverging();
  image.scale.unit = "observed";
  Interval live{INFINITY, -INFINITY};
  for (int column = 0; column < image.columns; ++column)
    NoteArrivals(std::span(image.values).subspan(1L * column * image.rows), DrawnTime(observed),
                 live);

  const TimeAxis time = DrawnTime(synthetic);
  const int stride = (image.columns + kMostWiggles - 1) / kMostWiggles;
  const double swing =
      std::min(0.75 * stride / image.columns, 0.06) * (panel.x.range.to - panel.x.range.from);
  for (int column = (image.columns - 1) % stride / 2; column < image.columns; column += stride) {
    const std::vector<float> trace = Balanced(synthetic.Trace(line.traces[column]));
    NoteArrivals(trace, time, live);
    Series wiggle{.label = panel.series.empty() ? "synthetic" : "",
                  .colour = kInk,
                  .line_width = 0.6,
                  .shade_right_of = line.positions[column]};
    for (int sample = 0; sample < time.samples; ++sample) {
      wiggle.x.push_back(line.positions[column] + swing * trace[sample]);
      wiggle.y.push_back(time.At(sample));
    }
    panel.series.push_back(std::move(wiggle));
  }
  if (live.from < live.to) {
    const double margin = 0.1 * (live.to - live.from);
    Interval& shown = panel.y.range;
    shown = {std::min(shown.from, live.to + margin), std::max(shown.to, live.from - margin)};
  }
  return panel;
}

}  // namespace fwi
