#include "server/inversion/wavelet_estimate.h"

#include <algorithm>
#include <cmath>

#include "common/evaluation/messages.h"
#include "common/formats/io/output_file.h"
#include "common/job/survey_loader.h"
#include "common/signal/deconvolution.h"
#include "common/signal/wavelet.h"

namespace fwi {
namespace {

bool IsSilent(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return value == 0; });
}

void WriteShotWavelets(const JobPlan& plan, const ShotWavelets& wavelets,
                       const std::filesystem::path& path) {
  OutputFile file(path);
  std::string row = "time_s";
  for (const GatherEntry& gather : plan.survey.geometry.gathers)
    row += fmt::format(",shot_{}", gather.record);
  file.Append(row + '\n');
  for (int i = 0; i < wavelets.time.samples; ++i) {
    row = fmt::format("{:.10g}", wavelets.time.At(i));
    for (std::size_t at = i; at < wavelets.values.size(); at += wavelets.time.samples)
      row += fmt::format(",{:.6g}", wavelets.values[at]);
    file.Append(row + '\n');
  }
  file.Commit();
}

}  // namespace

v1::Stage EstimationSelection(const JobPlan& plan, const StagePlan& stage, const Signal& last) {
  const v1::WaveletEstimation& keys = plan.job.source().estimation();
  v1::Stage selection;
  *selection.mutable_band() = stage.keys.band();
  *selection.mutable_offsets() = keys.offsets();
  *selection.mutable_tail_mute() = keys.tail_mute();
  selection.set_offset_taper(keys.offset_taper());
  selection.set_taper(stage.keys.taper());
  // Amplitudes that the misfit distrusts should not weigh here. The wavelet then has no true size,
  // which matters only to a later stage that neither normalises nor matches amplitudes.
  if (stage.keys.normalize() != "none" && plan.job.source().match_amplitude())
    selection.set_normalize("trace");

  if (last.values.empty()) return selection;
  const double whole_from = plan.slowest_vp * (plan.survey.time.start - OnsetTime(last));
  if (whole_from > keys.offsets(0) && whole_from < plan.survey.geometry.MaxOffset() / 2) {
    selection.set_offsets(0, whole_from);
    selection.set_offsets(1, whole_from + keys.offsets(1) - keys.offsets(0));
  }
  return selection;
}

Signal EstimateWavelet(const JobPlan& plan, const StagePlan& stage,
                       std::span<const double> spectra) {
  const v1::WaveletEstimation& keys = plan.job.source().estimation();
  Signal wavelet;
  if (!IsSilent(spectra)) {
    wavelet = SolveForWavelet(spectra, plan.survey.time.dt * stage.decimation, BandOf(stage.keys),
                              keys.has_duration() ? std::optional(keys.duration()) : std::nullopt);
  }
  if (IsSilent(wavelet.values)) {
    Refuse("source.estimation",
           "leaves no data to estimate the wavelet from. Widen its offsets or its mute.");
  }
  return wavelet;
}

ShotWavelets EstimateShotWavelets(const JobPlan& plan, const StagePlan& stage,
                                  const std::map<int, v1::ShotOutput>& outputs,
                                  const std::filesystem::path& results) {
  std::vector<double> sum;
  std::map<int, Signal> own;
  for (const auto& [shot, output] : outputs) {
    const std::span<const double> spectra(output.spectra().data(), output.spectra_size());
    if (IsSilent(spectra)) continue;
    own[shot] = EstimateWavelet(plan, stage, spectra);
    if (IsHeldOut(plan, shot)) continue;
    sum.resize(spectra.size());
    std::ranges::transform(sum, spectra, sum.begin(), std::plus<>());
  }
  ShotWavelets wavelets{.common = EstimateWavelet(plan, stage, sum)};

  // All lie on one lattice of times. Held-out gathers have no say in the axis, which sets the
  // solver's clock for the others too.
  const double dt = wavelets.common.time.dt;
  const auto first_of = [&](const Signal& one) { return std::lround(one.time.start / dt); };
  auto first = first_of(wavelets.common);
  auto end = first + wavelets.common.time.samples;
  for (const auto& [shot, wavelet] : own) {
    if (IsHeldOut(plan, shot)) continue;
    first = std::min(first, first_of(wavelet));
    end = std::max(end, first_of(wavelet) + wavelet.time.samples);
  }
  wavelets.time = {static_cast<int>(end - first), dt, static_cast<double>(first) * dt};
  for (int shot = 0; shot < plan.shots(); ++shot) {
    const Signal& wavelet = own.contains(shot) ? own.at(shot) : wavelets.common;
    for (auto i = first - first_of(wavelet); i < end - first_of(wavelet); ++i) {
      const bool inside = i >= 0 && i < wavelet.time.samples;
      wavelets.values.push_back(inside ? static_cast<float>(wavelet.values[i]) : 0);
    }
  }
  WriteShotWavelets(plan, wavelets, results / "wavelet_shots.csv");
  return wavelets;
}

}  // namespace fwi
