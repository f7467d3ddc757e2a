// LocateGather and ReadGather: from an entry of the index to the traces themselves.

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/traces/survey_index.h"
#include "common/formats/traces/trace_file.h"

namespace fwi {
namespace {

[[noreturn]] void FailChanged(std::string_view name) {
  throw InputError("{}: has changed since the job was submitted. Submit the job again.", name);
}

Gather BlankGather(const v1::GatherLocation& location, std::size_t traces) {
  if (location.source_size() != 3 || location.samples() < 1 ||
      (!location.receivers().empty() && std::size_t(location.receivers_size()) != 3 * traces)) {
    throw InputError("a gather's location is damaged.");
  }
  if (traces * location.samples() > limits::kSamplesPerGather) {
    throw InputError("a gather has {} traces of {} samples, and the limit is {} samples in all.",
                     traces, location.samples(), limits::kSamplesPerGather);
  }
  std::vector<Point> receivers(traces);
  for (int i = 0; i < location.receivers_size(); ++i)
    receivers[i / 3][i % 3] = location.receivers(i);
  return Gather::Silent({location.source(0), location.source(1), location.source(2)},
                        std::move(receivers),
                        {location.samples(), location.dt(), location.delay()});
}

void CopyTrace(const TraceFile& file, std::int64_t trace, std::span<const float> samples,
               std::span<float> target) {
  const auto bad = std::ranges::find_if(samples, [](float x) { return !std::isfinite(x); });
  if (bad != samples.end()) {
    throw InputError(
        "{}: sample {} of trace {} is {}. Flag the trace as dead (2 in bytes 29-30) or zero it; if "
        "many are like it, check sample_type and byte_order in [data.format].",
        file.name(), bad - samples.begin() + 1, trace + 1, std::isnan(*bad) ? "NaN" : "infinite");
  }
  std::ranges::copy(samples, target.begin());
}

}  // namespace

v1::GatherLocation LocateGather(const SurveyIndex& index, int gather) {
  const GatherEntry& entry = index.geometry.gathers.at(gather);
  v1::GatherLocation location;
  *location.mutable_format() = index.format;
  location.set_ordinals(entry.ordinals.Encode());
  location.set_by_receiver(index.geometry.group_by == GroupBy::kReceiver);
  location.set_samples(index.time.samples);
  location.set_dt(index.time.dt);
  location.set_delay(index.time.start);
  for (const double coordinate : entry.source) location.add_source(coordinate);
  for (const Point& receiver : entry.receivers) {
    for (const double coordinate : receiver) location.add_receivers(coordinate);
  }
  std::int64_t covered = 0;
  for (const std::int64_t ordinal : entry.ordinals.Expand()) {
    if (ordinal < covered) continue;
    const IndexedFile& file =
        *std::prev(std::ranges::upper_bound(index.files, ordinal, {}, &IndexedFile::first_trace));
    v1::GatherLocation::File& added = *location.add_files();
    added.set_path(file.file.path.string());
    added.set_name(file.file.name);
    added.set_first_trace(file.first_trace);
    added.set_traces(file.traces);
    covered = file.first_trace + file.traces;
  }
  return location;
}

Gather ReadGather(const v1::GatherLocation& location) {
  const std::vector<std::int64_t> ordinals = OrdinalList::Decode(location.ordinals());
  Gather gather = BlankGather(location, ordinals.size());
  int next = 0;
  for (const v1::GatherLocation::File& entry : location.files()) {
    const TraceFile file({entry.path(), entry.name()}, location.format());
    if (file.layout().traces != entry.traces() || file.layout().samples != location.samples()) {
      FailChanged(entry.name());
    }
    const auto take = [&](std::int64_t trace, const TraceHeader& header,
                          std::span<const float> samples) {
      if (location.receivers().empty()) {
        const bool swap = location.by_receiver();
        if ((swap ? header.receiver : header.source) != gather.source) FailChanged(entry.name());
        gather.receivers[next] = swap ? header.source : header.receiver;
      }
      if (!header.dead()) CopyTrace(file, trace, samples, gather.Trace(next));
      ++next;
    };
    const std::int64_t end = entry.first_trace() + entry.traces();
    while (next < gather.traces() && ordinals[next] < end) {
      // Neighbouring traces are fetched in one read.
      int run = 1;
      while (next + run < gather.traces() && ordinals[next + run] == ordinals[next] + run &&
             ordinals[next + run] < end) {
        ++run;
      }
      file.ReadTraces(ordinals[next] - entry.first_trace(), run, take);
    }
  }
  if (next != gather.traces()) throw InputError("a gather's location lacks some of its files.");
  return gather;
}

Gather ReadGather(const SurveyIndex& index, int gather) {
  return ReadGather(LocateGather(index, gather));
}

}  // namespace fwi
