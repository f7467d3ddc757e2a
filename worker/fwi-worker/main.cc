#include <unistd.h>

#include <cmath>
#include <cstdlib>

#include "common/base/clock.h"
#include "common/base/error.h"
#include "common/cli/command_line.h"
#include "common/process/environment.h"
#include "common/process/machine.h"
#include "common/process/stop_signal.h"
#include "common/rpc/access.h"
#include "common/rpc/rpc_error.h"
#include "worker/pool/pool.h"
#include "worker/wave/trial_shot.h"

namespace fwi {
namespace {

struct Flags {
  std::string access = DefaultStateDirectory() / "worker-access.toml";
  std::optional<int> threads;
  std::optional<double> memory_gb;
  std::string name;
  std::string allocation;
  std::string time_left;
  std::optional<double> idle_exit;
  std::optional<double> connect_timeout;
  std::optional<double> rank_timeout;
  bool exit_with_stdin = false;
  std::string time_trial;
};

PoolOptions OptionsOf(const Flags& flags) {
  PoolOptions options{.access_file = flags.access,
                      .threads = flags.threads.value_or(1),
                      .memory_bytes = UsableMemory(),
                      .name = flags.name,
                      .allocation = flags.allocation,
                      .idle_seconds = flags.idle_exit};
  if (options.threads > 1024) throw InputError("--threads can be 1024 at most.");
  if (flags.memory_gb) options.memory_bytes = std::llround(std::min(*flags.memory_gb, 1e6) * 1e9);
  if (flags.connect_timeout) options.connect_seconds = *flags.connect_timeout;
  if (flags.rank_timeout) options.rank_timeout_seconds = *flags.rank_timeout;
  if (const auto seconds = ParseTimeLeft(flags.time_left)) options.end = SteadyTime() + *seconds;
  if (const char* job = std::getenv("SLURM_JOB_ID"); job != nullptr && flags.allocation.empty()) {
    options.allocation = job;
    if (options.name.empty()) options.name = fmt::format("slurm-{}@{}", job, HostName());
  }
  return options;
}

/// Under srun without PMI, or under another MPI's mpirun, every task believes that it is alone.
void ShareNodeWithOtherTasks(PoolOptions& options) {
  options.separate_tasks = TasksOnNode(OwnEnvironment());
  if (options.separate_tasks == 1) return;
  options.memory_bytes /= options.separate_tasks;
  if (!options.name.empty()) options.name += fmt::format(":{}", getpid());
}

int Work(const Flags& flags) {
  if (!flags.time_trial.empty()) {
    fmt::print("{}\n", MeasureCoreShare(TimeTrial::FromText(flags.time_trial)));
    return kExitDone;
  }
  PoolOptions options = OptionsOf(flags);
  const Communicator world;
  if (world.size() == 1) ShareNodeWithOtherTasks(options);
  CatchStopSignals();
  // mpirun passes its own standard input to rank 0 alone.
  if (flags.exit_with_stdin && world.rank() == 0) StopWithStandardInput(2);
  try {
    RunPool(world, options);
    return kExitDone;
  } catch (const RpcError&) {
    return ReportException();
  } catch (const InputError&) {
    return ReportException();
  } catch (const std::exception&) {
    world.Abort(ReportException());
  }
}

}  // namespace
}  // namespace fwi

int main(int argc, char** argv) {
  fwi::Flags flags;
  return fwi::Command("fwi-worker", "A pool of ranks that runs shots for fwid.", FWI_VERSION)
      .Option("--access", flags.access, "The worker's access file (default: " + flags.access + ")")
      .Option("--threads", flags.threads, 1, "OpenMP threads in each rank (default: 1)")
      .Option("--memory-gb", flags.memory_gb, "For the ranks of each node (default: its limit)")
      .Option("--time-left", flags.time_left, "Of the allocation, as [D-]HH:MM:SS or seconds")
      .Option("--idle-exit", flags.idle_exit, "Leave after so many seconds without work")
      .Option("--connect-timeout", flags.connect_timeout,
              "Seconds to wait for fwid at first (default: 120)")
      .Option("--rank-timeout", flags.rank_timeout,
              "Seconds after which a silent rank ends the pool (default: 1800)")
      .Option("--name", flags.name, "For `fwictl pools` (default: host and process)")
      .Option("--allocation", flags.allocation, "The batch job's id (default: $SLURM_JOB_ID)")
      .Flag("--exit-with-stdin", flags.exit_with_stdin, "Stop when standard input closes")
      .Option("--time-trial", flags.time_trial, "Time a small shot for `fwictl check`, and end")
      .Example("mpirun -n 16 --bind-to none fwi-worker --access state/worker-access.toml")
      .Action([&] { return fwi::Work(flags); })
      .Run(argc, argv);
}
