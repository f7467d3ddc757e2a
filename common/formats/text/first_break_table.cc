#include "common/formats/text/first_break_table.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/text/table.h"

namespace fwi {
namespace {

constexpr double kPickReach = 1;

// The traces whose receivers stand at the pick. `by_x` lists all traces by increasing x.
std::vector<int> TracesAt(const FirstBreak& pick, const Gather& gather,
                          const std::vector<int>& by_x) {
  const auto x_of = [&](int trace) { return gather.receivers[trace][kX]; };
  std::vector<int> nearest;
  double least = kPickReach;
  for (auto trace = std::ranges::lower_bound(by_x, pick.receiver_x - kPickReach, {}, x_of);
       trace != by_x.end() && x_of(*trace) <= pick.receiver_x + kPickReach; ++trace) {
    const Point& receiver = gather.receivers[*trace];
    const double distance =
        HorizontalDistance(receiver, {pick.receiver_x, pick.receiver_y.value_or(receiver[kY]), 0});
    if (distance < least) nearest.clear();
    if (distance <= least) nearest.push_back(*trace);
    least = std::min(least, distance);
  }
  if (nearest.empty()) {
    throw InputError("first breaks: shot {} has no receiver within {} m of x = {}{}.", pick.shot,
                     kPickReach, pick.receiver_x,
                     pick.receiver_y ? fmt::format(", y = {}", *pick.receiver_y) : "");
  }
  for (const int trace : nearest) {
    if (HorizontalDistance(gather.receivers[trace], gather.receivers[nearest[0]]) >
        2 * kPickReach) {
      throw InputError("first breaks: shot {} has several receivers at x = {}. Add a column ry.",
                       pick.shot, pick.receiver_x);
    }
  }
  return nearest;
}

}  // namespace

std::vector<FirstBreak> ReadFirstBreaks(const InputFile& file) {
  enum { kShot, kTrace, kReceiverX, kReceiverY, kTime };
  TableReader table(
      file, {.columns = {{"shot shotid shotno shotnumber record ffid fldr"},
                         {"trace channel chan tracf traceno tracenumber", Quantity::kNone, false},
                         {"rx receiverx recx gx groupx x", Quantity::kLength, false},
                         {"ry receivery recy gy groupy y", Quantity::kLength, false},
                         {"time t pick firstbreak fb traveltime", Quantity::kTime}}});
  if (!table.Has(kTrace) && !table.Has(kReceiverX)) {
    throw InputError("{}: needs a column trace or rx to say which trace each time belongs to.",
                     file.name);
  }
  std::vector<FirstBreak> picks;
  while (table.Next()) {
    FirstBreak pick{.shot = table.GetInteger(kShot), .time = table.Find(kTime).value_or(-1)};
    if (pick.time < 0) continue;
    constexpr double kLatestPick = 60;
    if (pick.time > kLatestPick && !table.HasUnit(kTime)) {
      table.Fail(fmt::format(
          "a time of {} looks like milliseconds. Name the column time_ms, or time_s for seconds.",
          pick.time));
    }
    if (table.Has(kReceiverX)) {
      pick.receiver_x = table.Get(kReceiverX);
      if (table.Has(kReceiverY)) pick.receiver_y = table.Get(kReceiverY);
    } else {
      const std::int64_t trace = table.GetInteger(kTrace);
      if (trace < 1 || trace > limits::kTracesPerGather) {
        table.Fail(fmt::format("trace is {}. Traces are counted from 1 within each shot.", trace));
      }
      pick.trace = static_cast<int>(trace);
    }
    picks.push_back(pick);
  }
  if (picks.empty()) throw InputError("{}: every time is empty or negative.", file.name);
  std::ranges::stable_sort(picks, {}, &FirstBreak::shot);
  return picks;
}

std::vector<std::optional<double>> MatchFirstBreaks(std::span<const FirstBreak> picks,
                                                    std::int64_t shot, const Gather& gather) {
  std::vector<int> by_x(gather.traces());
  std::iota(by_x.begin(), by_x.end(), 0);
  std::ranges::sort(by_x, {}, [&](int trace) { return gather.receivers[trace][kX]; });

  std::vector<std::optional<double>> times(gather.traces());
  for (const FirstBreak& pick : std::ranges::equal_range(picks, shot, {}, &FirstBreak::shot)) {
    if (pick.trace > gather.traces()) {
      throw InputError("first breaks: shot {} has a pick for trace {}, but only {} traces.", shot,
                       pick.trace, gather.traces());
    }
    for (const int trace :
         pick.trace > 0 ? std::vector{pick.trace - 1} : TracesAt(pick, gather, by_x)) {
      if (times[trace] && *times[trace] != pick.time) {
        throw InputError("first breaks: trace {} of shot {} is picked twice, at {} s and {} s.",
                         trace + 1, shot, *times[trace], pick.time);
      }
      times[trace] = pick.time;
    }
  }
  return times;
}

}  // namespace fwi
