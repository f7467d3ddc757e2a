#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "fwi/v1/site_service.pb.h"
#include "server/scheduler/board.h"
#include "server/scheduler/job_steps.h"
#include "server/scheduler/pool_desk.h"
#include "server/scheduler/problem_desk.h"
#include "server/store/store.h"

namespace fwi {

/// What a launcher needs to know in order to start pools.
struct Demand {
  /// Some job could use such a pool.
  bool any = false;
  /// Ranks that could be kept busy, beyond those connected.
  int ranks = 0;
  std::uint64_t wakeups = 0;
};

/// The queue of jobs and the pools that work on it. Every method may be called from any thread.
/// Those that change a job have saved the change when they return.
class Scheduler {
 public:
  /// Queues every stored job that has not ended.
  Scheduler(Store& store, const SchedulerConfig& config);
  ~Scheduler();

  /// Queues a job that is in the store.
  v1::JobStatus Add(JobId id, std::shared_ptr<const JobPlan> plan);
  v1::JobStatus Cancel(JobId id, const std::string& user);
  v1::JobStatus Pause(JobId id, const std::string& user);
  v1::JobStatus Resume(JobId id);
  v1::JobStatus Remove(JobId id);

  v1::JobRecord Record(JobId id);
  v1::JobStatus Status(JobId id);
  /// Answers once the job's revision differs, or after `seconds`.
  void Watch(JobId id, std::uint64_t revision, double seconds, Waiter<v1::JobStatus> waiter);
  v1::JobList List(int finished);
  v1::LogLines Log(JobId id, std::int64_t after);
  v1::PoolList Pools();
  v1::PoolChecks CheckPools();

  PoolDesk& pool_desk() { return pool_desk_; }
  ProblemDesk& problem_desk() { return problem_desk_; }

  /// For pools whose nodes have this much memory; 0 when that is not known.
  Demand DemandFor(std::uint64_t node_memory);
  void SetLaunchNote(const std::string& launcher, const LaunchNote& note);
  /// Adds a line to the log of every job that is waiting to run.
  void Announce(const std::string& text);
  /// Whether a pool of that allocation has ever connected, and whether one is connected now.
  bool HasJoined(const std::string& allocation);
  bool IsConnected(const std::string& allocation);
  /// Drops the allocation's pool at once. `log_tail` goes to the log of the job that it worked for.
  AllocationEntry EndAllocation(const std::string& allocation, const std::string& log_tail);

  /// To be called a few times a second. Expires pools and waiting calls, and saves changes.
  void Tick();
  /// Drops every waiting call, and hands out no more work.
  void Close();

 private:
  v1::JobStatus Change(JobId id, const std::function<void(Board&, JobEntry&)>& change);
  void DoHousekeeping();

  Store& store_;
  SharedBoard board_;
  JobSteps steps_;
  PoolDesk pool_desk_;
  ProblemDesk problem_desk_{board_, steps_};
  double last_tick_ = 0;
  double next_housekeeping_ = 0;
  double next_sweep_ = 0;
  std::string housekeeping_error_;
  std::atomic<bool> housekeeping_ = false;
  Executor housekeeper_{1};
};

}  // namespace fwi
