#include <fcntl.h>
#include <unistd.h>

#include <vector>

#include "common/base/clock.h"
#include "common/display/display.h"
#include "common/process/child_process.h"
#include "common/process/machine.h"
#include "common/rpc/content_hash.h"
#include "server/launch/launcher.h"

namespace fwi {
namespace {

/// These are variables and not flags, so that other MPIs ignore them and the user can override
/// them.
Environment OneNodeMpiSettings() {
  Environment settings{
      // Shared memory alone: probing for networks and batch systems takes most of a second.
      {"OMPI_MCA_pml", "ob1"},
      {"OMPI_MCA_btl", "self,vader"},
      {"OMPI_MCA_osc", "sm"},
      {"OMPI_MCA_plm", "isolated"},
      {"OMPI_MCA_ras", "^slurm,tm,lsf,gridengine"},
      {"HWLOC_PLUGINS_PATH", "/nonexistent"},
      // Containers forbid reading another process's memory.
      {"OMPI_MCA_btl_vader_single_copy_mechanism", "none"},
      // The machine may be shared, and binding would put all of a rank's threads on one core.
      {"OMPI_MCA_hwloc_base_binding_policy", "none"},
      {"OMPI_MCA_rmaps_base_oversubscribe", "1"},
      {"OMPI_MCA_mpi_yield_when_idle", "1"},
      // Open MPI 5 leaves launching to PRRTE, which has names of its own for these.
      {"PRTE_MCA_ras", "^slurm,pbs,lsf,gridengine"},
      {"PRTE_MCA_hwloc_default_binding_policy", "none"},
      {"PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"},
      // Hydra, the launcher of MPICH and Intel MPI, would spread over a batch job's nodes.
      {"HYDRA_RMK", "user"},
      {"HYDRA_LAUNCHER", "fork"},
      {"I_MPI_HYDRA_BOOTSTRAP", "fork"},
      {"I_MPI_PIN", "off"},
  };
  if (geteuid() == 0) {
    settings["OMPI_ALLOW_RUN_AS_ROOT"] = settings["OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"] = "1";
  }
  return settings;
}

/// fwid may itself be a task of srun or mpirun. Its pool belongs to neither, unless srun starts it.
Environment LocalPoolEnvironment(const std::filesystem::path& mpirun) {
  Environment variables = mpirun.filename() == "srun"
                              ? WithoutRankVariables(OwnEnvironment())
                              : WithoutAllocationVariables(OwnEnvironment());
  variables.merge(OneNodeMpiSettings());
  return variables;
}

class LocalLauncher : public Launcher {
 public:
  LocalLauncher(const LocalConfig& config, const Store& store, Scheduler& scheduler)
      : config_(config),
        root_(store.directory.root()),
        scheduler_(scheduler),
        backoff_(0.5, config.max_failures),
        slots_(config.pools) {
    std::filesystem::create_directories(root_ / "pools");
    Tell();
  }

  ~LocalLauncher() override {
    for (Slot& slot : slots_) {
      if (slot.process) slot.process->Release();
    }
  }

  void Tick() override {
    backoff_.Wake(scheduler_.DemandFor(0).wakeups);
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      Slot& slot = slots_[i];
      const std::filesystem::path log = root_ / "pools" / fmt::format("local-{}.log", i + 1);
      if (slot.process) EndIfAbsent(slot);
      if (slot.process && slot.process->Wait()) HandleExit(slot, log);
      if (!slot.process && backoff_.Allows(SteadyTime())) Start(slot, log);
    }
    Tell();
  }

 private:
  struct Slot {
    std::string allocation;
    std::unique_ptr<ChildProcess> process;
    AbsenceTimer absence;
  };

  void Start(Slot& slot, const std::filesystem::path& log) {
    slot = {.allocation = "local-" + RandomHex(8)};
    std::vector<std::string> command;
    if (config_.ranks > 1) command = {config_.mpirun, "-n", std::to_string(config_.ranks)};
    command.insert(command.end(),
                   {SiblingProgram("fwi-worker"), "--access", root_ / "worker-access.toml",
                    "--threads", std::to_string(config_.threads), "--allocation", slot.allocation,
                    "--memory-gb", fmt::format("{}", memory_ / 1e9), "--exit-with-stdin"});
    try {
      const Descriptor output(log, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND);
      slot.process = std::make_unique<ChildProcess>(command, output, output, environment_);
    } catch (const std::system_error& error) {
      Fail(error.what());
    }
  }

  void EndIfAbsent(Slot& slot) {
    const bool absent = !scheduler_.IsConnected(slot.allocation);
    if (!slot.absence.RunsOut(absent, SteadyTime(), config_.connect_seconds)) return;
    scheduler_.Announce(fmt::format(
        "A local pool has not been connected for {}, so fwid ends it. If pools take longer to "
        "start, raise local.connect_seconds.",
        ShowDuration(config_.connect_seconds)));
    slot.process->End();
  }

  void HandleExit(Slot& slot, const std::filesystem::path& log) {
    const std::string log_tail =
        fmt::format("{}\n(exit status {})", ReadTail(log), *slot.process->Wait());
    slot.process.reset();
    if (scheduler_.EndAllocation(slot.allocation, log_tail).joined) return backoff_.Reset();
    Fail("a local pool ended before it connected: " + log_tail);
  }

  void Fail(const std::string& reason) {
    backoff_.Fail(reason, SteadyTime());
    scheduler_.Announce(reason);
  }

  void Tell() {
    LaunchNote note = backoff_.Describe();
    note.node_memory = memory_;
    scheduler_.SetLaunchNote("local", note);
  }

  LocalConfig config_;
  std::filesystem::path root_;
  Scheduler& scheduler_;
  Backoff backoff_;
  std::vector<Slot> slots_;
  std::uint64_t memory_ = UsableMemory() / config_.pools;
  Environment environment_ = LocalPoolEnvironment(config_.ranks > 1 ? config_.mpirun : "");
};

}  // namespace

std::unique_ptr<Launcher> MakeLocalLauncher(const LocalConfig& config, const Store& store,
                                            Scheduler& scheduler) {
  return std::make_unique<LocalLauncher>(config, store, scheduler);
}

}  // namespace fwi
