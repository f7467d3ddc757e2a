#include "server/scheduler/shot_limit.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "common/display/display.h"

namespace fwi {
namespace {

/// The plan's cost leaves out the misfit, which in a "compare" job is nearly all. With the default
/// factors this allows a first shot 1.5 ms a sample. The most that has been measured is 0.4 ms,
/// for gsot-gather on traces of 4,000 samples.
constexpr double kMisfitSecondsPerSample = 1e-5;
/// Multiplies the limit until a shot of the same kind has ended and shown what it really costs.
constexpr double kUnmeasuredFactor = 5;
/// Multiplies the limit for each overrun: by resuming, the user says that the shot is only slow.
constexpr int kFactorAfterOverrun = 10;

std::optional<double> LongestShot(const JobEntry& job) {
  const auto found = job.longest_shots.find(CostKey(job.round->lease.evaluation()));
  return found == job.longest_shots.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

std::string CostKey(const v1::Evaluation& evaluation) {
  return fmt::format("{} {} {}", static_cast<int>(evaluation.task()),
                     evaluation.stage().SerializeAsString(),
                     evaluation.propagation().grid().SerializeAsString());
}

double ShotLimitSeconds(const SchedulerConfig& config, const JobEntry& job, int threads) {
  const std::optional<double> longest = LongestShot(job);
  const double planned = job.ShotCost() + kMisfitSecondsPerSample * job.round->compared_samples;
  // Threads that wait for one another use CPU time too, so the minimum applies to each thread.
  const double limit = std::max(config.overrun_seconds * threads,
                                config.overrun_factor * std::max(planned, longest.value_or(0)));
  return limit * (longest ? 1 : kUnmeasuredFactor) *
         std::pow(kFactorAfterOverrun, job.record.overruns());
}

std::string DescribeOverrun(const JobEntry& job, int shot, double limit_seconds) {
  const std::optional<double> longest = LongestShot(job);
  return fmt::format(
      "{} was stopped after {} of CPU time, far beyond the {} that {}. If it is only slow, "
      "resume the job, which allows it {} times as long. If not, check that shot's data, or try "
      "another misfit.",
      job.round->name_shot(shot), ShowDuration(limit_seconds),
      ShowDuration(longest.value_or(job.ShotCost())),
      longest ? "the others took at most" : "was planned", kFactorAfterOverrun);
}

}  // namespace fwi
