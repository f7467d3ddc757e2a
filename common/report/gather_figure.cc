#include "common/report/gather_figure.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/base/error.h"
#include "common/report/gather_line.h"
#include "common/report/scales.h"

namespace fwi {
namespace {

constexpr int kMostWiggles = 24;

/// In the unit of the axis.
TimeAxis DrawnTime(const Gather& gather) {
  const TimeAxis& time = gather.time;
  if (time.dt == 0) return {time.samples, 1, 1};
  const double unit = TimeUnit(time).size;
  return {time.samples, time.dt / unit, time.start / unit};
}

std::vector<float> Balanced(std::span<const float> trace) {
  float peak = 0;
  for (const float sample : trace) peak = std::max(peak, std::abs(sample));
  std::vector<float> balanced(trace.begin(), trace.end());
  for (float& sample : balanced) sample = peak > 0 ? sample / peak : 0;
  return balanced;
}

std::string LineTitle(const std::string& title, const Gather& gather, const GatherLine& line) {
  if (std::ssize(line.traces) == gather.traces()) return title;
  return fmt::format("{} (one line: {} of {} traces)", title, line.traces.size(), gather.traces());
}

/// `gather` is the line alone.
Panel LinePanel(const Gather& gather, const GatherLine& line, bool balance) {
  const TimeAxis time = DrawnTime(gather);
  const int traces = std::ssize(line.traces);
  Image image{.columns = traces,
              .rows = time.samples,
              .y = {time.start, time.end()},
              .positions = line.positions};
  for (int trace = 0; trace < traces; ++trace) {
    const std::span<const float> samples = gather.Trace(trace);
    const std::vector<float> drawn =
        balance ? Balanced(samples) : std::vector(samples.begin(), samples.end());
    image.values.insert(image.values.end(), drawn.begin(), drawn.end());
  }
  image.scale = balance ? ColourScale{&ColourMap::Diverging(), {-1, 1}, "of peak"}
                        : DivergingScale({image.values}, "amplitude", 0.01);
  Panel panel{.x = {.label = line.label,
                    .range = Extent(line.positions, 0.5 / std::max(traces - 1, 1)),
                    .counts = line.label == "Trace"},
              .y = {gather.time.dt > 0 ? TimeUnit(gather.time).Label("Time") : "Sample",
                    {time.end(), time.start}},
              .aspect = 0.9,
              .image = std::move(image)};
  return panel;
}

/// The line alone. A misfit sees as few as four samples in a period, which straight lines would
/// turn into triangles, so a short record gets more by Lanczos interpolation.
Gather SmoothLine(const Gather& gather, const GatherLine& line) {
  constexpr int kLobes = 3;
  const int samples = gather.time.samples;
  const int factor = gather.time.dt > 0 ? std::clamp(600 / samples, 1, 4) : 1;
  const auto sinc = [](double x) {
    return x == 0 ? 1 : std::sin(std::numbers::pi * x) / (std::numbers::pi * x);
  };
  std::vector<float> kernel(factor > 1 ? kLobes * factor : 1);
  for (int lag = 0; lag < std::ssize(kernel); ++lag)
    kernel[lag] = sinc(1.0 * lag / factor) * sinc(1.0 * lag / factor / kLobes);
  const int reach = std::ssize(kernel) - 1;
  const float* const weights = kernel.data();

  Gather fine =
      Gather::Silent({}, std::vector<Point>(line.traces.size()),
                     {(samples - 1) * factor + 1, gather.time.dt / factor, gather.time.start});
  for (int trace = 0; trace < fine.traces(); ++trace) {
    const float* const coarse = gather.Trace(line.traces[trace]).data();
    float* const refined = fine.Trace(trace).data();
    for (int sample = 0; sample < samples; ++sample) {
      const int centre = sample * factor;
      const int last = std::min(centre + reach, fine.time.samples - 1);
      for (int at = std::max(centre - reach, 0); at <= last; ++at)
        refined[at] += coarse[sample] * weights[std::abs(at - centre)];
    }
  }
  return fine;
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
  const GatherLine line = ChooseLine(gather);
  Panel panel = LinePanel(SmoothLine(gather, line), line, balance);
  panel.title = LineTitle(title, gather, line);
  return panel;
}

Panel OverlayPanel(const Gather& observed, const Gather& synthetic, const std::string& title) {
  Expect(observed.traces() == synthetic.traces(), "a synthetic trace for each observed one");
  const GatherLine line = ChooseLine(observed);
  const Gather under = SmoothLine(observed, line);
  const Gather over = SmoothLine(synthetic, line);
  Panel panel = LinePanel(under, line, /*balance=*/true);
  panel.title = LineTitle(title, observed, line);
  Image& image = *panel.image;
  image.scale.map = &ColourMap::PaleDiverging();
  image.scale.unit = "observed";
  Interval live{INFINITY, -INFINITY};
  for (int column = 0; column < image.columns; ++column)
    NoteArrivals(std::span(image.values).subspan(1L * column * image.rows), DrawnTime(under), live);

  const TimeAxis time = DrawnTime(over);
  const int stride = (image.columns + kMostWiggles - 1) / kMostWiggles;
  const double swing =
      std::min(0.75 * stride / image.columns, 0.06) * (panel.x.range.to - panel.x.range.from);
  for (int column = (image.columns - 1) % stride / 2; column < image.columns; column += stride) {
    const std::vector<float> trace = Balanced(over.Trace(column));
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
