#include "worker/shot/observed_data.h"

#include <algorithm>
#include <cmath>

#include "common/formats/text/first_break_table.h"
#include "common/formats/traces/survey_index.h"
#include "common/job/messages.h"
#include "common/job/stage_keys.h"
#include "common/signal/spectrum.h"
#include "worker/prepare/cleaning.h"
#include "worker/prepare/first_break_picker.h"
#include "worker/prepare/selection.h"

namespace fwi {
namespace {

std::optional<MuteLine> LineOf(const v1::Mute& keys) {
  if (keys.velocity() == 0) return std::nullopt;
  return MuteLine{keys.velocity(), keys.time()};
}

Selection SelectionOf(const v1::Evaluation& evaluation) {
  const v1::Stage& keys = evaluation.stage();
  // A wavelet is best seen on the nearest traces, so its selection has no taper there.
  Selection selection{
      .near_taper = evaluation.task() == v1::Evaluation::WAVELET ? 0 : keys.offset_taper(),
      .far_taper = keys.offset_taper(),
      .offset_power = keys.offset_power(),
      .front_mute = LineOf(keys.front_mute()),
      .tail_mute = LineOf(keys.tail_mute()),
      .taper = keys.taper()};
  if (keys.offsets_size() == 2) {
    selection.min_offset = keys.offsets(0);
    selection.max_offset = keys.offsets(1);
  }
  for (const v1::OffsetWeight& pair : keys.offset_weights()) {
    selection.offset_weights.push_back({pair.offset(), pair.weight()});
  }
  if (keys.has_window()) selection.window = keys.window();
  return selection;
}

/// The table's time where it has one, and an automatic pick elsewhere.
std::vector<double> FirstBreakTimes(const Gather& gather, const v1::Evaluation& evaluation,
                                    const v1::ShotInput& input) {
  const double dominant_hz = evaluation.has_propagation() ? evaluation.propagation().dominant_hz()
                                                          : MeasureSpectrum(gather).dominant_hz;
  std::vector<double> times =
      PickFirstBreaks(gather, dominant_hz > 0 ? 1 / dominant_hz : gather.time.dt);
  std::vector<FirstBreak> picks;
  for (const v1::ShotInput::Pick& pick : input.first_breaks()) {
    picks.push_back({input.record(), pick.trace(), pick.receiver_x(),
                     pick.has_receiver_y() ? std::optional(pick.receiver_y()) : std::nullopt,
                     pick.time()});
  }
  if (picks.empty()) return times;
  const std::vector<std::optional<double>> given = MatchFirstBreaks(picks, input.record(), gather);
  for (std::size_t trace = 0; trace < times.size(); ++trace)
    times[trace] = given[trace].value_or(times[trace]);
  return times;
}

}  // namespace

Gather LoadGather(const v1::GatherSource& source) {
  return source.has_location() ? ReadGather(source.location()) : FromMessage(source.gather());
}

void CleanGather(const v1::Data& keys, Gather& gather, v1::ShotOutput& report) {
  const auto note = [&](int trace, const char* reason) {
    v1::ShotOutput::Dropped& dropped = *report.add_dropped();
    dropped.set_trace(trace + 1);
    dropped.set_reason(reason);
  };
  for (int trace = 0; keys.despike() && trace < gather.traces(); ++trace) {
    if (Despike(gather.Trace(trace)) > 0) note(trace, "despiked");
  }
  if (!keys.has_reject_rms()) return;
  const std::vector<TraceQuality> qualities = JudgeTraces(gather, keys.reject_rms());
  for (int trace = 0; trace < gather.traces(); ++trace) {
    if (qualities[trace] == TraceQuality::kGood) continue;
    const char* abnormal = qualities[trace] == TraceQuality::kLoud ? "loud" : "quiet";
    note(trace, qualities[trace] == TraceQuality::kDead ? "dead" : abnormal);
    std::ranges::fill(gather.Trace(trace), 0);
  }
}

ObservedData PrepareObserved(Gather raw, const v1::Evaluation& evaluation,
                             const v1::ShotInput& input) {
  const v1::Data& keys = evaluation.data();
  v1::ShotOutput unread;  // the job's screening has already reported on this gather
  CleanGather(keys, raw, unread);
  if (keys.has_line_source_velocity()) ConvertToLineSource(raw, keys.line_source_velocity());

  ObservedData data{FilterAndDecimate(raw, BandOf(evaluation.stage()), evaluation.decimation())};
  raw = {};
  const Selection selection = SelectionOf(evaluation);
  data.weights = SelectionWeights(data.gather, selection,
                                  std::isfinite(selection.window)
                                      ? FirstBreakTimes(data.gather, evaluation, input)
                                      : std::vector<double>());
  ApplyWeights(data.weights, data.gather);
  for (int trace = 0; trace < data.gather.traces(); ++trace) {
    if (data.gather.IsDead(trace)) {
      std::ranges::fill(data.weights.Trace(trace), 0);
    } else {
      ++data.live_traces;
    }
  }
  return data;
}

}  // namespace fwi
