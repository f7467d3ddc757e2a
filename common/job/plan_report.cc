#include "common/job/plan_report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "common/evaluation/messages.h"
#include "common/grid/lengths.h"
#include "common/job/inverted_parameters.h"
#include "common/job/likely_cost.h"

namespace fwi {
namespace {

std::string PhysicsName(const JobPlan& plan) {
  const MediumLimits& limits = plan.limits;
  return fmt::format("{}D {}acoustic{}, {} density, {}", plan.model.grid().dimensions(),
                     limits.attenuating() ? "visco-" : "", limits.anisotropic ? " VTI" : "",
                     limits.density_contrast > 1 ? "variable" : "constant",
                     plan.job.model().free_surface() ? "free surface" : "absorbing top");
}

std::string CoreTime(double seconds) {
  return fmt::format("{:.3g} core-hours ({:.0f} core-seconds)", seconds / 3600, std::ceil(seconds));
}

double Gigabytes(std::uint64_t bytes) { return static_cast<double>(bytes) / 1e9; }

std::string DescribeStage(const JobPlan& plan, const StagePlan& stage, double seconds) {
  std::string text;
  if (plan.traits().reads_data) {
    const v1::Stage& keys = stage.keys;
    const BandPass band = BandOf(keys);
    text += fmt::format(
        "\nstage {}    {}, {}, compared every {:.4g} s", stage.index + 1, keys.misfit().type(),
        band.passes_all() ? "no filter" : fmt::format("{} to {} Hz", band.low_hz, band.high_hz),
        plan.survey.time.dt * stage.decimation);
    if (plan.traits().iterates) {
      text += fmt::format(", {} iterations of {} shots", keys.iterations(), plan.BatchSize(stage));
    }
    if (!ExtraParametersOf(plan).empty())
      text += fmt::format(", for {}", fmt::join(ParametersOf(keys), " and "));
    text += "\n";
  }
  if (plan.traits().propagates) {
    text += fmt::format("  grid       {}, and {} {} cells\n", Describe(stage.waves.grid),
                        std::ranges::max(stage.waves.sponge),
                        stage.waves.settings.matched_layer() ? "matched layer" : "sponge");
    text += fmt::format("  order      {} in space\n", stage.waves.settings.order);
    text += fmt::format("  time step  {:.4g} s{}\n", stage.waves.time_step,
                        stage.waves.settings.fit_time_step ? ", or longer where vp allows" : "");
  }
  text += fmt::format("  memory     {:.3f} GB for each rank",
                      Gigabytes(stage.rank_bytes + stage.array_bytes));
  if (stage.waves.settings.gradient) text += fmt::format(", with {}", Name(stage.storage));
  if (stage.array_bytes >= 1'000'000) {
    text += fmt::format("; a node's ranks share {:.3f} GB of it", Gigabytes(stage.array_bytes));
  }
  return text + fmt::format("\n  cost       {}\n", CoreTime(seconds));
}

}  // namespace

std::string Describe(const JobPlan& plan, std::optional<double> measured_share) {
  const double share = measured_share.value_or(kCurrentCoreShare);
  std::string text = fmt::format("job        {}\n", plan.job.kind());
  if (plan.traits().propagates) {
    const auto [slowest, fastest] = std::ranges::minmax(*plan.model.medium.vp);
    text += fmt::format("model      {}; vp {:.0f} to {:.0f} m/s\n", Describe(plan.model.grid()),
                        slowest, fastest);
    text += fmt::format("physics    {}\n", PhysicsName(plan));
  }
  text += fmt::format("survey     {} {}, {} traces, {} samples at {} s, offsets to {}\n",
                      plan.shots(), plan.reciprocal() ? "receiver gathers" : "shots",
                      plan.survey.geometry.traces, plan.survey.time.samples, plan.survey.time.dt,
                      DescribeLength(plan.survey.geometry.MaxOffset()));
  if (plan.job.has_auto_()) {
    text += fmt::format(
        "auto       signal from {:.3g} to {:.3g} Hz, a budget of {} core-hours on slow cores; each "
        "stage below stands for the most that is run in its band\n",
        plan.usable.low_hz, plan.usable.high_hz, plan.job.auto_().core_hours());
  }
  double seconds = 0;
  std::uint64_t bytes = 0;
  for (const StagePlan& stage : plan.stages) {
    const double likely = share * LikelyShareOfCost(plan, stage) * plan.StageCost(stage);
    text += DescribeStage(plan, stage, likely);
    seconds += likely;
    bytes = std::max(bytes, stage.rank_bytes + stage.array_bytes);
  }
  if (const double checks = share * LikelyCostOfChecks(plan); checks > 0) {
    text += fmt::format("\nchecks     {} for polarity, wavelets and the verdict", CoreTime(checks));
    seconds += checks;
  }
  text += fmt::format("\nfwid       {:.3f} GB of memory, and {:.3f} GB of disk beside the inputs\n",
                      Gigabytes(plan.server_bytes), Gigabytes(plan.disk_bytes));
  text += measured_share ? "cores      times are for this machine's, from a trial shot\n"
                         : "cores      times are for a current server; an old one takes up to "
                           "three times as long\n";
  return text + fmt::format("total      about {}, {:.3f} GB for each rank\n", CoreTime(seconds),
                            Gigabytes(bytes));
}

}  // namespace fwi
