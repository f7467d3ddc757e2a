#include "server/inversion/quality_control.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>

#include "common/evaluation/messages.h"
#include "common/formats/traces/segy_writer.h"
#include "common/grid/resampler.h"
#include "common/signal/correlation.h"

namespace fwi {
namespace {

using Predictions = std::map<int, v1::ShotOutput>;

/// Those of qc.shots. The other gathers have been reduced to their fit.
auto Shown(const Predictions& outputs) {
  return outputs | std::views::filter([](const auto& entry) { return entry.second.has_traces(); });
}

void WriteGathers(const JobPlan& plan, const Predictions& outputs, bool observed,
                  const std::filesystem::path& path, const std::string& title) {
  const Geometry& geometry = plan.survey.geometry;
  SegyWriterOptions options{.time = FromMessage(Shown(outputs).begin()->second.observed()).time,
                            .bounds = geometry.Bounds(),
                            .title = title,
                            .component = StatedComponent(plan.job.data().component())};
  for (const auto& [shot, output] : Shown(outputs))
    options.traces += geometry.gathers[shot].traces();
  SegyWriter writer(path, options);
  std::int64_t written = 0;
  for (const auto& [shot, output] : Shown(outputs)) {
    const Gather gather = FromMessage(observed ? output.observed() : output.traces());
    std::vector<std::int64_t> ordinals(gather.traces());
    std::iota(ordinals.begin(), ordinals.end(), written);
    const GatherEntry& entry = geometry.gathers[shot];
    writer.Write(gather, entry.record, ordinals, geometry.group_by, entry.shot_records);
    written += gather.traces();
  }
  writer.Commit();
}

/// NaN where the observed trace is dead.
std::vector<float> Correlations(const Predictions& outputs) {
  std::vector<float> correlations;
  for (const auto& [shot, output] : Shown(outputs)) {
    const Gather observed = FromMessage(output.observed());
    const Gather synthetic = FromMessage(output.traces());
    for (int trace = 0; trace < observed.traces(); ++trace) {
      const double correlation = Correlation(synthetic.Trace(trace), observed.Trace(trace));
      correlations.push_back(observed.IsDead(trace) ? NAN : static_cast<float>(correlation));
    }
  }
  return correlations;
}

void WriteCorrelations(const JobPlan& plan, const Predictions& outputs,
                       std::span<const float> before, const std::filesystem::path& path) {
  const std::vector<float> after = Correlations(outputs);
  std::string table = "shot,trace,x,y,offset,before,after\n";
  std::size_t row = 0;
  for (const auto& [shot, output] : Shown(outputs)) {
    const Gather gather = FromMessage(output.observed());
    for (int trace = 0; trace < gather.traces(); ++trace, ++row) {
      if (std::isnan(after[row])) continue;
      table += fmt::format("{},{},{:.10g},{:.10g},{:.6g},{:.4f},{:.4f}\n",
                           plan.survey.geometry.gathers[shot].record, trace + 1,
                           gather.receivers[trace][kX], gather.receivers[trace][kY],
                           gather.Offset(trace), before[row], after[row]);
    }
  }
  OutputFile file(path);
  file.Append(table);
  file.Commit();
}

/// The mean of the log's slowness within `low` to `high`, as a velocity; empty where it has none.
std::string LogCell(const WellLog& log, double low, double high) {
  double slowness = 0;
  int count = 0;
  for (auto at = std::ranges::lower_bound(log.depth, low); at != log.depth.end() && *at < high;
       ++at, ++count) {
    slowness += 1 / log.vp[at - log.depth.begin()];
  }
  return count == 0 ? "" : fmt::format("{:.1f}", count / slowness);
}

void WriteWells(const JobPlan& plan, std::span<const float> vp, const std::filesystem::path& path) {
  const Grid& grid = plan.model.grid();
  std::string table = "well,depth,log,before,after\n";
  for (int number = 0; number < plan.job.qc().well_size(); ++number) {
    const v1::Well& well = plan.job.qc().well(number);
    Grid column = grid;
    column.shape[kX] = column.shape[kY] = 1;
    column.origin = plan.frame.ToModel({well.x(), well.y(), grid.origin[kZ]});
    const Resampler at_well(grid, column);
    const std::vector<float> before = at_well.Apply(*plan.model.medium.vp);
    const std::vector<float> after = at_well.Apply(vp);
    const double half = grid.spacing[kZ] / 2;
    for (int z = 0; z < grid.shape[kZ]; ++z) {
      const double depth = grid.Coordinate(kZ, z);
      table += fmt::format("{},{:.10g},{},{:.1f},{:.1f}\n", number + 1, depth,
                           LogCell(plan.well_logs[number], depth - half, depth + half), before[z],
                           after[z]);
    }
  }
  OutputFile file(path);
  file.Append(table);
  file.Commit();
}

}  // namespace

std::vector<int> QualityShots(const JobPlan& plan) {
  const std::vector<GatherEntry>& gathers = plan.survey.geometry.gathers;
  std::vector<int> shots;
  for (const std::int64_t record : plan.job.qc().shots()) {
    const auto shot = static_cast<int>(std::ranges::find(gathers, record, &GatherEntry::record) -
                                       gathers.begin());
    if (std::ranges::find(shots, shot) == shots.end()) shots.push_back(shot);
  }
  return shots;
}

double ModelError(const JobPlan& plan, std::span<const float> vp) {
  double sum = 0;
  for (std::size_t node = 0; node < vp.size(); ++node) {
    if (plan.model.fixed[node] == 0) sum += std::abs(double{vp[node]} / (*plan.true_vp)[node] - 1);
  }
  return sum / static_cast<double>(std::ranges::count(plan.model.fixed, 0));
}

std::vector<float> ReportBefore(const JobPlan& plan, const Predictions& outputs,
                                const std::filesystem::path& results) {
  WriteGathers(plan, outputs, true, results / "qc_observed.sgy",
               "Observed, as the last stage saw them");
  WriteGathers(plan, outputs, false, results / "qc_before.sgy", "Synthetics in the starting model");
  return Correlations(outputs);
}

void ReportAfter(const JobPlan& plan, const Predictions& outputs,
                 std::span<const float> correlation_before, std::span<const float> vp,
                 const std::filesystem::path& results) {
  WriteGathers(plan, outputs, false, results / "qc_after.sgy", "Synthetics in the final model");
  WriteCorrelations(plan, outputs, correlation_before, results / "qc_correlation.csv");
  if (!plan.well_logs.empty()) WriteWells(plan, vp, results / "qc_wells.csv");
}

}  // namespace fwi
