#include <algorithm>
#include <cstdlib>
#include <limits>

#include "client/commands/commands.h"
#include "client/commands/fetch.h"
#include "client/commands/job_view.h"
#include "client/commands/prepared_job.h"
#include "client/commands/terminal.h"
#include "common/display/display.h"
#include "common/display/message_json.h"
#include "common/job/plan_report.h"
#include "common/physics/time_trial.h"
#include "common/process/child_process.h"
#include "common/rpc/content_hash.h"

namespace fwi {
namespace {

constexpr const char* kIdHelp = "The job's id, or \"last\"";
constexpr const char* kSetHelp = "KEY=VALUE, in place of the file's; may be repeated";

struct JobFlags {
  std::string job;
  std::vector<std::string> settings;
  std::string request_id;
  std::string id;
  std::string out;
  FetchOptions fetch;
  bool wait = false;
  bool watch = false;
  bool json = false;
  bool all = false;
};

v1::JobStatus StatusNow(Connection& server, const std::string& id) {
  v1::GetJobRequest request;
  request.set_id(id);
  return server.Call<v1::JobStatus>(request);
}

int AwaitEnd(Connection& server, const v1::JobStatus& first) {
  const v1::JobStatus job = FollowJob(server, first);
  if (job.state() == "done") return kExitDone;
  PrintNote(job.state() == "failed"
                ? fmt::format("error: job {} failed: {}", job.id(), job.reason())
                : fmt::format("Job {} was {}.", job.id(), job.reason()));
  return kExitFailed;
}

/// The share of the planned time that a core takes here, in the dearest stage's physics. Nothing
/// for a job too short to be worth a trial, or where fwi-worker cannot run.
std::optional<double> TimeThisMachine(const JobPlan& plan) {
  constexpr double kLeastPlannedSeconds = 5;
  constexpr double kMostTrialSeconds = 30;
  if (!plan.traits().propagates || plan.stages.empty()) return std::nullopt;
  const auto cost = [&](const StagePlan& stage) { return plan.StageCost(stage); };
  const StagePlan& dearest = *std::ranges::max_element(plan.stages, {}, cost);
  if (cost(dearest) < kLeastPlannedSeconds) return std::nullopt;
  const CommandOutput trial = RunCommand(
      {SiblingProgram("fwi-worker"), "--time-trial", TimeTrial::Like(dearest.waves).Text()},
      kMostTrialSeconds, OwnEnvironment());
  const double share = std::strtod(trial.output.c_str(), nullptr);
  return trial.succeeded && share > 0 ? std::optional(share) : std::nullopt;
}

int CheckCommand(const ConnectionFlags& connection, const JobFlags& flags) {
  const PreparedJob job(flags.job, flags.settings);
  v1::CheckResponse result;
  if (job.plan() != nullptr) {
    result.set_report(Describe(*job.plan(), TimeThisMachine(*job.plan())));
    for (const std::string& warning : job.plan()->warnings) result.add_warnings(warning);
  } else {
    Connection server(connection);
    result = job.Check(server);
  }
  Print(flags.json ? ToJson({&result}) : result.report());
  if (!flags.json) PrintWarnings(result.warnings());
  return kExitDone;
}

int SubmitCommand(const ConnectionFlags& connection, const JobFlags& flags) {
  const PreparedJob job(flags.job, flags.settings);
  Connection server(connection);
  const v1::JobStatus status =
      job.Submit(server, flags.request_id.empty() ? RandomHex(16) : Printable(flags.request_id));
  Print(status.id() + '\n');
  PrintWarnings(status.warnings());
  if (status.blocked() && !flags.wait) PrintNote("The job is queued, but " + status.reason() + ".");
  return flags.wait ? AwaitEnd(server, status) : kExitDone;
}

int StatusCommand(const ConnectionFlags& connection, const JobFlags& flags) {
  Connection server(connection);
  v1::JobStatus job;
  const auto view = [&] {
    if (!flags.id.empty()) {
      job = job.id().empty() ? StatusNow(server, flags.id) : NextStatus(server, job);
      return flags.json ? ToJson({&job}) : JobDetails(job);
    }
    v1::ListJobsRequest request;
    request.set_finished(flags.all ? std::numeric_limits<int>::max() : 20);
    const auto list = server.Call<v1::JobList>(request);
    return flags.json ? FieldToJson(list, "jobs") : JobTable(list);
  };
  if (!flags.watch) {
    Print(view());
    return kExitDone;
  }
  LiveText screen(stdout);
  std::string text;
  if (!flags.json) {
    server.on_outage = [&](const RpcError&) {
      screen.Show(text + "Waiting for the server...\n", true);
    };
  }
  for (;; Sleep(flags.id.empty() ? 1 : 0.5)) {
    const std::string before = std::exchange(text, view());
    if (!flags.json) {
      screen.Show(text + '\n', true);
    } else if (text != before) {
      Print(OneLine(text) + '\n');
    }
    if (HasEnded(job)) return kExitDone;
  }
}

int FetchCommand(const ConnectionFlags& connection, const JobFlags& flags) {
  Connection server(connection);
  const auto [job, names] = FetchResults(server, flags.id, flags.out, flags.fetch);
  if (job.state() != "done") {
    PrintNote(fmt::format("Job {} is {}; these are its results so far.", job.id(), job.state()));
  }
  Print(DescribeFetched(flags.out, names) + VerdictLine(job));
  return kExitDone;
}

int LogsCommand(const ConnectionFlags& connection, const JobFlags& flags) {
  Connection server(connection);
  v1::JobStatus job = StatusNow(server, flags.id);
  v1::ReadLogRequest request;
  request.set_id(job.id());
  for (;;) {
    const auto page = server.Call<v1::LogLines>(request);
    for (const v1::LogLines::Line& line : page.lines()) {
      Print(flags.json ? OneLine(ToJson({&line})) + '\n'
                       : fmt::format("{}  {}\n", ShowTime(line.time()), line.text()));
      request.set_after(line.number());
    }
    if (!page.lines().empty()) continue;
    if (!flags.watch || HasEnded(job)) return kExitDone;
    job = NextStatus(server, job);
  }
}

template <typename Request>
int ChangeCommand(const ConnectionFlags& connection, const JobFlags& flags) {
  Request request;
  request.set_id(flags.id);
  const auto job = Connection(connection).Call<v1::JobStatus>(request, kNoTimeout);
  constexpr bool kRemoved = std::is_same_v<Request, v1::RemoveRequest>;
  Print(fmt::format("Job {} is {}.\n", job.id(), kRemoved ? "removed" : job.state()));
  return kExitDone;
}

int WaitCommand(const ConnectionFlags& connection, const JobFlags& flags) {
  Connection server(connection);
  return AwaitEnd(server, StatusNow(server, flags.id));
}

}  // namespace

void AddJobCommands(Command& program, const ConnectionFlags& connection) {
  const auto flags = std::make_shared<JobFlags>();
  const auto add = [&](const char* name, const char* description, const char* example,
                       int (*action)(const ConnectionFlags&, const JobFlags&)) {
    return program.Subcommand(name, description)
        .Example(fmt::format("fwictl {} {}", name, example))
        .Action(Interruptible([action, &connection, flags] {
          flags->id = Printable(flags->id);
          return action(connection, *flags);
        }));
  };
  add("check", "Validate a job, and show its grids, time steps, memory and cost", "job.toml",
      CheckCommand)
      .Required("job", flags->job, "The job file")
      .Option("--set", flags->settings, kSetHelp)
      .Flag("--json", flags->json, "Print JSON");
  add("submit", "Queue a job on the server, and print its id", "job.toml --set priority=5 --wait",
      SubmitCommand)
      .Required("job", flags->job, "The job file")
      .Option("--set", flags->settings, kSetHelp)
      .Option("--request-id", flags->request_id,
              "Submitting again with the same text finds the same job")
      .Flag("--wait", flags->wait, "Follow the job until it ends");
  add("status", "Show the jobs, or one of them", "last --watch", StatusCommand)
      .Option("id", flags->id, kIdHelp)
      .Flag("--watch", flags->watch, "Keep the view up to date")
      .Flag("--json", flags->json, "Print JSON; with --watch, a line for each change")
      .Flag("--all", flags->all, "List every finished job, not just the last 20");
  add("wait", "Follow a job until it ends", "last && fwictl fetch last -o out", WaitCommand)
      .Required("id", flags->id, kIdHelp);
  add("fetch", "Download a job's results, also while it runs",
      "7 -o out --iteration 10 --format segy", FetchCommand)
      .Required("id", flags->id, kIdHelp)
      .Required("-o,--out", flags->out, "The folder for the results")
      .Option("--iteration", flags->fetch.iteration, 0, "Of the model (default: the latest)")
      .Option("--format", flags->fetch.format, "Also write the model as segy, npy, rsf or raw")
      .Flag("--overwrite", flags->fetch.overwrite, "Replace files that are not this job's results");
  add("logs", "Show a job's log, with its pools' errors", "last --follow", LogsCommand)
      .Required("id", flags->id, kIdHelp)
      .Flag("-f,--follow", flags->watch, "Go on until the job ends")
      .Flag("--json", flags->json, "Print a line of JSON for each entry");
  add("cancel", "End a job; its results so far stay", "7", ChangeCommand<v1::CancelRequest>)
      .Required("id", flags->id, kIdHelp);
  add("pause", "Free a job's ranks until it is resumed", "7", ChangeCommand<v1::PauseRequest>)
      .Required("id", flags->id, kIdHelp);
  add("resume", "Go on with a paused, failed or cancelled job", "7",
      ChangeCommand<v1::ResumeRequest>)
      .Required("id", flags->id, kIdHelp);
  add("rm", "Delete a job that is not running, with its results", "7",
      ChangeCommand<v1::RemoveRequest>)
      .Required("id", flags->id, kIdHelp);
}

}  // namespace fwi
