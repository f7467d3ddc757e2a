#include "server/inversion/inversion_machine.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "common/job/stage_planner.h"
#include "server/inversion/descent_checkpoint.h"
#include "server/inversion/model_judge.h"
#include "server/inversion/preview.h"
#include "server/inversion/quality_control.h"

namespace fwi {

InversionMachine::InversionMachine(std::shared_ptr<const JobPlan> job_plan,
                                   std::filesystem::path folder,
                                   const std::optional<Checkpoint>& checkpoint, Workspace workspace,
                                   std::unique_ptr<StagePolicy> policy)
    : BasicMachine(std::move(job_plan), std::move(folder), checkpoint),
      workspace_(std::move(workspace)),
      policy_(std::move(policy)) {
  if (!checkpoint) {
    Transition unused;
    TakeNextStep(nullptr, unused);
    return;
  }
  PagedArrays saved = checkpoint->arrays;
  policy_->Restore(inversion().policy(), saved);
  BeginStage(
      inversion().has_keys() ? inversion().keys() : plan().stages.at(inversion().stage()).keys,
      saved["start"].Load());
  saved["x"] = saved["x"].Load({descent_.current.x});
  descent_ = RestoreDescent(inversion().descent(), saved, workspace_);
  objective_->Restore(inversion(), saved, descent_.current.x);
  correlation_ = saved["correlation"].Load();
}

Checkpoint InversionMachine::Save() const {
  Checkpoint checkpoint = BasicMachine::Save();
  v1::MachineState saved = state();
  State& now = *saved.mutable_inversion();
  checkpoint.arrays["start"] = parameters_->start();
  checkpoint.arrays["correlation"] = correlation_;
  now.set_policy(policy_->Save(checkpoint.arrays));
  objective_->Save(now, checkpoint.arrays);
  *now.mutable_descent() = SaveDescent(descent_, checkpoint.arrays);
  std::erase_if(checkpoint.arrays, [](const auto& named) { return !named.second; });
  checkpoint.state = saved.SerializeAsString();
  return checkpoint;
}

v1::Progress InversionMachine::progress() const {
  const State& now = inversion();
  v1::Progress progress = BasicMachine::progress();
  progress.set_iteration(now.iteration());
  if (now.has_last_row()) progress.set_relative_misfit(now.last_row().relative_misfit());
  StagePolicy::Outlook left;
  if (now.phase() == State::PROBING) {
    left = policy_->After(SituationWith(nullptr));
    if (work() != nullptr && work()->evaluation.task() == v1::Evaluation::PREDICT)
      progress.set_activity("comparing models");
  } else if (now.phase() <= State::SEARCHING) {
    left = policy_->After(SituationWith(nullptr));
    const int own = keys().iterations() - now.stage_spent();
    left.iterations += own;
    // The pending evaluation, which is counted below, stands for one of them.
    left.core_seconds +=
        plan().StageCost(stage_) * std::max(0, own - 1) / std::max(keys().iterations(), 1);
  }
  if (work() != nullptr)
    left.core_seconds += work()->shot_cost * static_cast<double>(work()->shots.size());
  progress.set_stages(stage() + 1 + left.stages);
  progress.set_iterations(now.iteration() + left.iterations);
  progress.set_remaining_cost(left.core_seconds);
  return progress;
}

Work InversionMachine::NextWork() {
  switch (inversion().phase()) {
    case State::OPENING_BATCH:
      if (inversion().shots().empty()) DrawBatch();
      return GradientWork(descent_.current.x);
    case State::SEARCHING:
      return GradientWork(descent_.Trial(Options()));
    case State::PROBING:
      return ProbeWork();
    case State::PREDICTING_BEFORE:
      return PredictionWork(parameters_->FirstMedium());
    default:
      return PredictionWork(medium());
  }
}

void InversionMachine::Accept(v1::ShotOutput output) {
  if (inversion().phase() == State::PROBING && output.has_traces()) {
    policy_->Observe(output.shot(), FromMessage(output.traces()), FromMessage(output.observed()),
                     1 / stage_.spectrum.dominant_hz);
    output.clear_traces();
    output.clear_observed();
  } else if (inversion().phase() >= State::PREDICTING_BEFORE && output.has_traces()) {
    fits_[output.shot()] = MeasureFit(FromMessage(output.traces()), FromMessage(output.observed()),
                                      1 / stage_.spectrum.dominant_hz);
    if (std::ranges::count(QualityShots(plan()), output.shot()) == 0) {
      output.clear_traces();
      output.clear_observed();
    }
  }
  BasicMachine::Accept(std::move(output));
}

Work InversionMachine::ProbeWork() const {
  const std::vector<int> kept = KeptShots();
  std::vector<int> shots;
  std::ranges::copy_if(inversion().shots(), std::back_inserter(shots),
                       [&](int shot) { return std::ranges::binary_search(kept, shot); });
  if (shots.empty())
    shots = ShotSampler().Draw(Candidates(UsableShots()), inversion().shots_size());
  return MakeWork(v1::Evaluation::PREDICT, medium(), std::move(shots));
}

Work InversionMachine::PredictionWork(const OwnedMedium& model) const {
  Work next = MakeWork(v1::Evaluation::PREDICT, model,
                       JudgingShots(plan(), KeptShots(), Candidates(UsableShots())));
  // Noise is measured, and gathers are shown, with the amplitudes that they have.
  next.evaluation.mutable_stage()->set_normalize("none");
  next.evaluation.set_match_amplitude(plan().job.source().match_amplitude());
  return next;
}

void InversionMachine::Conclude(const Outputs& outputs, const NamedSums& sums,
                                Transition& transition) {
  switch (inversion().phase()) {
    case State::OPENING_BATCH:
      return OpenBatch(outputs, sums, transition);
    case State::SEARCHING:
      return ConcludeTrial(outputs, sums, transition);
    case State::PROBING:
      return TakeNextStep(parameters_->start(), transition);
    case State::PREDICTING_BEFORE:
      correlation_ = Share(ReportBefore(plan(), outputs, results()));
      for (auto& [shot, fit] : std::exchange(fits_, {}))
        (*state().mutable_fit_before())[shot] = fit;
      return inversion().set_phase(State::PREDICTING_AFTER);
    default:
      ReportAfter(plan(), outputs, *correlation_, *parameters_->VelocityOf(parameters_->start()),
                  results());
      JudgeModel(plan(), stage_, fits_, *parameters_->VelocityOf(parameters_->start()), results(),
                 state());
      transition.log.push_back(fmt::format("The verdict is {}. {}", state().outcome().verdict(),
                                           fmt::join(state().outcome().verdict_reasons(), " ")));
      if (plan().job.has_auto_())
        state().mutable_outcome()->set_planned_core_hours(state().planned_cost() / 3600);
      state().set_done(true);
  }
}

StagePolicy::Situation InversionMachine::SituationWith(SharedArray model) const {
  const bool in_stage = inversion().has_keys() && inversion().phase() != State::PROBING;
  return {.stages = inversion().batch() > 0 || in_stage ? inversion().stage() + 1 : 0,
          .model = std::move(model),
          .planned_cost = state().planned_cost()};
}

void InversionMachine::TakeNextStep(SharedArray model, Transition& transition) {
  using Kind = StagePolicy::Step::Kind;
  State& now = inversion();
  const StagePolicy::Situation situation = SituationWith(model);
  StagePolicy::Step step = policy_->Next(situation, transition.log);
  if (step.renews_wavelet) state().clear_wavelet_band();
  // A better model may show the polarity that the last one could not.
  if (step.rechecks_polarity && !state().outcome().has_reversed_polarity())
    state().clear_reversal();
  now.mutable_shots()->Assign(step.shots.begin(), step.shots.end());
  if (step.kind == Kind::kStage) {
    now.set_phase(State::OPENING_BATCH);
    now.set_stage(situation.stages);
    now.set_stage_spent(0);
  } else {
    now.set_phase(step.kind == Kind::kProbe ? State::PROBING : State::PREDICTING_BEFORE);
  }
  now.set_gardner(step.density == Density::kGardner);
  const bool goes_back = step.model != nullptr;
  BeginStage(step.keys, goes_back ? std::move(step.model) : std::move(model));
  if (goes_back && step.kind == Kind::kEnd) PublishModel(parameters_->start(), transition);
}

void InversionMachine::BeginStage(const v1::Stage& chosen, SharedArray start) {
  const Density density = inversion().gardner() ? Density::kGardner : Density::kOwn;
  stage_ = PlanStage(plan(), inversion().stage(), chosen, density);
  *inversion().mutable_keys() = stage_.keys;
  descent_ = {};
  evaluated_ = nullptr;
  parameters_.emplace(InvertedParameters(plan(), keys()), plan().ModelWith(density),
                      std::move(start), stage_.waves.grid, workspace_);
  objective_.emplace(plan(), stage_, *parameters_, workspace_);
  descent_ = {.current = {parameters_->StartUnknowns()}, .first_step = keys().first_step()};
}

void InversionMachine::DrawBatch() {
  State& now = inversion();
  ShotSampler sampler{
      plan().job.seed(), now.passes(), {now.undrawn().begin(), now.undrawn().end()}};
  const std::vector<int> shots = sampler.Draw(Candidates(UsableShots()), plan().BatchSize(stage_));
  now.mutable_shots()->Assign(shots.begin(), shots.end());
  now.mutable_undrawn()->Assign(sampler.undrawn.begin(), sampler.undrawn.end());
  now.set_passes(sampler.passes);
  now.set_batch(now.batch() + 1);
}

Work InversionMachine::GradientWork(SharedArray x) {
  evaluated_ = std::move(x);
  Work next = MakeWork(v1::Evaluation::GRADIENT, parameters_->MediumAt(evaluated_),
                       {inversion().shots().begin(), inversion().shots().end()});
  const int chosen = QualityShots(plan()).front();
  next.evaluation.set_preview_shot(
      std::ranges::binary_search(next.shots, chosen) ? chosen : next.shots[next.shots.size() / 2]);
  if (IsTrial()) {
    objective_->AskForTrial(next);
  } else {
    objective_->AskToOpenBatch(next);
  }
  return next;
}

void InversionMachine::OpenBatch(const Outputs& outputs, const NamedSums& sums,
                                 Transition& transition) {
  State& now = inversion();
  v1::Draw& draw = transition.draws.emplace_back();
  draw.set_stage(stage() + 1);
  draw.set_batch(now.batch());
  *draw.mutable_shots() = now.shots();
  if (!parameters_->HasGradient(sums)) {
    // Two passes' worth of draws in a row hold every shot.
    now.set_empty_shots(now.empty_shots() + now.shots_size());
    if (!UsesBatches() || now.empty_shots() >= 2 * plan().shots()) RefuseEmptySelection();
    transition.log.push_back(
        fmt::format("The selection leaves no data in batch {}; drawing another.", now.batch()));
    now.clear_shots();
    return;
  }
  now.set_empty_shots(0);
  now.set_evaluations(now.evaluations() + 1);
  now.set_batch_spent(0);
  descent_ = {.current = objective_->OpenBatch(evaluated_, outputs, sums),
              .first_step = descent_.first_step};
  if (!now.has_last_row()) PublishModel(parameters_->FirstModel(), transition);
  AddRow("start", transition);
  WritePreview(plan(), stage_, now, outputs, descent_.current.gradient, results());
  ChooseNextStep(transition);
}

void InversionMachine::ConcludeTrial(const Outputs& outputs, const NamedSums& sums,
                                     Transition& transition) {
  State& now = inversion();
  now.set_evaluations(now.evaluations() + 1);
  const auto failed =
      std::ranges::find_if(outputs, [](const auto& entry) { return entry.second.has_failure(); });
  if (failed != outputs.end()) {
    transition.log.push_back(fmt::format("Rejected a trial step of {:.3g} {}. {}: {}",
                                         descent_.search.step, kStepUnit, NameShot(failed->first),
                                         failed->second.failure().message()));
  }
  const Descent::Verdict verdict =
      descent_.AcceptOrShrinkStep(objective_->Evaluate(evaluated_, outputs, sums), Options());
  if (verdict == Descent::Verdict::kRetry) return;
  if (verdict == Descent::Verdict::kStalled)
    return EndBatch("the line search found no decrease", false, transition);

  now.set_iteration(now.iteration() + 1);
  now.set_stage_spent(now.stage_spent() + 1);
  now.set_batch_spent(now.batch_spent() + 1);
  PublishModel(parameters_->ModelAt(descent_.current.x), transition);
  AddRow("update", transition);
  if (descent_.current.x == evaluated_)
    WritePreview(plan(), stage_, now, outputs, descent_.current.gradient, results());
  ChooseNextStep(transition);
}

void InversionMachine::ChooseNextStep(Transition& transition) {
  const State& now = inversion();
  if (now.stage_spent() >= keys().iterations())
    return EndBatch("iterations done", true, transition);
  if (objective_->DataTerm(descent_.current) <= keys().stop_at_misfit())
    return EndBatch("misfit target reached", true, transition);
  if (now.batch_spent() > 0 && descent_.last_step < keys().stop_at_step()) {
    return EndBatch("step below stop_at_step", true, transition);
  }
  if (UsesBatches() && now.batch_spent() >= keys().iterations_per_batch())
    return EndBatch("batch done", false, transition);
  if (!descent_.ComputeDirection(Options()))
    return EndBatch("no descent within the bounds", false, transition);
  inversion().set_phase(State::SEARCHING);
}

void InversionMachine::EndBatch(const std::string& reason, bool ends_stage,
                                Transition& transition) {
  State& now = inversion();
  if (transition.rows.empty()) AddRow("stop", transition);
  transition.rows.back().set_stop(reason);
  // A batch that stalls forfeits its iterations, so that a stage always comes to an end.
  now.set_stage_spent(now.stage_spent() +
                      std::max(0, keys().iterations_per_batch() - now.batch_spent()));
  now.set_phase(State::OPENING_BATCH);
  now.clear_shots();
  descent_ = {.current = {descent_.current.x}, .first_step = descent_.first_step};
  objective_->CloseBatch();
  if (!ends_stage && UsesBatches() && now.stage_spent() < keys().iterations()) return;
  transition.log.push_back(
      fmt::format("Stage {} ended at iteration {}: {}.", stage() + 1, now.iteration(), reason));
  EndStage(transition);
}

void InversionMachine::EndStage(Transition& transition) {
  const std::optional<Objective::Filled> filled =
      objective_->FillOutsideStencil(descent_.current.x);
  SharedArray reached = parameters_->ModelAt(filled ? filled->x : descent_.current.x);
  if (filled) {
    transition.log.push_back(
        fmt::format("Filled {} nodes outside the illuminated stencil.", filled->nodes));
    PublishModel(reached, transition);
  }
  TakeNextStep(std::move(reached), transition);
}

void InversionMachine::AddRow(const std::string& event, Transition& transition) {
  State& now = inversion();
  v1::HistoryRow& row = transition.rows.emplace_back();
  row.set_iteration(now.iteration());
  row.set_stage(stage() + 1);
  row.set_batch(now.batch());
  row.set_event(event);
  const double data_term = objective_->DataTerm(descent_.current);
  row.set_misfit(objective_->Misfit(data_term));
  row.set_relative_misfit(objective_->RelativeMisfit(data_term));
  row.set_step(event == "update" ? descent_.last_step : 0);
  row.set_evaluations(now.evaluations());
  if (state().outcome().has_model_error()) row.set_model_error(state().outcome().model_error());
  *now.mutable_last_row() = row;
  state().mutable_outcome()->set_misfit(row.misfit());
}

void InversionMachine::PublishModel(const SharedArray& model, Transition& transition) {
  transition.model = {plan().model.grid(), parameters_->VelocityOf(model),
                      parameters_->ExtrasOf(model)};
  if (!plan().true_vp) return;
  v1::Outcome& outcome = *state().mutable_outcome();
  outcome.set_model_error(ModelError(plan(), *transition.model->values));
  if (!outcome.has_initial_model_error()) outcome.set_initial_model_error(outcome.model_error());
}

DescentOptions InversionMachine::Options() const {
  return {.blocks = parameters_->Bounds(),
          .memory = keys().optimizer() == "bfgs" ? std::nullopt : std::optional(keys().memory()),
          .precondition = objective_->preconditioner(),
          .workspace = workspace_};
}

bool InversionMachine::UsesBatches() const {
  return plan().BatchSize(stage_) < std::ssize(UsableShots());
}

}  // namespace fwi
