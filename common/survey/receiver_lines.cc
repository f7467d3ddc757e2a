#include "common/survey/receiver_lines.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <numeric>
#include <optional>

namespace fwi {
namespace {

Point Step(const Point& from, const Point& to) {
  return {to[kX] - from[kX], to[kY] - from[kY], to[kZ] - from[kZ]};
}

double Dot(const Point& a, const Point& b) { return a[kX] * b[kX] + a[kY] * b[kY] + a[kZ] * b[kZ]; }

double Norm(const Point& a) { return std::sqrt(Dot(a, a)); }

/// A 2D spread listed from one end to the other is one line, however rough the ground.
bool IsOrderedProfile(std::span<const Point> receivers) {
  for (std::size_t i = 1; i < receivers.size(); ++i) {
    const Point step = Step(receivers[i - 1], receivers[i]);
    if (step[kY] != 0 || step[kX] * (receivers[1][kX] - receivers[0][kX]) <= 0) return false;
  }
  return true;
}

/// The step to the nearest receiver elsewhere. On a square grid the neighbours in the file win,
/// since files run along the cables.
std::optional<Point> StepToNeighbour(std::span<const Point> receivers, std::span<const int> members,
                                     int from) {
  constexpr double kFileOrderAdvantage = 1.5;
  std::optional<Point> nearest;
  double least = std::numeric_limits<double>::infinity();
  for (const int to : members) {
    const Point step = Step(receivers[from], receivers[to]);
    const double score = Dot(step, step) * (std::abs(to - from) == 1 ? 1 : kFileOrderAdvantage);
    if (score > 0 && score < least) {
      least = score;
      nearest = step;
    }
  }
  return nearest;
}

struct Layout {
  Point direction{1, 0, 0};  ///< A unit vector.
  double spacing = 0;
};

/// The direction on which most steps between nearest neighbours agree, and their median length.
Layout FindLayout(std::span<const Point> receivers, std::span<const int> members) {
  constexpr std::size_t kProbes = 64;
  constexpr double kAgreement = 0.9;  // The cosine of 26 degrees.
  std::vector<Point> steps;
  const std::size_t probes = std::min(kProbes, members.size());
  for (std::size_t probe = 0; probe < probes; ++probe) {
    const int from = members[probe * members.size() / probes];
    if (const auto step = StepToNeighbour(receivers, members, from)) steps.push_back(*step);
  }
  Layout layout;
  std::size_t most = 0;
  for (const Point& candidate : steps) {
    Point sum{};
    std::vector<double> lengths;
    for (const Point& step : steps) {
      const double cosine = Dot(candidate, step) / (Norm(candidate) * Norm(step));
      if (std::abs(cosine) < kAgreement) continue;
      for (const int axis : {kX, kY, kZ}) {
        sum[axis] += std::copysign(1 / Norm(step), cosine) * step[axis];
      }
      lengths.push_back(Norm(step));
    }
    if (lengths.size() <= most) continue;
    most = lengths.size();
    std::ranges::sort(lengths);
    layout.spacing = lengths[lengths.size() / 2];
    for (const int axis : {kX, kY, kZ}) layout.direction[axis] = sum[axis] / Norm(sum);
  }
  return layout;
}

/// Sweeps along the layout's direction. Each receiver continues the line whose end is most nearly
/// straight behind it, or starts a new one if no end is within a cone. The cone leaves out the
/// diagonal of a square grid.
std::vector<std::vector<int>> SweepIntoLines(std::span<const Point> receivers,
                                             std::vector<int> members) {
  constexpr double kConeSlope = 0.55;
  constexpr double kConeTipInSpacings = 0.4;
  constexpr double kPreferenceForNearEnds = 0.2;
  const Layout layout = FindLayout(receivers, members);
  std::ranges::stable_sort(members, {},
                           [&](int index) { return Dot(receivers[index], layout.direction); });
  std::vector<std::vector<int>> lines;
  std::vector<Point> ends;
  for (const int index : members) {
    std::size_t chosen = lines.size();
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t line = 0; line < lines.size(); ++line) {
      const Point step = Step(ends[line], receivers[index]);
      const double along = Dot(step, layout.direction);
      const double across_squared = std::max(0.0, Dot(step, step) - along * along);
      const double cone = kConeTipInSpacings * layout.spacing + kConeSlope * along;
      if (across_squared > cone * cone) continue;
      const double score = std::sqrt(across_squared) + kPreferenceForNearEnds * along;
      if (score < least) {
        least = score;
        chosen = line;
      }
    }
    if (chosen == lines.size()) {
      lines.emplace_back();
      ends.emplace_back();
    }
    lines[chosen].push_back(index);
    ends[chosen] = receivers[index];
  }
  return lines;
}

ReceiverLine MeasureLine(std::span<const Point> receivers, std::vector<int> traces) {
  if (traces.front() > traces.back()) std::ranges::reverse(traces);
  std::vector<double> positions(traces.size());
  for (std::size_t k = 1; k < traces.size(); ++k) {
    positions[k] = positions[k - 1] + Norm(Step(receivers[traces[k - 1]], receivers[traces[k]]));
  }
  return {std::move(traces), std::move(positions)};
}

}  // namespace

std::vector<ReceiverLine> FindReceiverLines(std::span<const Point> receivers) {
  if (receivers.empty()) return {};
  std::vector<int> remaining(receivers.size());
  std::iota(remaining.begin(), remaining.end(), 0);
  if (IsOrderedProfile(receivers)) return {MeasureLine(receivers, std::move(remaining))};

  // Receivers that a sweep leaves alone may form lines in another direction, such as a well.
  std::vector<ReceiverLine> lines;
  while (!remaining.empty()) {
    std::vector<std::vector<int>> found = SweepIntoLines(receivers, remaining);
    const bool all_alone = found.size() == remaining.size();
    remaining.clear();
    for (std::vector<int>& traces : found) {
      if (traces.size() > 1 || all_alone) {
        lines.push_back(MeasureLine(receivers, std::move(traces)));
      } else {
        remaining.push_back(traces.front());
      }
    }
  }
  std::ranges::sort(lines, {}, [](const ReceiverLine& line) { return line.traces.front(); });
  return lines;
}

double MedianSpacing(std::span<const ReceiverLine> lines) {
  std::vector<double> spacings;
  for (const ReceiverLine& line : lines) {
    for (int k = 1; k < line.size(); ++k) {
      const double spacing = line.positions[k] - line.positions[k - 1];
      if (spacing > 0) spacings.push_back(spacing);
    }
  }
  if (spacings.empty()) return 0;
  const auto middle = spacings.begin() + (std::ssize(spacings) - 1) / 2;
  std::ranges::nth_element(spacings, middle);
  return *middle;
}

}  // namespace fwi
