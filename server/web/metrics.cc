#include "server/web/metrics.h"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "common/display/display.h"

namespace fwi {
namespace {

std::string MetricLabel(std::string_view name, std::string_view value) {
  std::string quoted;
  for (const char c : OneLine(value)) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c;
  }
  return fmt::format("{}=\"{}\"", name, quoted);
}

/// Keeps each family's samples together, as the format demands.
class Exposition {
 public:
  /// Samples with the same labels add up. A name that ends in "_total" is a counter's.
  void Add(const std::string& name, const char* help, const std::string& labels, double value) {
    if (!std::isfinite(value)) return;
    families_[name].help = help;
    families_[name].samples[labels.empty() ? "" : "{" + labels + "}"] += value;
  }

  std::string Text() const {
    std::string text;
    for (const auto& [name, family] : families_) {
      text += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name, family.help,
                          name.ends_with("_total") ? "counter" : "gauge");
      for (const auto& [labels, value] : family.samples)
        text += fmt::format("{}{} {}\n", name, labels, value);
    }
    return text;
  }

 private:
  struct Family {
    std::string help;
    std::map<std::string, double> samples;
  };
  std::map<std::string, Family> families_;
};

void AddJobCounts(Database& database, const v1::JobList& unfinished, Exposition& metrics) {
  const auto add = [&](const std::string& state, double count) {
    metrics.Add("fwi_jobs", "Jobs in each state.", MetricLabel("state", state), count);
  };
  for (const char* state : {"queued", "running", "paused"}) add(state, 0);
  for (const v1::JobStatus& job : unfinished.jobs()) add(job.state(), 1);
  database.Read([&](Sql& sql) {
    for (const std::string state : {"done", "failed", "cancelled"})
      add(state, sql.Number("SELECT count(*) FROM jobs WHERE state = ?", state));
  });
}

void AddJobMetrics(const v1::JobStatus& job, Exposition& metrics) {
  const std::string id = MetricLabel("id", job.id());
  metrics.Add("fwi_job_info", "Names an unfinished job.",
              fmt::format("{},{},{},{},{}", id, MetricLabel("name", job.name()),
                          MetricLabel("user", job.user()), MetricLabel("kind", job.kind()),
                          MetricLabel("state", job.state())),
              1);
  metrics.Add("fwi_job_blocked", "1 if nothing connected or on its way can run the job.", id,
              job.blocked() ? 1 : 0);
  metrics.Add("fwi_job_iteration", "Model updates so far.", id, job.iteration());
  metrics.Add("fwi_job_iterations", "The most updates that there will be.", id, job.iterations());
  metrics.Add("fwi_job_checkpoint", "Evaluations completed and saved.", id, job.checkpoint());
  if (job.has_misfit()) metrics.Add("fwi_job_misfit", "Of the latest model.", id, job.misfit());
  if (job.has_seconds_left())
    metrics.Add("fwi_job_left_seconds", "Predicted time to the end.", id, job.seconds_left());
  const v1::Timing& spent = job.timing();
  for (const auto& [activity, seconds] : {std::pair{"propagation", spent.propagation()},
                                          {"misfit", spent.misfit()},
                                          {"io", spent.io()},
                                          {"waiting", spent.waiting()}}) {
    metrics.Add("fwi_job_core_seconds_total", "Core time, by what it was spent on.",
                id + "," + MetricLabel("activity", activity), seconds);
  }
}

void AddPoolMetrics(const v1::PoolList& pools, Exposition& metrics) {
  const auto add = [&](const std::string& state, int count, int cores) {
    metrics.Add("fwi_pools", "Connected pools in each state.", MetricLabel("state", state), count);
    metrics.Add("fwi_cores", "Cores of the pools in each state.", MetricLabel("state", state),
                cores);
  };
  for (const char* state : {"idle", "busy", "draining"}) add(state, 0, 0);
  for (const v1::PoolStatus& pool : pools.pools()) {
    add(pool.state(), 1, pool.ranks() * pool.threads());
    metrics.Add("fwi_pool_shots_total", "Shots that a connected pool has run.",
                MetricLabel("pool", pool.name()), pool.shots_done());
  }
}

}  // namespace

std::string PrometheusMetrics(Store& store, Scheduler& scheduler) {
  Exposition metrics;
  metrics.Add("fwi_build_info", "The server's version.", MetricLabel("version", FWI_VERSION), 1);
  std::error_code unknown;
  const std::filesystem::space_info space = std::filesystem::space(store.directory.root(), unknown);
  if (!unknown)
    metrics.Add("fwi_state_free_bytes", "Room left for the state directory.", "", space.available);
  const v1::JobList unfinished = scheduler.List(0);
  AddJobCounts(store.database, unfinished, metrics);
  for (const v1::JobStatus& job : unfinished.jobs()) AddJobMetrics(job, metrics);
  AddPoolMetrics(scheduler.Pools(), metrics);
  return metrics.Text();
}

}  // namespace fwi
