#include "worker/shot/observed_data.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "common/evaluation/messages.h"
#include "common/formats/text/first_break_table.h"
#include "common/formats/traces/survey_index.h"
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

void CorrectPolarity(const v1::Reversal& reversal, int shot, Gather& gather) {
  const bool whole = reversal.survey() != std::ranges::binary_search(reversal.gathers(), shot);
  const auto& flat = reversal.shot_positions();
  std::set<Point> shots;
  for (int i = 0; i + 2 < flat.size(); i += 3) shots.insert({flat[i], flat[i + 1], flat[i + 2]});
  for (int trace = 0; trace < gather.traces(); ++trace) {
    if (whole == shots.contains(gather.receivers[trace])) continue;
    for (float& sample : gather.Trace(trace)) sample = 0 - sample;
  }
}

/// Polarity is judged on the traces that depend least on the model. A receiver gather takes many
/// more, since each of its traces is the witness for another shot.
void KeepNearestTraces(bool receiver_gather, Gather& weights) {
  const std::size_t wanted = receiver_gather ? 1000 : 128;
  std::vector<int> live;
  for (int trace = 0; trace < weights.traces(); ++trace) {
    if (!weights.IsDead(trace)) live.push_back(trace);
  }
  std::ranges::stable_sort(live, {}, [&](int trace) { return weights.Distance(trace); });
  for (std::size_t rank = wanted; rank < live.size(); ++rank)
    std::ranges::fill(weights.Trace(live[rank]), 0);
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
                             const NamedArrays& arrays, const v1::ShotInput& input) {
  const v1::Data& keys = evaluation.data();
  v1::ShotOutput unread;  // the job's screening has already reported on this gather
  CleanGather(keys, raw, unread);
  if (keys.has_line_source_velocity()) ConvertToLineSource(raw, keys.line_source_velocity());

  if (evaluation.has_reversal()) CorrectPolarity(evaluation.reversal(), input.shot(), raw);

  ObservedData data{.record = raw.time,
                    .wavelet = ChooseWavelet(evaluation, arrays, input.shot(), raw)};
  const BandPass band = BandOf(evaluation.stage());
  if (data.wavelet.filters_traces) FadeIn(band.high_hz, raw);
  data.gather = FilterAndDecimate(raw, band, evaluation.decimation());
  raw = {};
  const Selection selection = SelectionOf(evaluation);
  data.weights = SelectionWeights(data.gather, selection,
                                  std::isfinite(selection.window)
                                      ? FirstBreakTimes(data.gather, evaluation, input)
                                      : std::vector<double>());
  if (evaluation.task() == v1::Evaluation::POLARITY)
    KeepNearestTraces(keys.reciprocity(), data.weights);
  data.gather = StageNormalizer(evaluation.stage(), data.weights).Observed(data.gather);
  for (int trace = 0; trace < data.gather.traces(); ++trace) {
    if (data.gather.IsDead(trace)) {
      std::ranges::fill(data.weights.Trace(trace), 0);
    } else {
      ++data.live_traces;
    }
  }
  return data;
}

Normalizer StageNormalizer(const v1::Stage& stage, const Gather& weights) {
  return {NormalizationNamed(stage.normalize()), stage.normalize_window(), weights};
}

}  // namespace fwi
