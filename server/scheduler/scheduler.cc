#include "server/scheduler/scheduler.h"

#include <malloc.h>

#include <algorithm>
#include <future>

#include "common/base/clock.h"
#include "common/display/display.h"
#include "common/log/log.h"
#include "common/process/machine.h"
#include "common/rpc/rpc_error.h"
#include "server/scheduler/dispatch.h"
#include "server/scheduler/status.h"

namespace fwi {
namespace {

constexpr double kHourSeconds = 3600;
constexpr double kDaySeconds = 24 * kHourSeconds;
/// A job with no partly computed evaluation is unloaded after this long without a pool.
constexpr double kIdleJobSeconds = 120;
/// A pool whose connection has closed is very likely dead, and gets this long to show otherwise.
constexpr double kReconnectSeconds = 5;
/// The longest that a Watch call waits for a change.
constexpr double kLongestWatchSeconds = 60;
/// A longer gap between two ticks means that the server was suspended or overloaded.
constexpr double kLongestTickSeconds = 1;
constexpr double kHousekeepingSeconds = 10;

[[noreturn]] void RefuseInState(const JobEntry& job, std::string_view cure) {
  throw RpcError(RpcCode::kFailedPrecondition,
                 fmt::format("Job {} is {}{}.", job.id(), StateName(job.record.state()), cure));
}

void ExpirePools(Board& board) {
  for (auto next = board.pools.begin(); next != board.pools.end();) {
    PoolEntry& pool = (next++)->second;
    if (pool.heartbeat && pool.heartbeat->abandoned()) {
      pool.deadline = std::min(pool.deadline, board.now + kReconnectSeconds);
    }
    if (pool.heartbeat && pool.heartbeat->Due(board.now)) board.Answer(pool.heartbeat);
    if (pool.asking && pool.asking->Due(board.now)) board.Answer(pool.asking);
    if (board.now > pool.deadline) board.DropPool(pool, "stopped answering");
  }
}

/// Answers the job's watchers whose time is up, and unloads the job if it is idle or has ended.
void TickJob(Board& board, JobEntry& job) {
  const auto due = std::ranges::partition(
      job.watchers, [&](const auto& watcher) { return !watcher.Due(board.now); });
  if (!due.empty()) {
    board.outbox.emplace_back(
        [status = StatusWriter(board).Of(job), watchers = std::vector(due.begin(), due.end())] {
          for (const Waiter<v1::JobStatus>& watcher : watchers) watcher.answer(status);
        });
    job.watchers.erase(due.begin(), due.end());
  }
  // A job that is advancing saves its step first. A paused one keeps its part of an evaluation.
  if ((!job.driver && !job.plan) || job.phase == JobEntry::Phase::kAdvancing) return;
  const bool idle = job.phase != JobEntry::Phase::kLoading &&
                    job.phase != JobEntry::Phase::kWaiting && job.leases == 0 &&
                    board.now > std::max(job.since + kIdleJobSeconds, job.keep_until);
  if (HasEnded(job.record) || ((idle || !job.Runnable()) && job.ledger.counted() == 0)) {
    board.Unload(job);
  }
}

}  // namespace

Scheduler::Scheduler(Store& store, const SchedulerConfig& config)
    : store_(store),
      board_(config),
      steps_(store, board_, std::min(config.step_threads, UsableCores())),
      pool_desk_(board_, steps_, config, store.directory.root()) {
  for (const v1::JobRecord& record : store.jobs.List(0)) {
    const std::filesystem::path results = store.directory.JobFolder(record.id()) / "results";
    try {
      if (std::filesystem::exists(results)) DeleteUnfinished(results);
    } catch (const std::filesystem::filesystem_error& error) {
      LogWarning("Cannot tidy job {}: {}", record.id(), error.what());
    }
    board_.Lock()->AddJob(record);
  }
}

Scheduler::~Scheduler() { Close(); }

void Scheduler::Close() {
  const SharedBoard::Guard board = board_.Lock();
  board->closed = true;
  for (auto& [id, pool] : board->pools) {
    pool.asking.reset();
    pool.heartbeat.reset();
  }
  for (auto& [id, job] : board->jobs) job->watchers.clear();
}

v1::JobStatus Scheduler::Add(JobId id, std::shared_ptr<const JobPlan> plan) {
  const std::lock_guard saving(steps_.saving());
  const v1::JobRecord record = Record(id);
  const SharedBoard::Guard board = board_.Lock();
  int in_memory = 0;
  double bytes = 0;
  for (const auto& [other_id, other] : board->jobs) {
    if (!other->driver && !other->plan) continue;
    ++in_memory;
    bytes += static_cast<double>(other->record.server_bytes());
  }
  JobEntry& job = board->AddJob(record);
  if (job.problem) job.problem->start = plan;
  if (in_memory < board->config.active_jobs && board->FitsInMemory(job, bytes))
    job.plan = std::move(plan);
  ++board->wakeups;
  steps_.Dispatch(*board);
  return StatusWriter(*board).Of(job);
}

v1::JobStatus Scheduler::Change(JobId id, const std::function<void(Board&, JobEntry&)>& change) {
  std::unique_lock saving(steps_.saving());
  const v1::JobRecord record = Record(id);
  v1::JobStatus status;
  {
    const SharedBoard::Guard board = board_.Lock();
    JobEntry& job = board->AddJob(record);
    if (job.removed) ThrowNoSuchJob(std::to_string(id));
    change(*board, job);
    steps_.Dispatch(*board);
    status = StatusWriter(*board).Of(job);
  }
  steps_.Flush();
  saving.unlock();
  store_.database.Sync();
  return status;
}

v1::JobStatus Scheduler::Cancel(JobId id, const std::string& user) {
  return Change(id, [&](Board& board, JobEntry& job) {
    if (job.record.state() == v1::JobRecord::CANCELLED) return;
    if (HasEnded(job.record)) RefuseInState(job, ", so there is nothing to cancel");
    board.SetState(job, v1::JobRecord::CANCELLED, "cancelled by " + user);
  });
}

v1::JobStatus Scheduler::Pause(JobId id, const std::string& user) {
  return Change(id, [&](Board& board, JobEntry& job) {
    if (HasEnded(job.record)) RefuseInState(job, ", so there is nothing to pause");
    if (job.Runnable()) board.SetState(job, v1::JobRecord::PAUSED, "paused by " + user);
  });
}

v1::JobStatus Scheduler::Resume(JobId id) {
  return Change(id, [&](Board& board, JobEntry& job) {
    if (job.record.state() == v1::JobRecord::DONE)
      RefuseInState(job, ", so there is nothing to resume");
    if (!job.Runnable()) board.SetState(job, v1::JobRecord::QUEUED, "");
    job.pace.cost_ratio.reset();
    ++board.wakeups;
    for (auto& [launcher, note] : board.launch_notes) note.stopped = false;
  });
}

v1::JobStatus Scheduler::Remove(JobId id) {
  const auto erase = std::make_shared<std::packaged_task<void()>>([this, id] {
    try {
      // The files go first: that works on a full disk, and after a crash the job can be removed
      // again.
      std::filesystem::remove_all(store_.directory.JobFolder(id));
      const std::lock_guard saving(steps_.saving());
      store_.jobs.Remove(id);
      board_.Lock()->jobs.erase(id);
    } catch (const std::exception&) {
      board_.Lock()->jobs.at(id)->removed = false;
      throw;
    }
  });
  std::future<void> erased = erase->get_future();
  v1::JobStatus status;
  {
    const std::lock_guard saving(steps_.saving());
    const v1::JobRecord record = Record(id);
    const SharedBoard::Guard board = board_.Lock();
    JobEntry& job = board->AddJob(record);
    if (job.removed) ThrowNoSuchJob(std::to_string(id));
    if (job.Runnable()) RefuseInState(job, fmt::format(". Stop it first: fwictl cancel {}", id));
    if (!HasEnded(job.record)) board->SetState(job, v1::JobRecord::CANCELLED, "removed");
    job.removed = true;
    board->Unload(job);
    steps_.Post(job, [erase] { (*erase)(); });
    status = StatusOf(job.record);
  }
  erased.get();
  store_.database.Sync();
  // Recent uploads are kept: they may be for a job that the user is about to submit.
  store_.uploads.Sweep(std::max(status.submitted(), WallTime() - kHourSeconds), status.user());
  return status;
}

v1::JobRecord Scheduler::Record(JobId id) {
  {
    const SharedBoard::Guard board = board_.Lock();
    if (const auto found = board->jobs.find(id); found != board->jobs.end()) {
      return found->second->record;
    }
  }
  return store_.jobs.Record(id);
}

v1::JobStatus Scheduler::Status(JobId id) {
  v1::JobStatus status;
  Watch(id, 0, 0, {.answer = [&](const v1::JobStatus& now) { status = now; }});
  return status;
}

void Scheduler::Watch(JobId id, std::uint64_t revision, double seconds,
                      Waiter<v1::JobStatus> waiter) {
  {
    const SharedBoard::Guard board = board_.Lock();
    if (const auto found = board->jobs.find(id); found != board->jobs.end()) {
      JobEntry& job = *found->second;
      waiter.deadline = board->now + std::min(seconds, kLongestWatchSeconds);
      std::optional held(std::move(waiter));
      if (seconds > 0 && job.revision == revision && !HasEnded(job.record)) {
        if (!board->closed) job.watchers.push_back(std::move(*held));
      } else {
        board->Answer(held, StatusWriter(*board).Of(job));
      }
      return;
    }
  }
  waiter.answer(StatusOf(store_.jobs.Record(id)));  // NOLINT(bugprone-use-after-move): it returned.
}

v1::JobList Scheduler::List(int finished) {
  std::map<JobId, v1::JobStatus> statuses;
  {
    const SharedBoard::Guard board = board_.Lock();
    const StatusWriter writer(*board);
    for (const auto& [id, job] : board->jobs) statuses[id] = writer.Of(*job);
  }
  if (finished > 0) {
    for (const v1::JobRecord& record : store_.jobs.List(finished)) {
      if (!statuses.contains(record.id())) statuses[record.id()] = StatusOf(record);
    }
  }
  auto surplus = std::ranges::count_if(
                     statuses, [](const auto& entry) { return entry.second.has_finished(); }) -
                 std::max(finished, 0);
  v1::JobList list;
  for (auto& [id, status] : statuses) {
    if (status.has_finished() && surplus-- > 0) continue;
    status.clear_warnings();
    *list.add_jobs() = std::move(status);
  }
  return list;
}

v1::LogLines Scheduler::Log(JobId id, std::int64_t after) {
  Record(id);
  try {
    steps_.Flush();
  } catch (const std::system_error& error) {
    if (!IsDiskFull(error)) throw;
  }
  return store_.jobs.Log(id, after);
}

v1::PoolList Scheduler::Pools() { return StatusWriter(*board_.Lock()).Pools(); }

v1::PoolChecks Scheduler::CheckPools() {
  const SharedBoard::Guard board = board_.Lock();
  v1::PoolChecks list;
  for (const auto& [id, pool] : board->pools) {
    v1::PoolChecks::Pool& entry = *list.add_pools();
    entry.set_name(pool.info.name());
    entry.set_ranks(pool.Ranks());
    entry.set_instruction_set(pool.info.instruction_set());
    *entry.mutable_checks() = pool.info.checks();
  }
  for (const auto& [launcher, note] : board->launch_notes) {
    list.set_launch_failures(list.launch_failures() + note.failures);
    if (!note.failure.empty()) list.set_launch_failure(Printable(note.failure));
  }
  return list;
}

Demand Scheduler::DemandFor(std::uint64_t node_memory) {
  const SharedBoard::Guard board = board_.Lock();
  std::int64_t shots = 0;
  std::vector<const JobEntry*> wanting;
  bool starved = false;
  for (const auto& [id, job] : board->jobs) {
    const std::uint64_t bytes = job->record.rank_bytes() + job->record.array_bytes();
    if (!job->Runnable() || !board->FitsInMemory(*job) || (node_memory > 0 && bytes > node_memory))
      continue;
    if (job->AwaitsModel() && board->now > job->since + kIdleJobSeconds) continue;
    shots += job->record.shots();
    wanting.push_back(job.get());
    starved |= std::ranges::none_of(board->pools, [&](const auto& entry) {
      return !entry.second.draining && entry.second.RanksFor(*job) > 0;
    });
  }
  std::int64_t missing = shots;
  for (const auto& [id, pool] : board->pools) {
    // A pool supplies no more ranks than there are shots that it can run.
    int ranks = 0;
    std::int64_t runnable = 0;
    for (const JobEntry* job : wanting) {
      const int fitting = pool.draining ? 0 : pool.RanksFor(*job);
      ranks = std::max(ranks, fitting);
      if (fitting > 0) runnable += job->record.shots();
    }
    missing -= std::min<std::int64_t>(ranks, runnable);
  }
  return {.any = shots > 0,
          .ranks = static_cast<int>(std::clamp<std::int64_t>(missing, starved ? 1 : 0, 1 << 30)),
          .wakeups = board->wakeups};
}

void Scheduler::SetLaunchNote(const std::string& launcher, const LaunchNote& note) {
  board_.Lock()->launch_notes[launcher] = note;
}

void Scheduler::Announce(const std::string& text) {
  LogWarning("{}", text);
  const SharedBoard::Guard board = board_.Lock();
  for (const auto& [id, job] : board->jobs) {
    if (job->Runnable() && job->leases == 0) board->unsaved_lines.push_back({id, WallTime(), text});
  }
}

bool Scheduler::HasJoined(const std::string& allocation) {
  return board_.Lock()->allocations.contains(allocation);
}

bool Scheduler::IsConnected(const std::string& allocation) {
  return std::ranges::any_of(board_.Lock()->pools, [&](const auto& entry) {
    return entry.second.info.allocation() == allocation;
  });
}

AllocationEntry Scheduler::EndAllocation(const std::string& allocation,
                                         const std::string& log_tail) {
  const SharedBoard::Guard board = board_.Lock();
  const auto found = board->allocations.find(allocation);
  if (found == board->allocations.end()) return {};
  for (auto next = board->pools.begin(); next != board->pools.end();) {
    PoolEntry& pool = (next++)->second;
    if (pool.info.allocation() == allocation) board->DropPool(pool, "ended unexpectedly");
  }
  const AllocationEntry entry = board->allocations.extract(found).mapped();
  if (entry.disturbed_job != 0 && !log_tail.empty()) {
    board->LogForJob(entry.disturbed_job, "The last output of that pool:\n" + log_tail);
  }
  steps_.Dispatch(*board);
  return entry;
}

void Scheduler::Tick() {
  const SharedBoard::Guard board = board_.Lock();
  // If the server itself was stalled, the pools' deadlines are extended by that time.
  const double gap = board->now - std::exchange(last_tick_, board->now);
  if (gap > kLongestTickSeconds) {
    for (auto& [id, pool] : board->pools) {
      pool.deadline = std::min(pool.deadline + gap, board->now + board->config.lease_seconds);
    }
  }
  ExpirePools(*board);
  bool unsaved = !board->unsaved_lines.empty();
  for (const auto& [id, job] : board->jobs) {
    TickJob(*board, *job);
    unsaved |= job->dirty || HasEnded(job->record);
  }
  steps_.Dispatch(*board);
  DuplicateStragglers(*board);
  if (housekeeping_ || (!unsaved && board->now < next_housekeeping_)) return;
  housekeeping_ = true;
  housekeeper_.Post([this] { DoHousekeeping(); });
}

void Scheduler::DoHousekeeping() {
  const double now = SteadyTime();
  try {
    steps_.Flush();
    store_.database.Sync();
    if (now >= next_housekeeping_) {
      next_housekeeping_ = now + kHousekeepingSeconds;
      store_.directory.HoldReserve();
      for (const JobId id : problem_desk_.Abandoned()) {
        Cancel(id, "fwid, because its client has gone");
        Remove(id);
      }
      malloc_trim(0);
    }
    if (now >= next_sweep_) {
      next_sweep_ = now + kHourSeconds;
      store_.uploads.Sweep(WallTime() - kDaySeconds);
      std::erase_if(board_.Lock()->allocations,
                    [&](const auto& entry) { return now - entry.second.seen > kDaySeconds; });
    }
    housekeeping_error_.clear();
  } catch (const std::exception& error) {
    if (std::exchange(housekeeping_error_, error.what()) != error.what()) {
      LogWarning("Cannot save, and will keep trying: {}", error.what());
    }
  }
  housekeeping_ = false;
}

}  // namespace fwi
