#include <unistd.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include "client/commands/commands.h"
#include "client/commands/job_view.h"
#include "client/commands/private_server.h"
#include "client/commands/terminal.h"
#include "client/jobfile/job_file.h"
#include "common/base/clock.h"
#include "common/display/display.h"
#include "common/display/message_json.h"
#include "common/job/likely_cost.h"
#include "common/process/machine.h"
#include "common/rpc/content_hash.h"
#include "common/rpc/site_check.h"
#include "fwi/v1/site_service.pb.h"

namespace fwi {
namespace {

constexpr double kDoctorWaitSeconds = 600;
/// Processors differ from the planner's estimate by less than this factor, so a slower shot has
/// another cause.
constexpr double kSuspectSlowness = 5;
/// More shots would add to the job's output and show nothing new.
constexpr int kMostTrialShots = 1024;

struct DoctorFlags {
  std::optional<double> timeout;
  bool local = false;
  bool json = false;
};

/// A shot takes a fraction of a second, and needs no file. Each rank of one pool gets one, and
/// more shots would make fwid ask for more allocations.
v1::Job TrialJob(int ranks) {
  const int shots = std::clamp(ranks, 1, kMostTrialShots);
  return ParseJobFile(fmt::format(R"(
name = "doctor"
kind = "simulate"
priority = 1000000
model = {{ vp = 2000.0, shape = [64, 64, 48], spacing = 20.0 }}
source = {{ ricker = 6.0 }}

[survey]
sources = {{ first = [500.0, 630.0, 400.0], last = [{}, 630.0, 400.0], count = {} }}
receivers = {{ first = [100.0, 600.0, 200.0], last = [1160.0, 600.0, 200.0], count = 4 }}
duration = 2.0
dt = 0.008
)",
                                  500 + 0.25 * (shots - 1), shots),
                      "doctor.toml")
      .job;
}

/// Runs the trial job, and gathers what the server and its pools report.
class Doctor {
 public:
  Doctor(Connection& server, const DoctorFlags& flags) : server_(server), flags_(flags) {}

  /// Removes the trial job, however the command ends.
  ~Doctor() {
    if (job_.id().empty()) return;
    v1::CancelRequest cancel;
    cancel.set_id(job_.id());
    if (!HasEnded(job_)) server_.TryCall<v1::JobStatus>(cancel);
    v1::RemoveRequest remove;
    remove.set_id(job_.id());
    server_.TryCall<v1::JobStatus>(remove);
  }

  v1::DoctorReport Examine() {
    site_ = server_.Call<v1::ServerChecks>(v1::CheckServerRequest(), kNoTimeout);
    *report_.mutable_checks() = site_.checks();
    const std::uint64_t earlier_failures = AskPools().launch_failures();
    int ranks = site_.launched_ranks();
    for (const auto& [name, pool] : pools_) ranks = std::max(ranks, pool.ranks());
    if (ranks == 0 && !flags_.timeout) {
      Add(kCheckProblem, "job", "No pool is connected.",
          "Start one, or give fwid a [slurm] or [local] table. With --timeout, doctor waits for "
          "one.");
      return report_;
    }
    const v1::Job job = TrialJob(ranks);
    const std::optional<v1::SiteCheck> obstacle = RunTrial(job, earlier_failures);
    AddPoolChecks();
    *report_.add_checks() = obstacle ? *obstacle : CheckRate(*PlanJob(job, LocalInputs()));
    return report_;
  }

 private:
  void Add(const char* level, const char* topic, const std::string& text, const char* cure = "") {
    *report_.add_checks() = MakeCheck(level, topic, text, cure);
  }

  v1::PoolChecks AskPools() {
    const auto found = server_.Call<v1::PoolChecks>(v1::CheckPoolsRequest());
    for (const v1::PoolChecks::Pool& pool : found.pools()) pools_[pool.name()] = pool;
    return found;
  }

  /// What kept the job from finishing, if anything did.
  std::optional<v1::SiteCheck> RunTrial(const v1::Job& job, std::uint64_t earlier_failures) {
    v1::SubmitRequest request;
    *request.mutable_job() = job;
    request.set_request_id("doctor-" + RandomHex(8));
    job_ = server_.Call<v1::JobStatus>(request, kNoTimeout);
    const double seconds = flags_.timeout.value_or(kDoctorWaitSeconds);
    ProgressBar bar("Running a trial job");
    for (const double start = SteadyTime();; job_ = NextStatus(server_, job_)) {
      const v1::PoolChecks now = AskPools();
      if (job_.state() == "done") return std::nullopt;
      const bool failed = now.launch_failures() > earlier_failures && job_.pools() == 0;
      if ((failed || job_.blocked()) && !now.launch_failure().empty()) {
        return ExplainLaunchFailure(now.launch_failure());
      }
      if (HasEnded(job_) || job_.blocked() || job_.state() == "paused") {
        return MakeCheck(kCheckProblem, "job", "The trial job cannot run: " + job_.reason(),
                         "See fwid.log and pools/ in the state directory.");
      }
      if (SteadyTime() - start > seconds) {
        return MakeCheck(kCheckProblem, "job",
                         fmt::format("The trial job is still {} after {}: {}", job_.state(),
                                     ShowDuration(seconds), job_.reason()),
                         "If the queue is long, allow more with --timeout, or put a quicker "
                         "partition in `slurm.options`.");
      }
      bar.Show(1.0 * job_.shots_done() / std::max(1, job_.shots()), OneLine(job_.reason()));
    }
  }

  /// `failure` quotes sbatch, or the end of the pool's output.
  static v1::SiteCheck ExplainLaunchFailure(const std::string& failure) {
    const auto quotes = [&](std::initializer_list<const char*> words) {
      return std::ranges::any_of(
          words, [&](const char* word) { return failure.find(word) != failure.npos; });
    };
    if (quotes({"Cannot reach fwid", "does not answer"})) {
      return MakeCheck(kCheckProblem, "route", failure,
                       "Set `listen` and `advertise` to an address that the compute nodes can "
                       "reach, on a port that the firewall lets through.");
    }
    if (quotes({"mpirun", "mpiexec", "MPI", "PMI", "libmpi"})) {
      return MakeCheck(kCheckProblem, "MPI", failure,
                       "Load the MPI that fwi-worker was built with: before starting fwid, or in "
                       "a copy of automatic-pool.sbatch that `slurm.script` names.");
    }
    return MakeCheck(kCheckProblem, "launcher", failure,
                     "Check `slurm.options` and `slurm.script`, and that the compute nodes see "
                     "fwi-worker and the state directory.");
  }

  void AddPoolChecks() {
    if (pools_.empty()) return;
    Add(kCheckOk, "route",
        fmt::format("{} reached fwid, which advertises {}.",
                    pools_.size() == 1 ? "Pool " + pools_.begin()->first
                                       : ShowCount(std::ssize(pools_), "pool"),
                    site_.address()));
    std::set<std::string> said;
    std::set<std::string> instruction_sets;
    for (const auto& [name, pool] : pools_) {
      instruction_sets.insert(pool.instruction_set());
      if (pool.checks().empty()) {
        Add(kCheckWarning, "launcher", fmt::format("Pool {} is of an older release.", name),
            "Start it with this release's fwi-worker.");
      }
      for (v1::SiteCheck check : pool.checks()) {
        if (!said.insert(check.text()).second) continue;
        if (pools_.size() > 1) check.set_text(fmt::format("Pool {}: {}", name, check.text()));
        *report_.add_checks() = check;
      }
    }
    if (instruction_sets.size() > 1) {
      Add(kCheckWarning, "instruction set", "The pools differ, and so will their rounding.",
          "Ask for one kind of node with sbatch --constraint.");
    }
  }

  v1::SiteCheck CheckRate(const JobPlan& plan) const {
    const double seconds = job_.timing().propagation() / plan.shots();
    const StagePlan& stage = plan.stages.at(0);
    const double slowness =
        seconds / (kCurrentCoreShare * LikelyShareOfCost(plan, stage) * stage.shot_cost);
    const std::string text = fmt::format(
        "{} took {:.2g} core-seconds each, which is {:.2g} times what a current "
        "server takes.",
        ShowCount(plan.shots(), "trial shot"), seconds, slowness);
    if (slowness <= kSuspectSlowness) return MakeCheck(kCheckOk, "rate", text);
    return MakeCheck(kCheckWarning, "rate", text,
                     "Look for ranks that share a core, for other work on the node, and for a "
                     "debug build. Shots this small also gain little from many threads.");
  }

  Connection& server_;
  const DoctorFlags& flags_;
  v1::ServerChecks site_;
  /// Every pool that was seen, by name.
  std::map<std::string, v1::PoolChecks::Pool> pools_;
  v1::JobStatus job_;
  v1::DoctorReport report_;
};

std::string FormatChecks(const v1::DoctorReport& report) {
  std::vector<std::vector<std::string>> rows;
  for (const v1::SiteCheck& check : report.checks()) {
    std::istringstream lines(check.text());
    std::string line;
    std::getline(lines, line);
    rows.push_back({check.level(), check.topic(), line});
    while (std::getline(lines, line)) rows.push_back({"", "", line});
    if (!check.cure().empty()) rows.push_back({"", "", "Cure: " + check.cure()});
  }
  return FormatTable(rows);
}

int PrintExamination(Connection& server, const DoctorFlags& flags) {
  const v1::DoctorReport report = Doctor(server, flags).Examine();
  Print(flags.json ? FieldToJson(report, "checks") : FormatChecks(report));
  const bool sound =
      std::ranges::count(report.checks(), std::string(kCheckProblem), &v1::SiteCheck::level) == 0;
  return sound ? kExitDone : kExitFailed;
}

/// The state lies below the working directory, as that of `fwictl run` would.
int ExamineThisMachine(const DoctorFlags& flags) {
  const std::filesystem::path state = fmt::format(".fwi-doctor-{}", getpid());
  const std::shared_ptr<void> tidy(nullptr, [&](void*) {
    std::error_code ignored;
    std::filesystem::remove_all(state, ignored);
  });
  PrivateServer server(state, UsableCores(), 1);
  return PrintExamination(server.connection(), flags);
}

}  // namespace

void AddDoctorCommand(Command& program, const ConnectionFlags& connection) {
  const auto flags = std::make_shared<DoctorFlags>();
  program.Subcommand("doctor", "Run a tiny job through the site's launcher, and say what to fix")
      .Option("--timeout", flags->timeout, "Seconds to wait for the job (default: 600)")
      .Flag("--local", flags->local, "Check this machine as `fwictl run` uses it; needs no server")
      .Flag("--json", flags->json, "Print JSON")
      .Example("fwictl doctor")
      .Action(Interruptible([flags, &connection] {
        if (flags->local) return ExamineThisMachine(*flags);
        Connection server(connection);
        return PrintExamination(server, *flags);
      }));
}

}  // namespace fwi
