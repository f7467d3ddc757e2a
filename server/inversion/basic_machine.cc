#include "server/inversion/basic_machine.h"

#include <algorithm>
#include <utility>

#include "common/evaluation/messages.h"
#include "common/formats/text/wavelet_table.h"
#include "common/job/likely_cost.h"
#include "common/job/stage_keys.h"
#include "common/job/survey_loader.h"
#include "common/signal/wavelet.h"
#include "server/inversion/polarity_vote.h"
#include "server/inversion/screening.h"
#include "server/inversion/wavelet_estimate.h"

namespace fwi {
namespace {

/// Version 2 added polarity and wavelets by shot. A state of version 1 has neither. Version 3
/// added probes and a policy's own state, which only [auto] uses.
constexpr int kStateVersion = 3;
/// The cost of screening a gather, as a share of that of its gradient.
constexpr double kScreeningCost = 0.05;

v1::GatherSource SourceOf(const SurveyIndex& survey, int shot) {
  v1::GatherSource source;
  if (survey.files.empty()) {
    const GatherEntry& entry = survey.geometry.gathers[shot];
    *source.mutable_gather() = ToMessage(Gather{entry.source, entry.receivers, survey.time});
  } else if (std::ranges::all_of(survey.files, [](const IndexedFile& one) {
               return IsServerPath(one.file.name);
             })) {
    *source.mutable_location() = LocateGather(survey, shot);
  } else {
    *source.mutable_gather() = ToMessage(ReadGather(survey, shot));
  }
  return source;
}

void AddMedium(const OwnedMedium& medium, Work& work) {
  work.arrays["vp"] = medium.vp;
  if (medium.ground) work.arrays["ground"] = medium.ground;
  for (const auto& [name, property] : {std::pair{"rho", medium.rho},
                                       {"epsilon", medium.epsilon},
                                       {"delta", medium.delta},
                                       {"qp", medium.qp}}) {
    if (property.values) {
      work.arrays[name] = property.values;
    } else {
      (*work.evaluation.mutable_uniform())[name] = property.uniform;
    }
  }
}

}  // namespace

BasicMachine::BasicMachine(std::shared_ptr<const JobPlan> plan, std::filesystem::path results,
                           const std::optional<Checkpoint>& checkpoint)
    : plan_(std::move(plan)), results_(std::move(results)) {
  if (checkpoint && !state_.ParseFromString(checkpoint->state)) {
    throw InputError("the job's checkpoint cannot be read. Submit the job again.");
  }
  if (state_.version() > kStateVersion) {
    throw InputError(
        "the job's checkpoint has layout version {}, and this fwid reads up to version {}. "
        "Use the newer fwid that wrote it.",
        state_.version(), kStateVersion);
  }
  state_.set_version(kStateVersion);
  if (checkpoint) shot_wavelets_ = FindArray(checkpoint->arrays, "shot_wavelets").Load();
  state_.mutable_outcome()->set_shots(plan_->shots());
  state_.mutable_outcome()->set_traces(plan_->survey.geometry.traces);
}

v1::ShotInput BasicMachine::Input(int shot) const {
  v1::ShotInput input;
  input.set_shot(shot);
  input.set_record(plan().survey.geometry.gathers.at(shot).record);
  *input.mutable_observed() = SourceOf(plan().survey, shot);
  if (plan().kind == JobKind::kCompare)
    *input.mutable_synthetic() = SourceOf(plan().synthetic, shot);
  for (const FirstBreak& row :
       std::ranges::equal_range(plan().first_breaks, input.record(), {}, &FirstBreak::shot)) {
    v1::ShotInput::Pick& pick = *input.add_first_breaks();
    pick.set_trace(row.trace);
    pick.set_receiver_x(row.receiver_x);
    if (row.receiver_y) pick.set_receiver_y(*row.receiver_y);
    pick.set_time(row.time);
  }
  return input;
}

void BasicMachine::Accept(v1::ShotOutput output) {
  const int shot = output.shot();
  Expect(outputs_.emplace(shot, std::move(output)).second, "one output for each shot");
}

Transition BasicMachine::Advance(const NamedSums& sums) {
  const Outputs outputs = std::exchange(outputs_, {});
  Expect(outputs.size() == work_.shots.size(), "an output from every shot");
  const v1::Evaluation::Task task = work_.evaluation.task();
  for (const auto& [shot, output] : outputs) {
    state_.mutable_outcome()->set_solves(state_.outcome().solves() + output.solves());
    if (!output.has_failure()) continue;
    if (output.failure().kind() == v1::ShotFailure::NUMERICAL && IsTrial()) continue;
    throw InputError("{}: {}", NameShot(shot), output.failure().message());
  }

  state_.set_planned_cost(state_.planned_cost() +
                          work_.shot_cost * static_cast<double>(work_.shots.size()));

  Transition transition;
  if (task == v1::Evaluation::SCREEN) {
    const std::vector<int> excluded = ConcludeScreening(plan(), outputs, results_, transition.log);
    state_.mutable_excluded()->Add(excluded.begin(), excluded.end());
    state_.set_screened(true);
  } else if (task == v1::Evaluation::WAVELET) {
    ConcludeWavelet(outputs, sums, transition);
  } else if (task == v1::Evaluation::POLARITY) {
    ConcludePolarity(outputs, transition);
  } else {
    Conclude(outputs, sums, transition);
  }
  PlanWork();
  return transition;
}

Checkpoint BasicMachine::Save() const {
  Checkpoint checkpoint{.state = state_.SerializeAsString()};
  if (shot_wavelets_) checkpoint.arrays["shot_wavelets"] = shot_wavelets_;
  return checkpoint;
}

v1::Progress BasicMachine::progress() const {
  v1::Progress progress;
  progress.set_stage(stage() + 1);
  progress.set_stages(static_cast<int>(plan().stages.size()));
  if (state_.outcome().has_misfit()) progress.set_misfit(state_.outcome().misfit());
  if (state_.outcome().has_verdict()) progress.set_verdict(state_.outcome().verdict());
  *progress.mutable_verdict_reasons() = state_.outcome().verdict_reasons();
  if (state_.done()) return progress;
  static const std::map<v1::Evaluation::Task, std::string> kActivities{
      {v1::Evaluation::SIMULATE, "simulation"},
      {v1::Evaluation::GRADIENT, "gradient"},
      {v1::Evaluation::MIGRATE, "migration"},
      {v1::Evaluation::COMPARE, "comparison"},
      {v1::Evaluation::SCREEN, "screening the data"},
      {v1::Evaluation::WAVELET, "estimating the wavelet"},
      {v1::Evaluation::POLARITY, "checking polarity"},
      {v1::Evaluation::PREDICT, "quality control"}};
  progress.set_activity(IsTrial() ? "line search" : kActivities.at(work_.evaluation.task()));
  progress.set_remaining_cost(plan().StageCost(stage_plan()));
  return progress;
}

void BasicMachine::PlanWork() {
  const v1::Data& data = plan().job.data();
  if (state_.done()) {
    work_ = {};
  } else if (!state_.screened() && (data.despike() || data.has_reject_rms())) {
    work_ = MakeWork(v1::Evaluation::SCREEN, {}, KeptShots());
  } else if (NeedsPolarity()) {
    work_ = MakeWork(v1::Evaluation::POLARITY, medium(), KeptShots());
  } else {
    work_ = NeedsWavelet() ? WaveletWork() : NextWork();
  }
}

OwnedMedium BasicMachine::medium() const {
  if (!plan().traits().propagates) return {};
  return plan().model.Resampled(plan().model.medium.vp, stage_plan().waves.grid);
}

Work BasicMachine::MakeWork(v1::Evaluation::Task task, const OwnedMedium& medium,
                            std::vector<int> shots) const {
  const v1::Job& job = plan().job;
  std::ranges::sort(shots);
  Work work{.shots = std::move(shots),
            .rank_bytes = stage_plan().rank_bytes,
            .shot_cost = stage_plan().shot_cost};
  v1::Evaluation& evaluation = work.evaluation;
  evaluation.set_task(task);
  evaluation.set_decimation(stage_plan().decimation);
  const bool normalises = stage_plan().keys.normalize() != "none";
  evaluation.set_match_amplitude(job.source().match_amplitude() && !normalises);
  if (plan().traits().reads_data) *evaluation.mutable_stage() = stage_plan().keys;
  v1::Data& data = *evaluation.mutable_data() = job.data();
  data.set_reciprocity(plan().reciprocal());
  if (job.has_survey()) data.set_component(job.survey().component());
  data.clear_observed();
  data.clear_synthetic();
  data.clear_first_breaks();
  data.clear_format();
  if (task == v1::Evaluation::SCREEN) work.shot_cost *= kScreeningCost;
  if (task == v1::Evaluation::WAVELET || task == v1::Evaluation::POLARITY ||
      task == v1::Evaluation::PREDICT) {
    work.shot_cost *= kModellingCost;
  }
  if (task == v1::Evaluation::SCREEN || task == v1::Evaluation::COMPARE) return work;

  *evaluation.mutable_propagation() = ToMessage(stage_plan().waves);
  *evaluation.mutable_model_grid() = ToMessage(plan().model.grid());
  *evaluation.mutable_frame() = job.model().frame();
  evaluation.set_true_offsets(job.data().true_offsets());
  if (state_.reversal().ByteSizeLong() > 0) *evaluation.mutable_reversal() = state_.reversal();
  AddSource(work);
  AddMedium(medium, work);
  if (medium.ground) work.arrays["input_ground"] = plan().model.medium.ground;
  return work;
}

void BasicMachine::AddSource(Work& work) const {
  v1::Evaluation& evaluation = work.evaluation;
  evaluation.set_source_type(plan().job.source().type());
  *evaluation.mutable_wavelet() = ToMessage(stage_plan().wavelet);
  if (evaluation.task() == v1::Evaluation::WAVELET) return;

  const BandPass band = BandOf(stage_plan().keys);
  const Signal wavelet = state_.has_wavelet() ? FromMessage(state_.wavelet()) : plan().wavelet;
  if (state_.has_wavelet()) *evaluation.mutable_wavelet() = ToMessage(Filter(wavelet, band));
  if (shot_wavelets_) {
    *evaluation.mutable_shot_wavelets() = state_.shot_wavelets();
    work.arrays["shot_wavelets"] = shot_wavelets_;
  } else if (!band.passes_all() && OnsetTime(wavelet) < plan().survey.time.start) {
    *evaluation.mutable_unfiltered_wavelet() = ToMessage(wavelet);
  }
}

std::vector<int> BasicMachine::KeptShots() const {
  std::vector<int> shots;
  for (int shot = 0; shot < plan().shots(); ++shot) {
    if (!std::ranges::binary_search(state_.excluded(), shot)) shots.push_back(shot);
  }
  return shots;
}

std::vector<int> BasicMachine::UsableShots() const {
  std::vector<int> shots = KeptShots();
  std::erase_if(shots, [&](int shot) { return IsHeldOut(plan(), shot); });
  return shots;
}

std::vector<Candidate> BasicMachine::Candidates(const std::vector<int>& shots) const {
  std::vector<Candidate> candidates(shots.size());
  std::ranges::transform(shots, candidates.begin(), [&](int shot) {
    return Candidate{shot, plan().survey.geometry.gathers[shot].source};
  });
  return candidates;
}

std::string BasicMachine::NameShot(int shot) const {
  const GatherEntry& gather = plan().survey.geometry.gathers[shot];
  return fmt::format("{} {} (x = {:.10g} m)", plan().reciprocal() ? "receiver gather" : "shot",
                     gather.record, gather.source[kX]);
}

void BasicMachine::RefuseEmptySelection() const {
  Refuse(StageKey(stage()),
         "leaves no data: every trace is dead, outside its offsets or wholly muted. "
         "Widen the offsets, the window or the mutes.");
}

bool BasicMachine::NeedsWavelet() const {
  return plan().job.source().estimate() &&
         !std::ranges::equal(state_.wavelet_band(), stage_plan().keys.band());
}

bool BasicMachine::NeedsPolarity() const {
  const v1::Source& source = plan().job.source();
  return source.match_polarity() && !state_.has_reversal() &&
         (state_.has_wavelet() || !source.estimate());
}

Work BasicMachine::WaveletWork() const {
  const v1::WaveletEstimation& keys = plan().job.source().estimation();
  const v1::Stage selection = EstimationSelection(
      plan(), stage_plan(), state_.has_wavelet() ? FromMessage(state_.wavelet()) : Signal{});
  const bool by_shot = keys.per_shot() && state_.has_wavelet();
  std::vector<int> shots = by_shot ? KeptShots() : UsableShots();
  if (!by_shot) {
    std::erase_if(shots, [&](int shot) {
      const GatherEntry& gather = plan().survey.geometry.gathers[shot];
      return gather.max_offset < selection.offsets(0) || gather.min_offset > selection.offsets(1);
    });
    // Negative passes keep these draws apart from those of the batches. [auto] always takes the
    // same gathers, so that two models are compared on equal terms.
    ShotSampler sampler{.seed = plan().job.seed(),
                        .passes = plan().job.has_auto_() ? -1 : -1 - stage()};
    shots = sampler.Draw(Candidates(shots.empty() ? UsableShots() : shots), keys.shots());
  }
  Work work = MakeWork(v1::Evaluation::WAVELET, medium(), std::move(shots));
  *work.evaluation.mutable_stage() = selection;
  work.evaluation.set_spectra_by_shot(by_shot);
  return work;
}

void BasicMachine::ConcludeWavelet(const Outputs& outputs, const NamedSums& sums,
                                   Transition& transition) {
  Signal wavelet;
  if (work_.evaluation.spectra_by_shot()) {
    ShotWavelets each = EstimateShotWavelets(plan(), stage_plan(), outputs, results_);
    *state_.mutable_shot_wavelets() = ToMessage(each.time);
    shot_wavelets_ = Share(std::move(each.values));
    wavelet = std::move(each.common);
  } else {
    wavelet = EstimateWavelet(
        plan(), stage_plan(),
        sums.contains("spectra") ? sums.at("spectra").Values() : std::vector<double>());
  }
  // The first estimate shows which traces the record's start cuts, and serves to check polarity.
  const bool preliminary =
      !state_.has_wavelet() && (plan().job.source().estimation().per_shot() ||
                                EstimationSelection(plan(), stage_plan(), wavelet).offsets(0) !=
                                    work_.evaluation.stage().offsets(0));
  const auto& band = stage_plan().keys.band();
  if (!preliminary) *state_.mutable_wavelet_band() = band;
  *state_.mutable_wavelet() = ToMessage(wavelet);
  if (!plan().job.has_auto_())
    WriteWavelet(wavelet, results_ / fmt::format("wavelet_stage{}.txt", stage() + 1));
  WriteWavelet(wavelet, results_ / "wavelet.txt");
  transition.log.push_back(fmt::format("Estimated the wavelet for {} to {} Hz {} {} gathers.",
                                       band[0], band[1], shot_wavelets_ ? "of each of" : "from",
                                       work_.shots.size()));
}

void BasicMachine::ConcludePolarity(const Outputs& outputs, Transition& transition) {
  const std::optional<v1::Reversal> reversal = VoteOnPolarity(plan(), outputs);
  *state_.mutable_reversal() = reversal.value_or(v1::Reversal());
  if (!reversal) {
    transition.log.emplace_back(
        "The first arrivals are too unlike their synthetics to tell their polarity, so it is left "
        "as recorded.");
    return;
  }
  v1::Outcome& outcome = *state_.mutable_outcome();
  outcome.set_reversed_polarity(reversal->survey());
  for (const int shot : reversal->gathers())
    outcome.add_reversed_shots(plan().survey.geometry.gathers[shot].record);
  if (reversal->ByteSizeLong() == 0) return;
  transition.log.push_back(DescribeReversal(plan(), *reversal));
  const auto is_used = [&](int shot) { return !IsHeldOut(plan(), shot); };
  if (reversal->survey() || !reversal->shot_positions().empty() ||
      std::ranges::any_of(reversal->gathers(), is_used)) {
    state_.clear_wavelet_band();
  }
}

}  // namespace fwi
