#include "worker/shot/source_wavelet.h"

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/evaluation/messages.h"
#include "common/signal/wavelet.h"

namespace fwi {
namespace {

/// In periods of the top of the band. The fade then spreads each frequency by less than the band.
constexpr double kFadePeriods = 1.5;
/// The solver limits a wavelet to its band with a filter that reaches this many periods ahead.
constexpr double kPrecursorPeriods = 3;

Signal OwnWavelet(const v1::Evaluation& evaluation, const NamedArrays& arrays, int shot) {
  const v1::TimeAxis& axis = evaluation.shot_wavelets();
  const std::span<const float> all = *arrays.at("shot_wavelets");
  const std::size_t first = static_cast<std::size_t>(shot) * axis.samples();
  Expect(first + axis.samples() <= all.size(), "a wavelet for each gather");
  const std::span<const float> own = all.subspan(first, axis.samples());
  return {{axis.samples(), axis.dt(), axis.start()}, {own.begin(), own.end()}};
}

bool CutsAnArrival(const v1::Evaluation& evaluation, const Signal& wavelet, const Gather& gather) {
  const v1::Propagation& waves = evaluation.propagation();
  const double fastest = waves.max_vp() * std::sqrt(1 + 2 * std::max(waves.max_epsilon(), 0.0));
  const double reach = fastest * (gather.time.start - OnsetTime(wavelet));
  const auto& offsets = evaluation.stage().offsets();
  for (int k = 0; k < gather.traces(); ++k) {
    const bool selected = offsets.empty() || gather.Offset(k) >= offsets[0];
    if (selected && gather.Distance(k) < reach) return true;
  }
  return false;
}

}  // namespace

SourceWavelet ChooseWavelet(const v1::Evaluation& evaluation, const NamedArrays& arrays, int shot,
                            const Gather& gather) {
  const bool own = evaluation.has_shot_wavelets();
  if (!own && !evaluation.has_unfiltered_wavelet()) return {FromMessage(evaluation.wavelet())};
  Signal wavelet =
      own ? OwnWavelet(evaluation, arrays, shot) : FromMessage(evaluation.unfiltered_wavelet());
  if (!CutsAnArrival(evaluation, wavelet, gather)) {
    return {own ? Filter(wavelet, BandOf(evaluation.stage())) : FromMessage(evaluation.wavelet())};
  }
  const double start = OnsetTime(wavelet) - kPrecursorPeriods / evaluation.propagation().max_hz();
  const int lead = std::max(0, static_cast<int>((wavelet.time.start - start) / wavelet.time.dt));
  wavelet.values.insert(wavelet.values.begin(), lead, 0);
  wavelet.time = {wavelet.time.samples + lead, wavelet.time.dt, wavelet.time.At(-lead)};
  return {std::move(wavelet), true};
}

void FadeIn(double high_hz, Gather& gather) {
  const double length = kFadePeriods / high_hz / gather.time.dt;
  for (int i = 0; i < gather.time.samples && i < length; ++i) {
    const auto weight = static_cast<float>(CosineRamp(i, length));
    for (int k = 0; k < gather.traces(); ++k) gather.Trace(k)[i] *= weight;
  }
}

}  // namespace fwi
