#include "server/inversion/single_pass_machine.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/evaluation/messages.h"
#include "common/formats/models/model_writer.h"
#include "common/grid/resampler.h"

namespace fwi {

SinglePassMachine::SinglePassMachine(std::shared_ptr<const JobPlan> plan,
                                     std::filesystem::path results,
                                     const std::optional<Checkpoint>& checkpoint)
    : BasicMachine(std::move(plan), std::move(results), checkpoint) {}

const SurveyIndex& SinglePassMachine::layout() const {
  return plan().traits().propagates ? plan().survey : plan().synthetic;
}

Work SinglePassMachine::NextWork() {
  if (plan().traits().needs_gradient())
    return MakeWork(v1::Evaluation::GRADIENT, medium(), UsableShots());
  const bool simulate = !plan().traits().reads_data;
  const v1::Job& job = plan().job;
  const auto component =
      StatedComponent(simulate ? job.survey().component() : job.data().component());
  traces_ = std::make_unique<SegyWriter>(
      results() / plan().traits().result,
      SegyWriterOptions{
          .time = layout().time,
          .traces = layout().geometry.traces,
          .bounds = layout().geometry.Bounds(),
          .title = simulate
                       ? fmt::format("Simulated {}", Name(component.value_or(Component::kPressure)))
                       : "Adjoint source: dJ/d(synthetic sample)",
          .component = component});
  return MakeWork(simulate ? v1::Evaluation::SIMULATE : v1::Evaluation::COMPARE, medium(),
                  UsableShots());
}

void SinglePassMachine::Accept(v1::ShotOutput output) {
  if (output.has_traces()) {
    WriteTraces(output.shot(), FromMessage(output.traces()));
    output.clear_traces();
  }
  BasicMachine::Accept(std::move(output));
}

void SinglePassMachine::Conclude(const Outputs& outputs, const NamedSums& sums,
                                 Transition& /*transition*/) {
  if (plan().traits().reads_data) {
    v1::Outcome& outcome = *state().mutable_outcome();
    bool live = false;
    for (const auto& [shot, output] : outputs) {
      live |= output.live_traces() > 0;
      outcome.set_misfit(outcome.misfit() + output.misfit().misfit());
      *outcome.add_shot_misfits() = output.misfit();
    }
    if (!live) RefuseEmptySelection();
  }
  if (traces_) {
    for (const int shot : state().excluded())
      WriteTraces(shot, ReadGather(layout(), shot).SilentCopy());
    traces_->Commit();
  } else {
    WriteGradient(sums.at("gradient"));
  }
  state().set_done(true);
}

void SinglePassMachine::WriteTraces(int shot, const Gather& gather) const {
  const Geometry& geometry = layout().geometry;
  const GatherEntry& entry = geometry.gathers.at(shot);
  Expect(traces_ && gather.traces() == entry.traces(), "the traces that were asked for");
  traces_->Write(gather, entry.record, entry.ordinals.Expand(), geometry.group_by,
                 entry.shot_records);
}

void SinglePassMachine::WriteGradient(const ExactSum& sum) const {
  const EarthModel& model = plan().model;
  Field gradient{model.grid(), std::vector<float>(model.grid().size())};
  double largest = 0;
  const auto keep = [&](std::size_t first, std::span<const double> run) {
    for (const double value : run) {
      largest = std::max(largest, std::abs(value));
      gradient.values[first++] = static_cast<float>(value);
    }
  };
  if (stage_plan().waves.grid == model.grid()) {
    sum.ForEachRun(keep);
  } else {
    std::vector<double> values =
        Resampler(model.grid(), stage_plan().waves.grid)
            .VelocityGradient(sum.Values(), *model.ContinuedIntoAir(model.medium.vp));
    model.FoldAirOntoGround(values);
    keep(0, values);
  }
  if (largest > std::numeric_limits<float>::max() ||
      (largest > 0 && largest < std::numeric_limits<float>::min())) {
    Refuse("data.observed",
           "gives a gradient of up to {:.3g}, which float32 cannot hold. Scale the data "
           "and the wavelet towards 1.",
           largest);
  }
  WriteModel(gradient, results() / plan().traits().result, ModelFormat::kHdf5, "vp",
             plan().job.model().frame(), model.ground ? *model.ground : std::span<const float>());
}

}  // namespace fwi
