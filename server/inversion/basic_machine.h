#pragma once

#include <map>

#include "fwi/v1/checkpoint.pb.h"
#include "server/inversion/job_machine.h"
#include "server/inversion/shot_sampler.h"

namespace fwi {

/// What the machines of all job kinds share: serving inputs, collecting outputs, and the
/// evaluations that may come before a stage's own: screening the data, estimating the wavelet and
/// checking polarity.
class BasicMachine : public JobMachine {
 public:
  const Work* work() const final { return state_.done() ? nullptr : &work_; }
  v1::ShotInput Input(int shot) const final;
  void Accept(v1::ShotOutput output) override;
  Transition Advance(const NamedSums& sums) final;
  Checkpoint Save() const override;
  v1::Progress progress() const override;
  v1::Outcome outcome() const final { return state_.outcome(); }

  /// Makes the pending evaluation from the state. Call it once after construction.
  void PlanWork();

 protected:
  /// By shot, so that sums over them have one order.
  using Outputs = std::map<int, v1::ShotOutput>;

  BasicMachine(std::shared_ptr<const JobPlan> plan, std::filesystem::path results,
               const std::optional<Checkpoint>& checkpoint);

  /// The stage and the medium that evaluations now use.
  virtual const StagePlan& stage_plan() const { return plan().stages.front(); }
  int stage() const { return stage_plan().index; }
  virtual OwnedMedium medium() const;
  /// The kind's own next evaluation, and what it makes of the result.
  virtual Work NextWork() = 0;
  virtual void Conclude(const Outputs& outputs, const NamedSums& sums, Transition& transition) = 0;
  /// Whether the pending evaluation may fail numerically without failing the job.
  virtual bool IsTrial() const { return false; }

  /// An evaluation of the current stage. `medium` is not read in a "compare" job or for SCREEN.
  Work MakeWork(v1::Evaluation::Task task, const OwnedMedium& medium, std::vector<int> shots) const;
  /// The gathers that the screening kept, and those of them that are not held out.
  std::vector<int> KeptShots() const;
  std::vector<int> UsableShots() const;
  std::vector<Candidate> Candidates(const std::vector<int>& shots) const;
  /// "shot 12 (x = 3500 m)".
  std::string NameShot(int shot) const;
  [[noreturn]] void RefuseEmptySelection() const;

  const JobPlan& plan() const { return *plan_; }
  const std::filesystem::path& results() const { return results_; }
  v1::MachineState& state() { return state_; }
  const v1::MachineState& state() const { return state_; }

 private:
  void AddSource(Work& work) const;
  bool NeedsWavelet() const;
  bool NeedsPolarity() const;
  Work WaveletWork() const;
  void ConcludeWavelet(const Outputs& outputs, const NamedSums& sums, Transition& transition);
  void ConcludePolarity(const Outputs& outputs, Transition& transition);

  std::shared_ptr<const JobPlan> plan_;
  std::filesystem::path results_;
  v1::MachineState state_;
  /// Null until each gather has a wavelet of its own.
  SharedArray shot_wavelets_;
  Work work_;
  Outputs outputs_;
};

}  // namespace fwi
