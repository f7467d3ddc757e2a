#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "server/scheduler/scheduler.h"

namespace fwi {

/// Starts pools for a scheduler.
class Launcher {
 public:
  virtual ~Launcher() = default;

  /// To be called a few times a second, from a thread that may block.
  virtual void Tick() = 0;
};

/// Keeps pools running on this machine. They end with the launcher, or with the process.
std::unique_ptr<Launcher> MakeLocalLauncher(const LocalConfig& config, const Store& store,
                                            Scheduler& scheduler);

/// Submits pools to Slurm while work waits. They outlive the server, which finds them again.
std::unique_ptr<Launcher> MakeSlurmLauncher(const SlurmConfig& config, Store& store,
                                            Scheduler& scheduler);

/// Times how long a pool's processes have run without a connection to the scheduler. mpirun can
/// hang after a rank has died, and would then hold its cores and its place among the pools.
class AbsenceTimer {
 public:
  /// True each time that the pool has been absent for another `limit_seconds` on end.
  bool RunsOut(bool absent, double now, double limit_seconds);

 private:
  std::optional<double> absent_since_;
};

/// Spaces out the attempts after failures, and ends them after too many in a row.
class Backoff {
 public:
  Backoff(double first_seconds, int most_failures)
      : first_seconds_(first_seconds), most_failures_(most_failures) {}

  void Fail(const std::string& reason, double now);
  void Reset() { failures_ = 0; }
  /// Starts afresh if it had stopped and somebody has submitted or resumed a job since.
  void Wake(std::uint64_t wakeups);

  bool stopped() const { return failures_ >= most_failures_; }
  bool Allows(double now) const { return failures_ == 0 || (!stopped() && now >= next_); }
  /// Its text is empty when the last attempt did not fail.
  LaunchNote Describe() const;

 private:
  double first_seconds_;
  int most_failures_;
  /// In a row.
  int failures_ = 0;
  std::uint64_t all_failures_ = 0;
  double next_ = 0;
  std::uint64_t wakeups_ = 0;
  std::string reason_;
};

}  // namespace fwi
