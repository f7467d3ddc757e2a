#include <unistd.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "common/base/clock.h"
#include "common/log/log.h"
#include "common/process/child_process.h"
#include "server/launch/launcher.h"

namespace fwi {
namespace {

constexpr const char* kDefaultScript =
#include "default_script.inc"
    ;
constexpr double kCommandSeconds = 120;
constexpr std::size_t kLogsKept = 100;

std::string Trimmed(std::string text) {
  text.erase(text.find_last_not_of(" \n") + 1);
  return text;
}

/// Slurm expands % anywhere in the path of the output.
std::string WithoutPatterns(const std::string& path) {
  std::string escaped;
  for (const char c : path) escaped.append(c == '%' ? 2 : 1, c);
  return escaped;
}

bool IsSlurmId(const std::string& text) {
  return !text.empty() && text.find_first_not_of("0123456789") == text.npos;
}

/// Slurm's queue is the only record of our allocations: they all bear one name, made from the
/// server's id. Nothing is ever written into the script; the pool's command is its arguments.
class SlurmLauncher : public Launcher {
 public:
  SlurmLauncher(const SlurmConfig& config, const Store& store, Scheduler& scheduler)
      : config_(config),
        root_(store.directory.root()),
        name_("otfwi-" + store.id),
        scheduler_(scheduler),
        backoff_(config.poll_seconds, config.max_failures) {
    std::filesystem::create_directories(root_ / "pools");
    if (config_.script.empty()) {
      config_.script = root_ / "automatic-pool.sbatch";
      WritePrivateFile(config_.script, kDefaultScript);
    }
    Tell();
  }

  void Tend() override {
    const Demand demand = scheduler_.DemandFor(node_memory_);
    backoff_.Wake(demand.wakeups);
    // squeue loads the whole cluster's controller, so it is asked only when there is a reason.
    const bool wanted = demand.ranks > 0 && backoff_.Allows(SteadyTime());
    if (SteadyTime() >= next_poll_ && (wanted || !queue_.empty() || next_poll_ == 0)) {
      next_poll_ = SteadyTime() + config_.poll_seconds;
      if (Poll()) Adjust(scheduler_.DemandFor(node_memory_));
    }
    Tell();
  }

 private:
  struct Allocation {
    std::string state = "PENDING";
    std::string reason = "just submitted";
    bool cancelled = false;
  };

  bool Poll() {
    const CommandOutput answer =
        RunCommand({"squeue", "--noheader", "--user=" + std::to_string(getuid()), "--name=" + name_,
                    "--format=%i %T %r"},
                   kCommandSeconds);
    trouble_ = answer.succeeded ? "" : "cannot ask Slurm: " + Trimmed(answer.errors);
    if (!answer.succeeded) return false;
    std::map<std::string, Allocation> before = std::exchange(queue_, {});
    std::istringstream lines(answer.output);
    for (std::string line; std::getline(lines, line);) {
      std::istringstream words(line);
      std::string id;
      Allocation allocation;
      words >> id >> allocation.state >> std::ws;
      std::getline(words, allocation.reason);
      if (!IsSlurmId(id)) continue;
      if (auto known = before.extract(id)) allocation.cancelled = known.mapped().cancelled;
      queue_[id] = allocation;
    }
    for (const auto& [id, allocation] : before) Bury(id, allocation);
    return true;
  }

  void Bury(const std::string& id, const Allocation& allocation) {
    const std::string words = ReadTail(root_ / "pools" / ("slurm-" + id + ".log"));
    const AllocationEntry fate = scheduler_.EndAllocation(id, words);
    LogInfo("Slurm job {} has ended", id);
    if (fate.worked) return backoff_.Reset();
    // A pool that was not needed after all is no failure; one that could not help is.
    if (allocation.cancelled || (fate.joined && scheduler_.DemandFor(node_memory_).ranks == 0))
      return;
    Fail(fmt::format(
        "Slurm job {} ended {}{}{}", id,
        fate.joined ? "without the time or memory for a shot" : "before its pool connected",
        words.empty() ? "" : ": ", words));
  }

  void Adjust(const Demand& demand) {
    const std::int64_t ranks = std::int64_t{config_.nodes} * config_.ranks_per_node;
    std::int64_t missing = demand.ranks;
    for (auto& [id, allocation] : queue_) {
      if (allocation.state == "PENDING" && !demand.any) {
        allocation.cancelled =
            RunCommand({"scancel", "--state=PENDING", id}, kCommandSeconds).succeeded;
      } else if (allocation.state != "COMPLETING" && !scheduler_.HasJoined(id)) {
        missing -= ranks;
      }
    }
    for (; missing > 0 && std::ssize(queue_) < config_.max_pools; missing -= ranks) {
      if (!backoff_.Allows(SteadyTime())) break;
      Submit();
    }
  }

  void Submit() {
    std::vector<std::string> command{"sbatch", fmt::format("--nodes={}", config_.nodes),
                                     fmt::format("--ntasks-per-node={}", config_.ranks_per_node),
                                     fmt::format("--cpus-per-task={}", config_.threads),
                                     fmt::format("--time={}", config_.wall_minutes)};
    if (node_memory_ > 0) command.push_back(fmt::format("--mem={}M", (node_memory_ >> 20) + 1));
    command.insert(command.end(), config_.options.begin(), config_.options.end());
    command.insert(
        command.end(),
        {"--parsable", "--no-requeue", "--job-name=" + name_,
         "--chdir=" + (root_ / "pools").string(),
         "--output=" + WithoutPatterns(root_ / "pools") + "/slurm-%j.log", config_.script,
         SiblingProgram("fwi-worker"), "--access", root_ / "worker-access.toml", "--threads",
         std::to_string(config_.threads), "--idle-exit", fmt::format("{}", config_.idle_seconds)});
    const CommandOutput answer = RunCommand(command, kCommandSeconds);
    const std::string line = Trimmed(answer.output).substr(Trimmed(answer.output).rfind('\n') + 1);
    const std::string id = line.substr(0, line.find(';'));  // "id" or "id;cluster".
    if (!answer.succeeded || !IsSlurmId(id)) return Fail(Trimmed(answer.errors + answer.output));
    LogInfo("Submitted Slurm job {}", id);
    queue_[id] = {};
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
    std::string text = trouble_.empty() ? backoff_.Describe() : trouble_;
    int shown = 0;
    for (const auto& [id, allocation] : queue_) {
      if (scheduler_.HasJoined(id) || ++shown > 3) continue;
      text +=
          fmt::format("{}Slurm job {} is {}", text.empty() ? "" : "; ", id,
                      allocation.state == "PENDING" ? "pending (" + allocation.reason + ")"
                                                    : allocation.state + ", and has not connected");
    }
    scheduler_.SetLaunchNote("Slurm", {text, backoff_.stopped() && queue_.empty(), node_memory_});
  }

  SlurmConfig config_;
  std::filesystem::path root_;
  std::string name_;
  Scheduler& scheduler_;
  Backoff backoff_;
  std::uint64_t node_memory_ = static_cast<std::uint64_t>(config_.memory_gb * 1e9);
  std::map<std::string, Allocation> queue_;
  double next_poll_ = 0;
  std::string trouble_;
};

}  // namespace

std::unique_ptr<Launcher> MakeSlurmLauncher(const SlurmConfig& config, const Store& store,
                                            Scheduler& scheduler) {
  return std::make_unique<SlurmLauncher>(config, store, scheduler);
}

}  // namespace fwi
