#include "server/inversion/inversion_machine.h"

#include <algorithm>
#include <cmath>

#include "server/inversion/descent_checkpoint.h"
#include "server/inversion/illumination.h"
#include "server/inversion/preview.h"
#include "server/inversion/quality_control.h"
#include "server/optimizer/smoothing.h"

namespace fwi {
namespace {

SharedArray SavedArray(const std::optional<Checkpoint>& checkpoint, const std::string& name,
                       const SharedArray& otherwise = nullptr) {
  const SharedArray saved = checkpoint ? FindArray(checkpoint->arrays, name) : nullptr;
  return saved ? saved : otherwise;
}

double TotalMisfit(const std::map<int, v1::ShotOutput>& outputs) {
  double total = 0;
  for (const auto& [shot, output] : outputs)
    total += output.has_failure() ? NAN : output.misfit().misfit();
  return total;
}

/// An edge node's gradient includes its sponge, of which waves cross about half before they fade.
EdgeMass SpongeMass(const WavePlan& waves) {
  EdgeMass mass = kPlainEdges;
  for (const int axis : waves.grid.axes()) mass[axis].fill(1 + 0.5 * waves.sponge[axis]);
  if (waves.settings.free_surface) mass[kZ][0] = 1;
  return mass;
}

}  // namespace

InversionMachine::InversionMachine(std::shared_ptr<const JobPlan> job_plan,
                                   std::filesystem::path folder,
                                   const std::optional<Checkpoint>& checkpoint)
    : BasicMachine(std::move(job_plan), std::move(folder), checkpoint),
      weights_(SavedArray(checkpoint, "weights")),
      batch_start_(SavedArray(checkpoint, "batch_start")),
      light_(SavedArray(checkpoint, "light")),
      anchors_(SavedArray(checkpoint, "anchors")),
      correlation_(SavedArray(checkpoint, "correlation")),
      model_(plan().model, SavedArray(checkpoint, "start", plan().model.medium.vp),
             plan().stages.at(inversion().stage()).waves.grid),
      descent_(checkpoint ? RestoreDescent(inversion().descent(), checkpoint->arrays)
                          : Descent{.current = {model_.medium().vp},
                                    .first_step = plan().job.stage(0).first_step()}) {}

Checkpoint InversionMachine::Save() const {
  Checkpoint checkpoint{.arrays = {{"start", model_.start()},
                                   {"weights", weights_},
                                   {"batch_start", batch_start_},
                                   {"light", light_},
                                   {"anchors", anchors_},
                                   {"correlation", correlation_}}};
  v1::MachineState saved = state();
  *saved.mutable_inversion()->mutable_descent() = SaveDescent(descent_, checkpoint.arrays);
  checkpoint.state = saved.SerializeAsString();
  return checkpoint;
}

v1::Progress InversionMachine::progress() const {
  v1::Progress progress = BasicMachine::progress();
  progress.set_iteration(inversion().iteration());
  if (inversion().has_last_row())
    progress.set_relative_misfit(inversion().last_row().relative_misfit());
  int left = 0;
  double cost =
      work() != nullptr ? work()->shot_cost * static_cast<double>(work()->shots.size()) : 0;
  for (int later = stage();
       inversion().phase() <= State::SEARCHING && later < plan().job.stage_size(); ++later) {
    const int all = plan().job.stage(later).iterations();
    const int own = all - (later == stage() ? inversion().stage_spent() : 0);
    left += own;
    cost +=
        plan().StageCost(later) * std::max(0, later == stage() ? own - 1 : own) / std::max(all, 1);
  }
  progress.set_iterations(inversion().iteration() + left);
  progress.set_remaining_cost(cost);
  return progress;
}

Work InversionMachine::NextWork() {
  switch (inversion().phase()) {
    case State::OPENING_BATCH:
      if (inversion().shots().empty()) DrawBatch();
      return GradientWork(descent_.current.x);
    case State::SEARCHING:
      return GradientWork(descent_.Trial(Options()));
    case State::PREDICTING_BEFORE:
      return MakeWork(v1::Evaluation::PREDICT,
                      plan().model.Resampled(plan().model.medium.vp, model_.medium().grid),
                      QualityShots(plan()));
    default:
      return MakeWork(v1::Evaluation::PREDICT, model_.medium(), QualityShots(plan()));
  }
}

void InversionMachine::Conclude(const Outputs& outputs, const NamedSums& sums,
                                Transition& transition) {
  switch (inversion().phase()) {
    case State::OPENING_BATCH:
      return OpenBatch(outputs, sums, transition);
    case State::SEARCHING:
      return JudgeTrial(outputs, sums, transition);
    case State::PREDICTING_BEFORE:
      correlation_ = Share(ReportBefore(plan(), outputs, results()));
      return inversion().set_phase(State::PREDICTING_AFTER);
    default:
      ReportAfter(plan(), outputs, *correlation_, *model_.start(), results());
      state().set_done(true);
  }
}

void InversionMachine::DrawBatch() {
  State& now = inversion();
  ShotSampler sampler{
      plan().job.seed(), now.passes(), {now.undrawn().begin(), now.undrawn().end()}};
  const std::vector<int> shots = sampler.Draw(Candidates(UsableShots()), plan().BatchSize(stage()));
  now.mutable_shots()->Assign(shots.begin(), shots.end());
  now.mutable_undrawn()->Assign(sampler.undrawn.begin(), sampler.undrawn.end());
  now.set_passes(sampler.passes);
  now.set_batch(now.batch() + 1);
}

Work InversionMachine::GradientWork(SharedArray vp) {
  OwnedMedium trial = model_.medium();
  trial.vp = std::move(vp);
  Work next = MakeWork(v1::Evaluation::GRADIENT, trial,
                       {inversion().shots().begin(), inversion().shots().end()});
  const int chosen = QualityShots(plan()).front();
  next.evaluation.set_preview_shot(
      std::ranges::binary_search(next.shots, chosen) ? chosen : next.shots[next.shots.size() / 2]);
  if (inversion().phase() == State::OPENING_BATCH) {
    const bool two_way = keys().preconditioner() == "illumination" || keys().stencil() > 0;
    next.evaluation.set_source_illumination(two_way || keys().preconditioner() != "none");
    next.evaluation.set_receiver_illumination(two_way);
  } else if (anchors_) {
    next.arrays["anchors"] = anchors_;
    *next.evaluation.mutable_anchors() = inversion().anchors();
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
  if (!sums.contains("gradient")) {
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
  now.set_batch_misfit(TotalMisfit(outputs));
  descent_ = {.current = Evaluated(outputs, sums), .first_step = descent_.first_step};
  batch_start_ = descent_.current.x;
  LearnPreconditioner(sums);
  KeepAnchors(outputs);
  if (!now.has_last_row()) PublishModel(model_.start(), transition);
  AddRow("start", transition);
  WritePreview(plan(), now, outputs, {model_.medium().grid, CopyOf(descent_.current.gradient)},
               results());
  GoOn(transition);
}

void InversionMachine::LearnPreconditioner(const NamedSums& sums) {
  std::vector<double> hessian;
  if (sums.contains("source_illumination")) hessian = sums.at("source_illumination").Values();
  if (sums.contains("receiver_illumination")) {
    std::vector<double> both =
        TwoWayIllumination(hessian, sums.at("receiver_illumination").Values(), *batch_start_);
    if (keys().stencil() > 0)
      light_ = Share(
          AddLight(light_ ? CopyOf(light_) : std::vector<float>(both.size()), both, *batch_start_));
    if (keys().preconditioner() == "illumination") hessian = std::move(both);
  }
  if (keys().preconditioner() == "none") hessian.clear();
  const double period = 1 / plan().stages[stage()].spectrum.dominant_hz;
  FillNulls(model_.medium().grid, 0.15 * period, *batch_start_, hessian);
  weights_ = Share(PreconditionerWeights(hessian, model_.fixed()));
}

void InversionMachine::KeepAnchors(const Outputs& outputs) {
  std::vector<float> anchors;
  inversion().clear_anchors();
  for (const auto& [shot, output] : outputs) {
    if (output.anchor().empty()) continue;
    v1::Evaluation::Range& range = (*inversion().mutable_anchors())[shot];
    range.set_first(std::ssize(anchors));
    range.set_count(output.anchor_size());
    anchors.insert(anchors.end(), output.anchor().begin(), output.anchor().end());
  }
  anchors_ = anchors.empty() ? nullptr : Share(std::move(anchors));
}

Iterate InversionMachine::Evaluated(const Outputs& outputs, const NamedSums& sums) const {
  const double unit = inversion().batch_misfit() != 0 ? std::abs(inversion().batch_misfit()) : 1;
  Iterate iterate{work()->arrays.at("vp"), TotalMisfit(outputs) / unit};
  if (!std::isfinite(iterate.value)) return iterate;
  const std::vector<double> sum = sums.at("gradient").Values();
  std::vector<float> gradient(sum.size());
  for (std::size_t node = 0; node < sum.size(); ++node) {
    if (model_.fixed()[node] == 0) gradient[node] = static_cast<float>(sum[node] / unit);
  }
  iterate.gradient = Share(std::move(gradient));
  return iterate;
}

void InversionMachine::JudgeTrial(const Outputs& outputs, const NamedSums& sums,
                                  Transition& transition) {
  State& now = inversion();
  now.set_evaluations(now.evaluations() + 1);
  const auto failed =
      std::ranges::find_if(outputs, [](const auto& entry) { return entry.second.has_failure(); });
  if (failed != outputs.end()) {
    transition.log.push_back(fmt::format("Rejected a trial step of {:.3g} m/s. {}: {}",
                                         descent_.search.step, NameShot(failed->first),
                                         failed->second.failure().message()));
  }
  const Iterate trial = Evaluated(outputs, sums);
  const Descent::Verdict verdict = descent_.Judge(trial, Options());
  if (verdict == Descent::Verdict::kRetry) return;
  if (verdict == Descent::Verdict::kStalled)
    return EndBatch("the line search found no decrease", false, transition);

  now.set_iteration(now.iteration() + 1);
  now.set_stage_spent(now.stage_spent() + 1);
  now.set_batch_spent(now.batch_spent() + 1);
  PublishModel(CurrentModel(), transition);
  AddRow("update", transition);
  if (descent_.current.x == trial.x) {
    WritePreview(plan(), now, outputs, {model_.medium().grid, CopyOf(trial.gradient)}, results());
  }
  GoOn(transition);
}

void InversionMachine::GoOn(Transition& transition) {
  const State& now = inversion();
  if (now.stage_spent() >= keys().iterations())
    return EndBatch("iterations done", true, transition);
  if (descent_.current.value <= keys().stop_at_misfit())
    return EndBatch("misfit target reached", true, transition);
  if (now.batch_spent() > 0 && descent_.last_step < keys().stop_at_step()) {
    return EndBatch("step below stop_at_step", true, transition);
  }
  if (UsesBatches() && now.batch_spent() >= keys().iterations_per_batch())
    return EndBatch("batch done", false, transition);
  if (!descent_.Aim(Options())) return EndBatch("no descent within the bounds", false, transition);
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
  weights_ = batch_start_ = anchors_ = nullptr;
  if (!ends_stage && UsesBatches() && now.stage_spent() < keys().iterations()) return;
  transition.log.push_back(
      fmt::format("Stage {} ended at iteration {}: {}.", stage() + 1, now.iteration(), reason));
  EndStage(transition);
}

void InversionMachine::EndStage(Transition& transition) {
  State& now = inversion();
  if (light_) {
    std::vector<float> vp = CopyOf(descent_.current.x);
    const std::size_t cut =
        CutToStencil(model_.medium().grid, *light_, keys().stencil(), model_.fixed(), vp);
    descent_.current.x = Share(std::move(vp));
    transition.log.push_back(fmt::format("Filled {} nodes outside the illuminated stencil.", cut));
    light_ = nullptr;
    PublishModel(CurrentModel(), transition);
  }
  const SharedArray reached = CurrentModel();
  if (stage() + 1 < plan().job.stage_size()) {
    now.set_stage(stage() + 1);
    now.set_stage_spent(0);
  } else {
    now.set_phase(State::PREDICTING_BEFORE);
  }
  model_ = StageModel(plan().model, reached, plan().stages[stage()].waves.grid);
  descent_ = {.current = {model_.medium().vp}, .first_step = keys().first_step()};
}

void InversionMachine::AddRow(const std::string& event, Transition& transition) {
  State& now = inversion();
  v1::HistoryRow& row = transition.rows.emplace_back();
  row.set_iteration(now.iteration());
  row.set_stage(stage() + 1);
  row.set_batch(now.batch());
  row.set_event(event);
  row.set_misfit(descent_.current.value * std::abs(now.batch_misfit()));
  row.set_relative_misfit(now.batch_misfit() != 0 ? descent_.current.value : 1);
  row.set_step(event == "update" ? descent_.last_step : 0);
  row.set_evaluations(now.evaluations());
  if (state().outcome().has_model_error()) row.set_model_error(state().outcome().model_error());
  *now.mutable_last_row() = row;
  state().mutable_outcome()->set_misfit(row.misfit());
}

void InversionMachine::PublishModel(const SharedArray& vp, Transition& transition) {
  transition.model = Field{plan().model.grid(), CopyOf(vp)};
  if (!plan().true_vp) return;
  v1::Outcome& outcome = *state().mutable_outcome();
  outcome.set_model_error(ModelError(plan(), *vp));
  if (!outcome.has_initial_model_error()) outcome.set_initial_model_error(outcome.model_error());
}

SharedArray InversionMachine::CurrentModel() const {
  const auto& bounds = plan().job.model().vp_bounds();
  return model_.OnInputGrid(descent_.current.x, static_cast<float>(bounds[0]),
                            static_cast<float>(bounds[1]));
}

DescentOptions InversionMachine::Options() const {
  const Grid& grid = model_.medium().grid;
  const bool local = keys().smoothing().empty();
  const auto& given = local ? keys().smoothing_wavelengths() : keys().smoothing();
  const std::vector<int> axes = grid.axes();
  std::array<double, 3> width{};
  for (int i = 0; i < std::ssize(axes); ++i) {
    width[axes[i]] = given[given.size() == 1 ? 0 : i] /
                     (local ? plan().stages[stage()].spectrum.dominant_hz : 1);
  }
  const auto& bounds = plan().job.model().vp_bounds();
  const EdgeMass edges = SpongeMass(plan().stages[stage()].waves);
  // P = W S W, with the smoothing S between two halves of the diagonal, is symmetric.
  const auto precondition = [this, grid, width, local, edges](std::vector<float>& values) {
    std::ranges::transform(values, *weights_, values.begin(), std::multiplies<>());
    Smooth(grid, width, local ? std::span(*batch_start_) : std::span<const float>(), values, edges);
    std::ranges::transform(values, *weights_, values.begin(), std::multiplies<>());
  };
  return {.lower = static_cast<float>(bounds[0]),
          .upper = static_cast<float>(bounds[1]),
          .memory = keys().optimizer() == "bfgs" ? std::nullopt : std::optional(keys().memory()),
          .precondition = precondition};
}

bool InversionMachine::UsesBatches() const {
  return plan().BatchSize(stage()) < plan().shots() - state().excluded_size();
}

}  // namespace fwi
