#include "common/job/rank_cost.h"

#include <algorithm>
#include <limits>

#include "common/job/job_keys.h"
#include "common/physics/shot_plan.h"
#include "common/signal/band_pass.h"

namespace fwi {
namespace {

/// A rank with no work: its libraries, MPI and gRPC.
constexpr double kIdleRankBytes = 45e6;
/// Reading, filtering and weighting, for each sample as it is in the files.
constexpr double kSecondsPerSample = 4e-8;
/// The assignment of a graph-space misfit, for each sample that is compared.
constexpr double kSecondsPerAssignedSample = 1.5e-7;
/// The observed gather, its weights, the synthetic one and the adjoint source.
constexpr double kComparedGathers = 4;
/// A "compare" job reads two gathers and writes a third. Each is held as a message too, and the
/// misfit works on copies.
constexpr double kGathersOfAComparison = 3;
constexpr double kCopiesInAComparison = 10;
constexpr std::string_view kMemoryKey = "solver.memory_gb";

int OffsetClasses(const JobPlan& plan) { return plan.job.migration().offset_classes_size() + 1; }

int MostTraces(const JobPlan& plan) {
  return std::ranges::max(plan.survey.geometry.gathers, {}, &GatherEntry::traces).traces();
}

/// The nodes in the union of all shots' crops, or in a batch of the largest if that is less.
double ReachedNodes(const JobPlan& plan, const StagePlan& stage) {
  WavePlan waves = stage.waves;
  waves.settings.memory_budget = std::numeric_limits<std::size_t>::max();  // Only crops matter.
  const auto [nx, ny, nz] = waves.grid.shape;
  // Each crop marks its four corners, and running sums along x and y then count those over a
  // column.
  std::vector<std::vector<int>> crops_over(nx + 1, std::vector<int>(ny + 1));
  double largest = 0;
  for (const GatherEntry& gather : plan.survey.geometry.gathers) {
    const ShotPlan shot =
        Blaming(kMemoryKey, [&] { return PlanShot(waves, ExtentOf(plan, stage, gather)); });
    const int x = shot.first_node[kX];
    const int y = shot.first_node[kY];
    ++crops_over[x][y];
    --crops_over[x + shot.crop.shape[kX]][y];
    --crops_over[x][y + shot.crop.shape[kY]];
    ++crops_over[x + shot.crop.shape[kX]][y + shot.crop.shape[kY]];
    largest = std::max(largest, static_cast<double>(shot.crop.size()));
  }
  double columns = 0;
  std::vector<int> along_x(ny);
  for (int x = 0; x < nx; ++x) {
    for (int y = 0, crops = 0; y < ny; ++y) {
      crops += along_x[y] += crops_over[x][y];
      columns += crops > 0 ? 1 : 0;
    }
  }
  return std::min(columns * nz, largest * plan.BatchSize(stage));
}

/// What a rank holds beside the solver while it propagates.
double RankOverhead(const JobPlan& plan, const StagePlan& stage) {
  const auto medium = static_cast<double>(stage.array_bytes);
  const double sums = kSumBytesPerNode * SumsOf(plan, stage) * stage.reached_nodes;
  const double trace_bytes = sizeof(float) * static_cast<double>(MostTraces(plan));
  const bool in_place =
      !plan.survey.files.empty() && IsServerPath(plan.survey.files.front().file.name);
  const double raw = (in_place ? 1 : 2) * trace_bytes * plan.survey.time.samples;
  const double compared =
      plan.traits().reads_data
          ? kComparedGathers * trace_bytes * Decimate(plan.survey.time, stage.decimation).samples
          : 0;
  const double other_images = sizeof(double) * (OffsetClasses(plan) - 1) * stage.reached_nodes;
  return kIdleRankBytes + medium + sums + raw + compared + other_images;
}

double DataSeconds(const JobPlan& plan) {
  return kSecondsPerSample * plan.survey.time.samples *
         static_cast<double>(plan.survey.geometry.traces) / plan.shots();
}

}  // namespace

ShotExtent ExtentOf(const JobPlan& plan, const StagePlan& stage, const GatherEntry& gather) {
  const TimeAxis time = Decimate(plan.survey.time, stage.decimation);
  ShotExtent extent{.spread = plan.frame.ReceiverBox(gather),
                    .traces = gather.traces(),
                    .samples = time.samples,
                    .duration = time.end() - std::min(0.0, stage.wavelet.time.start)};
  extent.velocity_receivers =
      (plan.reciprocal() ? SourceComponent(plan.job) : ReceiverComponent(plan.job)) !=
      Component::kPressure;
  extent.spread.Extend(plan.frame.ToModel(gather.source));
  return extent;
}

double ComparisonSeconds(const JobPlan& plan, const StagePlan& stage) {
  const bool assigns = stage.keys.misfit().type().starts_with("gsot");
  const double assignment = kSecondsPerAssignedSample / kSecondsPerSample / stage.decimation;
  return DataSeconds(plan) * (1 + (assigns ? assignment : 0));
}

int SumsOf(const JobPlan& plan, const StagePlan& stage) {
  if (!plan.traits().needs_gradient()) return 0;
  if (plan.kind == JobKind::kMigrate) return OffsetClasses(plan) + 1;
  const int gradients = 1 + stage.waves.settings.extra.count();
  if (!plan.traits().iterates) return gradients;
  const IlluminationNeeds needs = IlluminationNeedsOf(stage.keys);
  return gradients + (needs.sources ? 1 : 0) + (needs.receivers ? 1 : 0);
}

int MediumArrays(const JobPlan& plan) {
  const OwnedMedium& medium = plan.model.medium;
  int arrays = plan.model.gardner || plan.gardner ? 2 : 1;
  for (const Property* property : {&medium.rho, &medium.epsilon, &medium.delta, &medium.qp})
    arrays += property->values ? 1 : 0;
  return arrays;
}

IlluminationNeeds IlluminationNeedsOf(const v1::Stage& keys) {
  const bool two_way = keys.preconditioner() == "illumination" || keys.stencil() > 0;
  return {.sources = two_way || keys.preconditioner() != "none", .receivers = two_way};
}

void PredictSolverCost(const JobPlan& plan, StagePlan& stage) {
  stage.reached_nodes = ReachedNodes(plan, stage);
  stage.array_bytes = sizeof(float) * stage.waves.grid.size() * MediumArrays(plan);
  const double budget = plan.job.solver().memory_gb() * 1e9;
  const double overhead = RankOverhead(plan, stage);
  if (overhead >= budget) {
    Refuse(kMemoryKey,
           "= {} is less than the {:.3g} GB that the model and one gather take before any wave "
           "is propagated. Raise it, or use a coarser grid.",
           plan.job.solver().memory_gb(), overhead / 1e9);
  }
  stage.waves.settings.memory_budget = static_cast<std::size_t>(budget - overhead);

  std::size_t peak = 0;
  double seconds = 0;
  for (const GatherEntry& gather : plan.survey.geometry.gathers) {
    const ShotPlan shot =
        Blaming(kMemoryKey, [&] { return PlanShot(stage.waves, ExtentOf(plan, stage, gather)); });
    peak = std::max(peak, shot.peak_bytes);
    stage.storage = std::max(stage.storage, shot.storage);
    seconds += shot.core_seconds;
  }
  stage.rank_bytes = static_cast<std::uint64_t>(overhead) - stage.array_bytes + peak;
  stage.shot_cost = OffsetClasses(plan) * seconds / plan.shots() + ComparisonSeconds(plan, stage);
}

void PredictComparisonCost(const JobPlan& plan, StagePlan& stage) {
  stage.rank_bytes =
      static_cast<std::uint64_t>(kIdleRankBytes + kCopiesInAComparison * sizeof(float) *
                                                      MostTraces(plan) * plan.survey.time.samples);
  stage.shot_cost = kGathersOfAComparison * DataSeconds(plan);
}

}  // namespace fwi
