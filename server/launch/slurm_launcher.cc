#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include "common/base/clock.h"
#include "common/display/display.h"
#include "common/log/log.h"
#include "common/process/child_process.h"
#include "server/launch/launcher.h"
#include "server/launch/slurm_commands.h"

namespace fwi {
namespace {

constexpr const char* kDefaultScript =
#include "default_script.inc"
    ;
constexpr std::size_t kLogsKept = 100;
/// The database's list of other clusters that hold allocations of ours.
constexpr const char* kClustersSetting = "slurm_clusters";

/// Slurm expands % anywhere in the path of the output.
std::string WithoutPatterns(const std::string& path) {
  std::string escaped;
  for (const char c : path) escaped.append(c == '%' ? 2 : 1, c);
  return escaped;
}

/// Slurm's queue is the only record of our allocations: they all bear one name, made from the
/// server's id. Nothing is ever written into the script; the pool's command is its arguments.
class SlurmLauncher : public Launcher {
 public:
  SlurmLauncher(const SlurmConfig& config, Store& store, Scheduler& scheduler)
      : config_(config),
        root_(store.directory.root()),
        database_(store.database),
        slurm_("otfwi-" + store.id),
        scheduler_(scheduler),
        backoff_(config.poll_seconds, config.max_failures) {
    std::filesystem::create_directories(root_ / "pools");
    if (config_.script.empty()) {
      config_.script = root_ / "automatic-pool.sbatch";
      WritePrivateFile(config_.script, kDefaultScript);
    }
    std::istringstream names(database_.Setting(kClustersSetting));
    for (std::string name; names >> name;) clusters_.insert(name);
    Tell();
  }

  void Tick() override {
    const Demand demand = scheduler_.DemandFor(node_memory_);
    backoff_.Wake(demand.wakeups);
    // squeue loads the whole cluster's controller, so it is asked only when there is a reason.
    const bool wanted = demand.ranks > 0 && backoff_.Allows(SteadyTime());
    if (SteadyTime() >= next_poll_ && (wanted || !queue_.empty() || next_poll_ == 0)) {
      next_poll_ = SteadyTime() + config_.poll_seconds;
      if (Poll()) {
        CancelAbsentPools();
        Adjust(scheduler_.DemandFor(node_memory_));
      }
      RememberClusters();
    }
    Tell();
  }

 private:
  struct Allocation : SlurmJob {
    /// squeue has shown it at least once.
    bool listed = false;
    /// It was cancelled while pending, because no job needed it.
    bool withdrawn = false;
    AbsenceTimer absence;
  };

  bool Poll() {
    SlurmJobs listed;
    trouble_.clear();
    for (const std::string& cluster : clusters_) {
      if (std::optional<SlurmJobs> jobs = slurm_.List(cluster)) {
        listed.merge(*jobs);
      } else if (cluster.empty() || HasAllocationsOn(cluster)) {
        trouble_ = "cannot ask Slurm: " + slurm_.error();
        ++failed_polls_;
        return false;
      } else {
        // That cluster may no longer exist. If it does, the next submission to it adds it to the
        // list again.
        LogWarning("Cannot ask the cluster {} for earlier allocations: {}", cluster,
                   slurm_.error());
      }
    }
    std::map<std::string, Allocation> before = std::exchange(queue_, {});
    for (const auto& [id, job] : listed) {
      Allocation& allocation = queue_[id];
      if (const auto known = before.extract(id)) allocation = known.mapped();
      static_cast<SlurmJob&>(allocation) = job;
      allocation.listed = true;
    }
    for (const auto& [id, allocation] : before) HandleExit(id, allocation);
    return true;
  }

  bool HasAllocationsOn(const std::string& cluster) const {
    return std::ranges::any_of(queue_,
                               [&](const auto& entry) { return entry.second.cluster == cluster; });
  }

  void RememberClusters() {
    if (!trouble_.empty()) return;
    clusters_ = {""};
    for (const auto& [id, allocation] : queue_) clusters_.insert(allocation.cluster);
    std::string names;
    for (const std::string& name : clusters_) names += (names.empty() ? "" : " ") + name;
    database_.SetSetting(kClustersSetting, names);
  }

  void HandleExit(const std::string& id, const Allocation& allocation) {
    // squeue never listed it: it ended at once, or the site hides it. Cancel it, since it is no
    // longer counted against max_pools.
    if (!allocation.listed) slurm_.Cancel(id, allocation.cluster, /*only_if_pending=*/false);
    const std::string log_tail = ReadTail(root_ / "pools" / ("slurm-" + id + ".log"));
    const AllocationEntry ended = scheduler_.EndAllocation(id, log_tail);
    LogInfo("Slurm job {} has ended", id);
    if (ended.worked) return backoff_.Reset();
    // A pool that ends without working is a failure only if there was work for it.
    if (allocation.withdrawn || (ended.joined && scheduler_.DemandFor(node_memory_).ranks == 0))
      return;
    Fail(fmt::format(
        "Slurm job {} ended {}{}{}", id,
        ended.joined ? "without the time or memory for a shot" : "before its pool connected",
        log_tail.empty() ? "" : ": ", log_tail));
  }

  /// A site's script may hide SLURM_JOB_ID from its pool, as a container does. A pool that names
  /// no allocation may therefore belong to any that has never been named.
  bool MayBeConnected(const std::string& id) const {
    return scheduler_.IsConnected(id) || (!scheduler_.HasJoined(id) && scheduler_.IsConnected(""));
  }

  void CancelAbsentPools() {
    for (auto& [id, allocation] : queue_) {
      // A job counts as running while the site's prolog still holds its script back.
      const bool started = allocation.state == "RUNNING" && allocation.reason != "Prolog";
      const bool absent = started && !MayBeConnected(id);
      if (!allocation.absence.RunsOut(absent, SteadyTime(), config_.connect_seconds)) continue;
      scheduler_.Announce(fmt::format(
          "Slurm job {} has run for {} with no pool connected, so fwid cancels it. If pools take "
          "longer to start, raise slurm.connect_seconds.",
          id, ShowDuration(config_.connect_seconds)));
      slurm_.Cancel(id, allocation.cluster, /*only_if_pending=*/false);
    }
  }

  void Adjust(const Demand& demand) {
    const std::int64_t ranks = std::int64_t{config_.nodes} * config_.ranks_per_node;
    std::int64_t missing = demand.ranks;
    for (auto& [id, allocation] : queue_) {
      if (allocation.state == "PENDING" && !demand.any) {
        allocation.withdrawn = slurm_.Cancel(id, allocation.cluster, /*only_if_pending=*/true);
      } else if (allocation.state != "COMPLETING" && !scheduler_.HasJoined(id)) {
        missing -= ranks;
      }
    }
    for (; missing > 0 && std::ssize(queue_) < config_.max_pools; missing -= ranks) {
      if (!backoff_.Allows(SteadyTime())) break;
      Submit();
      RememberClusters();
    }
  }

  void Submit() {
    std::vector<std::string> options{fmt::format("--nodes={}", config_.nodes),
                                     fmt::format("--ntasks-per-node={}", config_.ranks_per_node),
                                     fmt::format("--cpus-per-task={}", config_.threads),
                                     fmt::format("--time={}", config_.wall_minutes)};
    if (node_memory_ > 0) options.push_back(fmt::format("--mem={}M", (node_memory_ >> 20) + 1));
    options.insert(options.end(), config_.options.begin(), config_.options.end());
    options.insert(options.end(),
                   {"--no-requeue", "--chdir=" + (root_ / "pools").string(),
                    "--output=" + WithoutPatterns(root_ / "pools") + "/slurm-%j.log"});
    const auto submitted = slurm_.Submit(
        options, {config_.script, SiblingProgram("fwi-worker"), "--access",
                  root_ / "worker-access.toml", "--threads", std::to_string(config_.threads),
                  "--idle-exit", fmt::format("{}", config_.idle_seconds)});
    if (!submitted) return Fail(slurm_.error());
    const auto& [id, job] = *submitted;
    LogInfo("Submitted Slurm job {}", id);
    queue_[id] = {job};
    DeleteOldLogs();
  }

  void DeleteOldLogs() const {
    std::multimap<std::filesystem::file_time_type, std::filesystem::path> logs;
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator(root_ / "pools", ignored)) {
      if (!entry.path().filename().string().starts_with("slurm-")) continue;
      logs.emplace(entry.last_write_time(ignored), entry.path());
    }
    while (logs.size() > kLogsKept + queue_.size()) {
      std::filesystem::remove(logs.extract(logs.begin()).mapped(), ignored);
    }
  }

  void Fail(const std::string& reason) {
    backoff_.Fail(reason, SteadyTime());
    scheduler_.Announce(reason);
  }

  void Tell() {
    LaunchNote note = backoff_.Describe();
    note.stopped &= queue_.empty();
    note.node_memory = node_memory_;
    note.failures += failed_polls_;
    if (!trouble_.empty()) note.failure = note.text = trouble_;
    std::string& text = note.text;
    int shown = 0;
    for (const auto& [id, allocation] : queue_) {
      if (scheduler_.HasJoined(id) || ++shown > 3) continue;
      text +=
          fmt::format("{}Slurm job {} is {}", text.empty() ? "" : "; ", id,
                      allocation.state == "PENDING" ? "pending (" + allocation.reason + ")"
                                                    : allocation.state + ", and has not connected");
    }
    scheduler_.SetLaunchNote("Slurm", note);
  }

  SlurmConfig config_;
  std::filesystem::path root_;
  Database& database_;
  SlurmCommands slurm_;
  Scheduler& scheduler_;
  Backoff backoff_;
  std::uint64_t node_memory_ = static_cast<std::uint64_t>(config_.memory_gb * 1e9);
  std::map<std::string, Allocation> queue_;
  /// Those to ask for our allocations. The empty name is this machine's own.
  std::set<std::string> clusters_{""};
  double next_poll_ = 0;
  std::uint64_t failed_polls_ = 0;
  std::string trouble_;
};

}  // namespace

std::unique_ptr<Launcher> MakeSlurmLauncher(const SlurmConfig& config, Store& store,
                                            Scheduler& scheduler) {
  return std::make_unique<SlurmLauncher>(config, store, scheduler);
}

}  // namespace fwi
