#include "server/inversion/basic_machine.h"

#include <algorithm>
#include <utility>

#include "common/formats/text/wavelet_table.h"
#include "common/job/messages.h"
#include "common/job/stage_keys.h"
#include "common/signal/deconvolution.h"
#include "server/inversion/screening.h"

namespace fwi {
namespace {

constexpr int kStateVersion = 1;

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

  Transition transition;
  if (task == v1::Evaluation::SCREEN) {
    const std::vector<int> excluded = ConcludeScreening(plan(), outputs, results_, transition.log);
    state_.mutable_excluded()->Add(excluded.begin(), excluded.end());
    state_.set_screened(true);
  } else if (task == v1::Evaluation::WAVELET) {
    ConcludeWavelet(sums, transition);
  } else {
    Conclude(outputs, sums, transition);
  }
  PlanWork();
  return transition;
}

Checkpoint BasicMachine::Save() const { return {.state = state_.SerializeAsString()}; }

v1::Progress BasicMachine::progress() const {
  v1::Progress progress;
  progress.set_stage(stage() + 1);
  progress.set_stages(static_cast<int>(plan().stages.size()));
  if (state_.outcome().has_misfit()) progress.set_misfit(state_.outcome().misfit());
  if (state_.done()) return progress;
  static const std::map<v1::Evaluation::Task, std::string> kActivities{
      {v1::Evaluation::SIMULATE, "simulation"},
      {v1::Evaluation::GRADIENT, "gradient"},
      {v1::Evaluation::COMPARE, "comparison"},
      {v1::Evaluation::SCREEN, "screening the data"},
      {v1::Evaluation::WAVELET, "estimating the wavelet"},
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
    work_ = MakeWork(v1::Evaluation::SCREEN, {}, UsableShots());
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
  evaluation.set_match_amplitude(job.source().match_amplitude());
  if (plan().traits().reads_data) *evaluation.mutable_stage() = stage_plan().keys;
  v1::Data& data = *evaluation.mutable_data() = job.data();
  data.set_reciprocity(plan().reciprocal());
  data.clear_observed();
  data.clear_synthetic();
  data.clear_first_breaks();
  data.clear_format();
  if (task == v1::Evaluation::SCREEN) work.shot_cost *= 0.05;
  if (task == v1::Evaluation::WAVELET || task == v1::Evaluation::PREDICT) work.shot_cost *= 0.4;
  if (task == v1::Evaluation::SCREEN || task == v1::Evaluation::COMPARE) return work;

  *evaluation.mutable_propagation() = ToMessage(stage_plan().waves);
  *evaluation.mutable_model_grid() = ToMessage(plan().model.grid());
  *evaluation.mutable_frame() = job.model().frame();
  const bool estimated = state_.has_wavelet() && task != v1::Evaluation::WAVELET;
  *evaluation.mutable_wavelet() =
      ToMessage(estimated ? Filter(FromMessage(state_.wavelet()), BandOf(stage_plan().keys))
                          : stage_plan().wavelet);
  AddMedium(medium, work);
  return work;
}

std::vector<int> BasicMachine::UsableShots() const {
  std::vector<int> shots;
  for (int shot = 0; shot < plan().shots(); ++shot) {
    if (!std::ranges::binary_search(state_.excluded(), shot)) shots.push_back(shot);
  }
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

Work BasicMachine::WaveletWork() const {
  const v1::WaveletEstimation& keys = plan().job.source().estimation();
  // Negative passes keep these draws apart from those of the batches.
  ShotSampler sampler{.seed = plan().job.seed(), .passes = -1 - stage()};
  std::vector<int> near = UsableShots();
  std::erase_if(near, [&](int shot) {
    const GatherEntry& gather = plan().survey.geometry.gathers[shot];
    return gather.max_offset < keys.offsets(0) || gather.min_offset > keys.offsets(1);
  });
  if (near.empty()) near = UsableShots();
  Work work =
      MakeWork(v1::Evaluation::WAVELET, medium(), sampler.Draw(Candidates(near), keys.shots()));

  v1::Stage selection;
  *selection.mutable_band() = work.evaluation.stage().band();
  *selection.mutable_offsets() = keys.offsets();
  *selection.mutable_tail_mute() = keys.tail_mute();
  selection.set_offset_taper(keys.offset_taper());
  selection.set_taper(work.evaluation.stage().taper());
  *work.evaluation.mutable_stage() = selection;
  return work;
}

void BasicMachine::ConcludeWavelet(const NamedSums& sums, Transition& transition) {
  const v1::WaveletEstimation& keys = plan().job.source().estimation();
  const v1::Stage& stage_keys = stage_plan().keys;
  Signal wavelet;
  if (sums.contains("spectra")) {
    wavelet = SolveForWavelet(sums.at("spectra").Values(),
                              plan().survey.time.dt * stage_plan().decimation, BandOf(stage_keys),
                              keys.has_duration() ? std::optional(keys.duration()) : std::nullopt);
  }
  if (std::ranges::all_of(wavelet.values, [](double value) { return value == 0; })) {
    Refuse("source.estimation",
           "leaves no data to estimate the wavelet from. Widen its offsets or its mute.");
  }
  *state_.mutable_wavelet() = ToMessage(wavelet);
  *state_.mutable_wavelet_band() = stage_keys.band();
  WriteWavelet(wavelet, results_ / fmt::format("wavelet_stage{}.txt", stage() + 1));
  WriteWavelet(wavelet, results_ / "wavelet.txt");
  transition.log.push_back(fmt::format("Estimated the wavelet for {} to {} Hz from {} gathers.",
                                       stage_keys.band(0), stage_keys.band(1), work_.shots.size()));
}

}  // namespace fwi
