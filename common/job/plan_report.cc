#include <algorithm>
#include <cmath>

#include "common/job/job_plan.h"
#include "common/job/stage_keys.h"

namespace fwi {
namespace {

std::string PhysicsName(const JobPlan& plan) {
  const MediumLimits& limits = plan.stages.front().waves.limits;
  return fmt::format("{}D {}acoustic{}, {} density, {}", plan.model.grid().dimensions(),
                     limits.attenuating() ? "visco-" : "", limits.anisotropic ? " VTI" : "",
                     limits.density_contrast > 1 ? "variable" : "constant",
                     plan.job.model().free_surface() ? "free surface" : "absorbing top");
}

std::string CoreTime(double seconds) {
  return fmt::format("{:.3g} core-hours ({:.0f} core-seconds)", seconds / 3600, std::ceil(seconds));
}

std::string DescribeStage(const JobPlan& plan, int index) {
  const StagePlan& stage = plan.stages[index];
  std::string text;
  if (plan.kind != JobKind::kSimulate) {
    const v1::Stage& keys = plan.job.stage(index);
    const BandPass band = BandOf(keys);
    text += fmt::format(
        "\nstage {}    {}, {}, compared every {:.4g} s", index + 1, keys.misfit().type(),
        band.passes_all() ? "no filter" : fmt::format("{} to {} Hz", band.low_hz, band.high_hz),
        plan.survey.time.dt * stage.decimation);
    if (plan.kind == JobKind::kInvert) {
      text += fmt::format(", {} iterations of {} shots", keys.iterations(), plan.BatchSize(index));
    }
    text += "\n";
  }
  if (plan.kind != JobKind::kCompare) {
    text += fmt::format("  grid       {}, and {} sponge cells\n", Describe(stage.waves.grid),
                        std::ranges::max(stage.waves.sponge));
    text += fmt::format("  time step  {:.4g} s\n", stage.waves.time_step);
  }
  text += fmt::format("  memory     {:.3f} GB for each rank",
                      static_cast<double>(stage.rank_bytes) / 1e9);
  if (stage.waves.settings.gradient) text += fmt::format(", with {}", Name(stage.storage));
  return text + fmt::format("\n  cost       {}\n", CoreTime(plan.StageCost(index)));
}

}  // namespace

std::string Describe(const JobPlan& plan) {
  std::string text = fmt::format("job        {}\n", plan.job.kind());
  if (plan.kind != JobKind::kCompare) {
    const auto [slowest, fastest] = std::ranges::minmax(*plan.model.medium.vp);
    text += fmt::format("model      {}; vp {:.0f} to {:.0f} m/s\n", Describe(plan.model.grid()),
                        slowest, fastest);
    text += fmt::format("physics    {}\n", PhysicsName(plan));
  }
  text += fmt::format("survey     {} {}, {} traces, {} samples at {} s, offsets to {:.0f} m\n",
                      plan.shots(), plan.reciprocal() ? "receiver gathers" : "shots",
                      plan.survey.geometry.traces, plan.survey.time.samples, plan.survey.time.dt,
                      plan.survey.geometry.MaxOffset());
  double seconds = 0;
  for (int index = 0; index < std::ssize(plan.stages); ++index) {
    text += DescribeStage(plan, index);
    seconds += plan.StageCost(index);
  }
  const std::uint64_t bytes = std::ranges::max(plan.stages, {}, &StagePlan::rank_bytes).rank_bytes;
  return text + fmt::format("\ntotal      about {}, {:.3f} GB for each rank\n", CoreTime(seconds),
                            static_cast<double>(bytes) / 1e9);
}

}  // namespace fwi
