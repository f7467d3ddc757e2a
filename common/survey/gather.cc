#include "common/survey/gather.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace fwi {

Gather Gather::Silent(const Point& source, std::vector<Point> receivers, const TimeAxis& time) {
  std::vector<float> zeros(receivers.size() * static_cast<std::size_t>(time.samples));
  return {source, std::move(receivers), time, std::move(zeros)};
}

double Gather::Distance(int trace) const {
  return std::hypot(Offset(trace), receivers[trace][kZ] - source[kZ]);
}

bool Gather::IsDead(int trace) const {
  return std::ranges::all_of(Trace(trace), [](float sample) { return sample == 0; });
}

}  // namespace fwi
