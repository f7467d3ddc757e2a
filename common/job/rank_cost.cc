#include "common/job/rank_cost.h"

#include <algorithm>

#include "common/physics/shot_plan.h"
#include "common/signal/band_pass.h"

namespace fwi {
namespace {

/// A rank with no work: its libraries, MPI and gRPC.
constexpr double kIdleRankBytes = 45e6;
/// Reading, filtering and weighting, for each sample as it is in the files.
constexpr double kSecondsPerSample = 4e-8;

int MostTraces(const JobPlan& plan) {
  return std::ranges::max(plan.survey.geometry.gathers, {}, &GatherEntry::traces).traces();
}

/// What a rank holds beside the solver while it propagates.
double RankOverhead(const JobPlan& plan, const StagePlan& stage) {
  const OwnedMedium& medium = plan.model.medium;
  double node_bytes = sizeof(float) * (plan.model.gardner ? 2 : 1);
  for (const Property* property : {&medium.rho, &medium.epsilon, &medium.delta, &medium.qp}) {
    if (property->values) node_bytes += sizeof(float);
  }
  // Each exact sum takes 16 bytes a node: the gradient, and an inversion's illumination.
  if (plan.kind != JobKind::kSimulate) node_bytes += plan.kind == JobKind::kInvert ? 32 : 16;

  const double trace_bytes = sizeof(float) * static_cast<double>(MostTraces(plan));
  const bool in_place =
      !plan.survey.files.empty() && IsServerPath(plan.survey.files.front().file.name);
  const double raw = (in_place ? 1 : 2) * trace_bytes * plan.survey.time.samples;
  // The observed gather, its weights, the synthetic one and the adjoint source.
  const double compared =
      plan.kind == JobKind::kSimulate
          ? 0
          : 4 * trace_bytes * Decimate(plan.survey.time, stage.decimation).samples;
  return kIdleRankBytes + node_bytes * static_cast<double>(stage.waves.grid.size()) + raw +
         compared;
}

double DataSeconds(const JobPlan& plan) {
  return kSecondsPerSample * plan.survey.time.samples *
         static_cast<double>(plan.survey.geometry.traces) / plan.shots();
}

}  // namespace

void PredictSolverCost(const JobPlan& plan, StagePlan& stage) {
  constexpr std::string_view kKey = "solver.memory_gb";
  const double budget = plan.job.solver().memory_gb() * 1e9;
  const double overhead = RankOverhead(plan, stage);
  if (overhead >= budget) {
    Refuse(kKey,
           "= {} is less than the {:.3g} GB that the model and one gather take before any wave "
           "is propagated. Raise it, or use a coarser grid.",
           plan.job.solver().memory_gb(), overhead / 1e9);
  }
  stage.waves.settings.memory_budget = static_cast<std::size_t>(budget - overhead);

  const TimeAxis time = Decimate(plan.survey.time, stage.decimation);
  std::size_t peak = 0;
  double seconds = 0;
  for (const GatherEntry& gather : plan.survey.geometry.gathers) {
    ShotExtent extent{.spread = plan.frame.ReceiverBox(gather),
                      .traces = gather.traces(),
                      .samples = time.samples,
                      .duration = time.end() - std::min(0.0, stage.wavelet.time.start)};
    extent.spread.Extend(plan.frame.ToModel(gather.source));
    const ShotPlan shot = Blaming(kKey, [&] { return PlanShot(stage.waves, extent); });
    peak = std::max(peak, shot.peak_bytes);
    stage.storage = std::max(stage.storage, shot.storage);
    seconds += shot.core_seconds;
  }
  stage.rank_bytes = static_cast<std::uint64_t>(overhead) + peak;
  stage.shot_cost = seconds / plan.shots() + DataSeconds(plan);
}

void PredictComparisonCost(const JobPlan& plan, StagePlan& stage) {
  constexpr double kGatherCopies = 10;
  stage.rank_bytes = static_cast<std::uint64_t>(
      kIdleRankBytes + kGatherCopies * sizeof(float) * MostTraces(plan) * plan.survey.time.samples);
  stage.shot_cost = 3 * DataSeconds(plan);
}

}  // namespace fwi
