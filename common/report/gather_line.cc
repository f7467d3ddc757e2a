#include "common/report/gather_line.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "common/formats/traces/trace_file.h"
#include "common/report/scales.h"
#include "common/survey/receiver_lines.h"

namespace fwi {
namespace {

double Separation(const Point& a, const Point& b) {
  return std::hypot(a[kX] - b[kX], a[kY] - b[kY], a[kZ] - b[kZ]);
}

/// The traces by their coordinate on the axis of greatest extent, unless that would zigzag.
std::optional<GatherLine> AlongAnAxis(const std::vector<Point>& receivers,
                                      std::vector<int> traces) {
  Box box;
  for (const int trace : traces) box.Extend(receivers[trace]);
  const auto extent = [&](int axis) { return box.high[axis] - box.low[axis]; };
  const int axis = std::ranges::max({kX, kY, kZ}, {}, extent);
  std::ranges::stable_sort(traces, {}, [&](int trace) { return receivers[trace][axis]; });
  const AxisUnit unit = LengthUnit(box);
  GatherLine line{.traces = traces, .label = unit.Label(AxisName(axis))};
  double path = 0;
  for (std::size_t i = 0; i < traces.size(); ++i) {
    line.positions.push_back(receivers[traces[i]][axis] / unit.size);
    if (i > 0) path += Separation(receivers[traces[i - 1]], receivers[traces[i]]);
  }
  const bool stacked = std::ranges::adjacent_find(line.positions) != line.positions.end();
  return path > 2 * extent(axis) || stacked ? std::nullopt : std::optional(line);
}

}  // namespace

GatherLine ChooseLine(const Gather& gather) {
  const std::vector<Point>& receivers = gather.receivers;
  std::vector<int> all(receivers.size());
  std::iota(all.begin(), all.end(), 0);
  if (std::ranges::count(receivers, receivers.front()) == gather.traces()) {
    GatherLine numbered{.traces = all, .label = "Trace"};
    for (const int trace : all) numbered.positions.push_back(trace + 1);
    return numbered;
  }
  if (const std::optional<GatherLine> line = AlongAnAxis(receivers, all)) return *line;

  const std::vector<ReceiverLine> lines = FindReceiverLines(receivers);
  const int longest = std::ranges::max_element(lines, {}, &ReceiverLine::size)->size();
  const ReceiverLine& nearest = *std::ranges::min_element(lines, {}, [&](const ReceiverLine& line) {
    double least = INFINITY;
    if (2 * line.size() < longest) return least;
    for (const int trace : line.traces) least = std::min(least, gather.Offset(trace));
    return least;
  });
  if (const std::optional<GatherLine> line = AlongAnAxis(receivers, nearest.traces)) return *line;
  const AxisUnit unit = LengthUnit(nearest.positions.back());
  GatherLine winding{.traces = nearest.traces, .label = unit.Label("Distance along the line")};
  for (const double metres : nearest.positions) winding.positions.push_back(metres / unit.size);
  return winding;
}

NumberedGather ReadMiddleLine(const std::filesystem::path& path) {
  constexpr std::int64_t kReach = 5000;
  const TraceFile file(InputFile::At(path), {});
  const TraceLayout& layout = file.layout();
  const std::int64_t first = std::max<std::int64_t>(0, layout.traces / 2 - kReach);
  std::vector<TraceHeader> headers;
  file.ReadHeaders(
      first, std::min(layout.traces - first, 2 * kReach),
      [&](std::int64_t, const TraceHeader& header, auto) { headers.push_back(header); });
  // Dead traces stand in for those that belong to no gather, such as other components.
  auto live = std::find_if_not(headers.begin() + (layout.traces / 2 - first), headers.end(),
                               std::mem_fn(&TraceHeader::dead));
  if (live == headers.end()) live = std::ranges::find_if_not(headers, &TraceHeader::dead);
  const TraceHeader middle = live == headers.end() ? headers.at(0) : *live;

  Gather candidates;
  std::vector<std::int64_t> numbers;
  // The second round finds a receiver gather.
  for (const auto& [shared, varying] : {std::pair{&TraceHeader::source, &TraceHeader::receiver},
                                        {&TraceHeader::receiver, &TraceHeader::source}}) {
    if (numbers.size() > 1) break;
    candidates = {.source = middle.*shared};
    numbers.clear();
    for (std::size_t i = 0; i < headers.size(); ++i) {
      if (headers[i].record != middle.record || headers[i].*shared != middle.*shared) continue;
      candidates.receivers.push_back(headers[i].*varying);
      numbers.push_back(first + i);
    }
  }

  Gather line{.source = candidates.source,
              .time = {layout.samples, layout.exact_dt ? layout.dt : middle.dt, middle.delay}};
  for (const int trace : ChooseLine(candidates).traces) {
    line.receivers.push_back(candidates.receivers[trace]);
    file.ReadTraces(numbers[trace], 1,
                    [&](std::int64_t, const auto&, std::span<const float> values) {
                      line.samples.insert(line.samples.end(), values.begin(), values.end());
                    });
  }
  return {middle.record, std::move(line)};
}

}  // namespace fwi
