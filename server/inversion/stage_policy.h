#pragma once

#include <optional>

#include "common/job/job_plan.h"
#include "fwi/v1/checkpoint.pb.h"

namespace fwi {

/// Chooses an inversion's stages, each when the one before has ended. A policy keeps no state: its
/// answers follow from what the job has saved, so they are the same after any crash.
class StagePolicy {
 public:
  virtual ~StagePolicy() = default;

  /// The keys of stage `index`, as PlanStage takes them, or nothing to end the inversion. There is
  /// always a stage 0.
  virtual std::optional<v1::Stage> Choose(int index, const v1::MachineState& measured) const = 0;

  /// What is expected to come after a stage, for showing progress.
  struct Outlook {
    int stages = 0;
    int iterations = 0;
    double core_seconds = 0;
  };
  virtual Outlook After(int index, const v1::MachineState& measured) const = 0;
};

/// Runs the stages that the job lists, whatever they measure.
class ListedStages final : public StagePolicy {
 public:
  /// `plan` must outlive this object.
  explicit ListedStages(const JobPlan& plan) : plan_(plan) {}

  std::optional<v1::Stage> Choose(int index, const v1::MachineState& measured) const override;
  Outlook After(int index, const v1::MachineState& measured) const override;

 private:
  const JobPlan& plan_;
};

}  // namespace fwi
