#include "server/scheduler/status.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/display/display.h"
#include "common/rpc/site_check.h"

namespace fwi {
namespace {

/// A lease is overdue when it has finished no shot for this many times what one takes, and for this
/// share of `overrun_seconds`, which leaves time to fetch a model.
constexpr double kOverdueFactor = 5;
constexpr double kOverdueShare = 0.25;

std::string DescribeLack(const PoolEntry& pool, const JobEntry& job) {
  return fmt::format(
      "pool {} is of an older release, which lacks what the job needs ({}). Start a pool with this "
      "release's fwi-worker",
      pool.info.name(), pool.MissingCapabilities(job));
}

}  // namespace

v1::JobStatus StatusOf(const v1::JobRecord& record) {
  v1::JobStatus status;
  status.set_id(std::to_string(record.id()));
  status.set_name(record.name());
  status.set_kind(record.kind());
  status.set_user(record.user());
  status.set_state(StateName(record.state()));
  status.set_reason(record.reason());
  status.set_priority(record.priority());
  const v1::Progress& progress = record.progress();
  status.set_iteration(progress.iteration());
  status.set_iterations(progress.iterations());
  status.set_stage(progress.stage());
  status.set_stages(progress.stages());
  if (progress.has_misfit()) status.set_misfit(progress.misfit());
  if (progress.has_relative_misfit()) status.set_relative_misfit(progress.relative_misfit());
  if (!HasEnded(record)) status.set_activity(progress.activity());
  status.set_shots(record.shots());
  if (record.state() == v1::JobRecord::DONE) status.set_shots_done(record.shots());
  status.set_checkpoint(record.checkpoint());
  status.set_submitted(record.submitted());
  if (record.has_started()) status.set_started(record.started());
  if (record.has_finished()) status.set_finished(record.finished());
  *status.mutable_timing() = record.timing();
  *status.mutable_warnings() = record.warnings();
  status.set_verdict(progress.verdict());
  *status.mutable_verdict_reasons() = progress.verdict_reasons();
  return status;
}

StatusWriter::StatusWriter(const Board& board) : board_(board), loaded_bytes_(board.LoadedBytes()) {
  for (const auto& [id, pool] : board.pools) {
    any_idle_ |= pool.asking.has_value();
    if (!pool.lease) continue;
    const JobEntry& job = *pool.lease->job;
    for (const int shot : pool.lease->finished) {
      unreported_[job.id()] += !job.ledger.IsCounted(shot) && job.ledger.Holders(shot) == 1;
    }
  }
  for (const auto& [id, job] : board.jobs) loaded_ += job->phase != JobEntry::Phase::kUnloaded;
}

v1::JobStatus StatusWriter::Of(const JobEntry& job) const {
  v1::JobStatus status = StatusOf(job.record);
  status.set_revision(job.revision);
  if (HasEnded(job.record)) return status;
  const auto unreported = unreported_.find(job.id());
  const int done =
      job.ledger.counted() + (unreported == unreported_.end() ? 0 : unreported->second);
  status.set_shots_done(done);
  status.set_pools(job.leases);
  if (!job.Runnable()) return status;
  if (job.leases == 0) ExplainWaiting(job, status);
  if (job.problem) {
    status.clear_activity();
    return status;  // Only its client knows how much is left.
  }

  const double late_seconds = Lateness(job, status);
  const Pace& pace = job.pace;
  const double cost_done = done * job.ShotCost();
  const double rate = pace.seconds > 0   ? pace.cost / pace.seconds
                      : pace.round_start ? cost_done / (board_.now - *pace.round_start)
                                         : 0;
  if (rate > 0 && std::isfinite(late_seconds) && HasPoolFor(job)) {
    const double cost_left = std::max(0.0, job.record.progress().remaining_cost() - cost_done);
    status.set_seconds_left(cost_left / rate + late_seconds);
  }
  return status;
}

bool StatusWriter::HasPoolFor(const JobEntry& job) const {
  return std::ranges::any_of(board_.pools,
                             [&](const auto& entry) { return entry.second.RanksFor(job) > 0; });
}

double StatusWriter::Lateness(const JobEntry& job, v1::JobStatus& status) const {
  double latest = 0;
  if (job.leases == 0 || !job.pace.cost_ratio) return latest;
  for (const auto& [id, pool] : board_.leases) {
    const LeaseEntry& lease = *pool->lease;
    if (lease.job.get() != &job) continue;
    const auto shot = std::ranges::find_if(lease.shots, [&](int one) {
      return !lease.finished.contains(one) && !job.ledger.IsCounted(one);
    });
    if (shot == lease.shots.end()) continue;
    const double usual = job.ShotSeconds(pool->info.threads());
    const double waited = board_.now - lease.progressed;
    latest = std::max(latest, waited - usual);
    if (waited < std::max(kOverdueFactor * usual, kOverdueShare * board_.config.overrun_seconds))
      continue;
    status.set_reason(Printable(fmt::format("{} is taking far longer than expected on pool {}",
                                            job.round->name_shot(*shot), pool->info.name())));
    return std::numeric_limits<double>::infinity();
  }
  return latest;
}

std::string StatusWriter::WhyNoPool(const JobEntry& job) const {
  // The memory needed and available on the largest node of any pool with the job's capabilities.
  std::optional<std::pair<std::uint64_t, std::uint64_t>> needs_and_has;
  for (const auto& [id, pool] : board_.pools) {
    if (!pool.MissingCapabilities(job).empty()) continue;
    const PoolEntry::Memory memory = pool.MemoryFor(job);
    for (const v1::PoolInfo::Node& node : pool.info.nodes()) {
      if (needs_and_has && node.memory_bytes() <= needs_and_has->second) continue;
      needs_and_has = {LeastNodeBytes(node, memory.rank_bytes, memory.array_bytes),
                       node.memory_bytes()};
    }
  }
  if (needs_and_has) {
    return fmt::format("a shot needs {} of memory, and the largest node of any pool has {}",
                       ShowBytes(needs_and_has->first), ShowBytes(needs_and_has->second));
  }
  if (board_.pools.empty()) return "no pool is connected";
  return DescribeLack(board_.pools.begin()->second, job);
}

void StatusWriter::ExplainWaiting(const JobEntry& job, v1::JobStatus& status) const {
  if (job.AwaitsModel()) return status.set_reason("waiting for its client's next model");
  if (job.phase == JobEntry::Phase::kAdvancing) return;
  if (job.phase == JobEntry::Phase::kLoading) return status.set_reason("reading the job's files");
  const std::string own_bytes = ShowBytes(job.record.server_bytes());
  const std::string budget = ShowBytes(board_.config.memory_gb * 1e9);
  if (!board_.FitsInMemory(job)) {
    status.set_reason(fmt::format(
        "the job needs {} of fwid's memory, and fwid may use {}. Raise `memory_gb` in its "
        "configuration and restart it, or use a coarser grid",
        own_bytes, budget));
    return status.set_blocked(true);
  }
  if (HasPoolFor(job)) {
    const bool shut_out = any_idle_ && job.phase == JobEntry::Phase::kUnloaded;
    if (shut_out && loaded_ >= board_.config.active_jobs) {
      status.set_reason(fmt::format("waiting for a place among the {} active jobs", loaded_));
    } else if (shut_out && !board_.FitsInMemory(job, loaded_bytes_)) {
      status.set_reason(fmt::format("waiting for {} of fwid's memory; other jobs hold {} of its {}",
                                    own_bytes, ShowBytes(loaded_bytes_), budget));
    } else if (shut_out) {
      status.set_reason("waiting for its turn to be loaded");
    } else if (job.phase == JobEntry::Phase::kUnloaded || board_.now - job.since > 1) {
      status.set_reason("the pools are busy with other jobs");
    }
    return;
  }
  const std::uint64_t needed = job.record.rank_bytes() + job.record.array_bytes();
  std::string reason = WhyNoPool(job);
  if (job.pace.cost_ratio && job.ShotSeconds(1) > 60) {
    reason += fmt::format("; a shot takes {} on one core", ShowDuration(job.ShotSeconds(1)));
  }
  bool hope = board_.pools.empty() && board_.launch_notes.empty();
  for (const auto& [launcher, note] : board_.launch_notes) {
    if (note.node_memory > 0 && note.node_memory < needed) {
      reason += fmt::format("; {} pools have {} on a node, and a shot needs {}", launcher,
                            ShowBytes(note.node_memory), ShowBytes(needed));
      continue;
    }
    hope |= !note.stopped;
    if (!note.text.empty()) reason += "; " + note.text;
  }
  status.set_reason(Printable(reason));
  status.set_blocked(!hope);
}

v1::PoolList StatusWriter::Pools() const {
  v1::PoolList list;
  for (const auto& [id, pool] : board_.pools) {
    v1::PoolStatus& status = *list.add_pools();
    status.set_name(pool.info.name());
    status.set_ranks(pool.Ranks());
    status.set_threads(pool.info.threads());
    status.set_instruction_set(pool.info.instruction_set());
    for (const v1::PoolInfo::Node& node : pool.info.nodes()) {
      status.set_memory_bytes(status.memory_bytes() + node.memory_bytes());
    }
    status.set_state(pool.draining ? "draining" : pool.lease ? "busy" : "idle");
    if (pool.lease) status.set_job(std::to_string(pool.lease->job->id()));
    status.set_shots_done(pool.shots_done);
    if (pool.recent_seconds > 0) {
      status.set_shots_per_minute(60 * pool.recent_shots / pool.recent_seconds);
    }
    if (pool.end) status.set_seconds_left(std::max(0.0, *pool.end - board_.now));
  }
  std::sort(list.mutable_pools()->pointer_begin(), list.mutable_pools()->pointer_end(),
            [](const auto* a, const auto* b) { return a->name() < b->name(); });
  std::set<std::string> warned;  // Pools that were started alike have the same warnings.
  for (const auto& [id, pool] : board_.pools) {
    for (const v1::SiteCheck& check : pool.info.checks()) {
      if (check.level() == kCheckOk || !warned.insert(check.text()).second) continue;
      list.add_notes(
          OneLine(fmt::format("Pool {}: {} {}", pool.info.name(), check.text(), check.cure())));
    }
    for (const auto& [number, job] : board_.jobs) {
      if (pool.lease || !job->Runnable() || pool.MissingCapabilities(*job).empty()) continue;
      list.add_notes(Printable(fmt::format("Job {}: {}", number, DescribeLack(pool, *job))));
      break;
    }
  }
  for (const auto& [launcher, note] : board_.launch_notes) {
    if (!note.text.empty()) list.add_notes(Printable(note.text));
  }
  return list;
}

}  // namespace fwi
