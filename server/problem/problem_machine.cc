#include "server/problem/problem_machine.h"

#include <utility>

#include "common/grid/resampler.h"

namespace fwi {

ProblemMachine::ProblemMachine(std::shared_ptr<const JobPlan> job_plan,
                               std::filesystem::path folder,
                               const std::optional<Checkpoint>& checkpoint)
    : BasicMachine(std::move(job_plan), std::move(folder), checkpoint),
      start_(BasicMachine::medium()) {
  if (checkpoint) frozen_scales_ = FindArray(checkpoint->arrays, "anchors").Load();
  PlanWork();
}

void ProblemMachine::Pose(const PosedModel& model) {
  try {
    posed_ = {.number = model.number, .vp = CheckedModel(model.vp)};
  } catch (const InputError& error) {
    answer_ = {.number = model.number, .refusal = error.what()};
    return;
  }
  if (model.renew) {
    frozen_scales_ = nullptr;
    state().clear_inversion();
    state().clear_wavelet_band();
  }
  PlanWork();
}

std::optional<ModelAnswer> ProblemMachine::TakeAnswer() { return std::exchange(answer_, {}); }

Checkpoint ProblemMachine::Save() const {
  Checkpoint checkpoint = BasicMachine::Save();
  if (frozen_scales_) checkpoint.arrays["anchors"] = frozen_scales_;
  return checkpoint;
}

SharedArray ProblemMachine::CheckedModel(const SharedArray& vp) const {
  const EarthModel& earth = plan().model;
  if (vp->size() != earth.grid().size()) {
    throw InputError("vp has {} values, and the job's grid has {}.", vp->size(),
                     Describe(earth.grid()));
  }
  const auto& bounds = plan().job.model().vp_bounds();
  const auto lower = static_cast<float>(bounds[0]);
  const auto upper = static_cast<float>(bounds[1]);
  std::vector<float> values = CopyOf(vp);
  for (std::size_t node = 0; node < values.size(); ++node) {
    if (earth.fixed[node] != 0) {
      values[node] = (*earth.medium.vp)[node];
    } else if (!(values[node] >= lower && values[node] <= upper)) {
      throw InputError(
          "vp is {:.7g} m/s at {}, outside model.vp_bounds = [{}, {}], which set the time step. "
          "Give the optimiser these bounds, or widen them.",
          values[node], DescribeNode(earth.grid(), node), bounds[0], bounds[1]);
    }
  }
  return Share(std::move(values));
}

OwnedMedium ProblemMachine::medium() const {
  OwnedMedium medium = start_;
  if (!posed_) return medium;
  const EarthModel& earth = plan().model;
  medium.vp = medium.grid == earth.grid()
                  ? posed_->vp
                  : Share(Resampler(earth.grid(), medium.grid)
                              .ApplyToVelocity(*earth.ContinuedIntoAir(posed_->vp)));
  return medium;
}

Work ProblemMachine::NextWork() {
  Work next = MakeWork(v1::Evaluation::GRADIENT, medium(), UsableShots());
  // With one time step for all models, the user's optimiser sees a smooth function.
  next.evaluation.mutable_propagation()->clear_fit_time_step();
  if (frozen_scales_) {
    next.arrays["anchors"] = frozen_scales_;
    *next.evaluation.mutable_anchors() = state().inversion().anchors();
  }
  return next;
}

void ProblemMachine::Conclude(const Outputs& outputs, const NamedSums& sums,
                              Transition& /*transition*/) {
  ModelAnswer& answer = answer_.emplace(ModelAnswer{.number = posed_->number});
  for (const auto& [shot, output] : outputs) {
    answer.misfit += output.misfit().misfit();
    if (output.has_failure() && answer.refusal.empty())
      answer.refusal = fmt::format("{}: {}", NameShot(shot), output.failure().message());
  }
  if (answer.refusal.empty()) {
    if (!sums.contains("gradient")) RefuseEmptySelection();
    answer.gradient =
        std::make_shared<const std::vector<double>>(GradientOnInputGrid(sums.at("gradient")));
    if (!frozen_scales_) FreezeScales(outputs);
    state().mutable_outcome()->set_misfit(answer.misfit);
  }
  posed_.reset();
}

std::vector<double> ProblemMachine::GradientOnInputGrid(const ExactSum& sum) const {
  const EarthModel& earth = plan().model;
  std::vector<double> gradient = sum.Values();
  if (start_.grid != earth.grid()) {
    gradient = Resampler(earth.grid(), start_.grid)
                   .VelocityGradient(std::move(gradient), *earth.ContinuedIntoAir(posed_->vp));
    earth.FoldAirOntoGround(gradient);
  }
  for (std::size_t node = 0; node < gradient.size(); ++node) {
    if (earth.fixed[node] != 0) gradient[node] = 0;
  }
  return gradient;
}

void ProblemMachine::FreezeScales(const Outputs& outputs) {
  std::vector<float> scales;
  for (const auto& [shot, output] : outputs) {
    if (output.anchor().empty()) continue;
    v1::Evaluation::Range& range = (*state().mutable_inversion()->mutable_anchors())[shot];
    range.set_first(std::ssize(scales));
    range.set_count(output.anchor_size());
    scales.insert(scales.end(), output.anchor().begin(), output.anchor().end());
  }
  if (!scales.empty()) frozen_scales_ = Share(std::move(scales));
}

}  // namespace fwi
