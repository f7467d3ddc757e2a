#pragma once

#include "server/inversion/basic_machine.h"
#include "server/inversion/stage_model.h"
#include "server/optimizer/descent.h"

namespace fwi {

/// The loops of Pladys et al. (2022) as a state machine. Each stage runs batches of shots. A batch
/// opens with the gradient of the current model, which also gives the preconditioner, and goes on
/// with line searches. After the last stage, the chosen gathers are predicted for quality control.
class InversionMachine final : public BasicMachine {
 public:
  InversionMachine(std::shared_ptr<const JobPlan> plan, std::filesystem::path results,
                   const std::optional<Checkpoint>& checkpoint);

  Checkpoint Save() const override;
  v1::Progress progress() const override;

 private:
  using State = v1::InversionState;

  int stage() const override { return inversion().stage(); }
  OwnedMedium medium() const override { return model_.medium(); }
  bool IsTrial() const override { return inversion().phase() == State::SEARCHING; }
  Work NextWork() override;
  void Conclude(const Outputs& outputs, const NamedSums& sums, Transition& transition) override;

  void DrawBatch();
  Work GradientWork(SharedArray vp);
  void OpenBatch(const Outputs& outputs, const NamedSums& sums, Transition& transition);
  void LearnPreconditioner(const NamedSums& sums);
  void KeepAnchors(const Outputs& outputs);
  void JudgeTrial(const Outputs& outputs, const NamedSums& sums, Transition& transition);
  /// The result of the pending evaluation, in units of the batch's first misfit.
  Iterate Evaluated(const Outputs& outputs, const NamedSums& sums) const;
  /// Stops by a rule, or starts the next line search.
  void GoOn(Transition& transition);
  void EndBatch(const std::string& reason, bool ends_stage, Transition& transition);
  void EndStage(Transition& transition);
  void AddRow(const std::string& event, Transition& transition);
  void PublishModel(const SharedArray& vp, Transition& transition);

  SharedArray CurrentModel() const;
  DescentOptions Options() const;
  bool UsesBatches() const;
  const v1::Stage& keys() const { return plan().job.stage(stage()); }
  State& inversion() { return *state().mutable_inversion(); }
  const State& inversion() const { return state().inversion(); }

  /// Those of the checkpoint's arrays that the descent and the stage's model do not hold.
  SharedArray weights_;
  SharedArray batch_start_;
  SharedArray light_;
  SharedArray anchors_;
  SharedArray correlation_;
  StageModel model_;
  Descent descent_;
};

}  // namespace fwi
