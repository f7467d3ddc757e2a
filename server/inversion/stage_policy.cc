#include "server/inversion/stage_policy.h"

namespace fwi {

std::optional<v1::Stage> ListedStages::Choose(int index,
                                              const v1::MachineState& /*measured*/) const {
  if (index >= std::ssize(plan_.stages)) return std::nullopt;
  return plan_.stages[index].keys;
}

StagePolicy::Outlook ListedStages::After(int index, const v1::MachineState& /*measured*/) const {
  Outlook outlook;
  for (const StagePlan& stage : std::span(plan_.stages).subspan(index + 1)) {
    ++outlook.stages;
    outlook.iterations += stage.keys.iterations();
    if (stage.keys.iterations() > 0) outlook.core_seconds += plan_.StageCost(stage);
  }
  return outlook;
}

}  // namespace fwi
