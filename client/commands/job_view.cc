#include "client/commands/job_view.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "client/commands/terminal.h"
#include "common/base/clock.h"
#include "common/display/display.h"

namespace fwi {
namespace {

std::string MisfitText(const v1::JobStatus& job) {
  if (!job.has_misfit()) return {};
  return fmt::format("{:.4e}", job.misfit()) +
         (job.has_relative_misfit() ? fmt::format(" ({:.3f})", job.relative_misfit()) : "");
}

std::string OutOf(int done, int total) {
  return total > 0 ? fmt::format("{}/{}", done, total) : "";
}

std::string TimeLeft(const v1::JobStatus& job) {
  return job.has_seconds_left() ? ShowDuration(job.seconds_left()) : "";
}

std::string TimingText(const v1::Timing& timing) {
  const double total = timing.propagation() + timing.misfit() + timing.io() + timing.waiting();
  if (total <= 0) return {};
  return fmt::format("{}: {:.0f}% propagation, {:.0f}% misfit, {:.0f}% I/O, {:.0f}% waiting",
                     ShowDuration(total), 100 * timing.propagation() / total,
                     100 * timing.misfit() / total, 100 * timing.io() / total,
                     100 * timing.waiting() / total);
}

}  // namespace

bool HasEnded(const v1::JobStatus& job) {
  return job.state() == "done" || job.state() == "failed" || job.state() == "cancelled";
}

std::string ProgressLine(const v1::JobStatus& job) {
  std::string line;
  const auto add = [&](const std::string& before, const std::string& text, const char* after = "") {
    if (!text.empty()) line += (line.empty() ? "" : "  ") + before + text + after;
  };
  if (job.state() != "running") add("", job.state());
  if (job.stages() > 1) add("stage ", OutOf(job.stage(), job.stages()));
  add("iteration ", OutOf(job.iteration(), job.iterations()));
  add("misfit ", MisfitText(job));
  add("verdict ", job.verdict());
  if (HasEnded(job)) return line;
  add("", TimeLeft(job), " left");
  if (job.reason().empty()) {
    add(job.activity().empty() ? "shots " : job.activity() + " ",
        OutOf(job.shots_done(), job.shots()));
  }
  add("", OneLine(job.reason()));
  return line;
}

std::string JobDetails(const v1::JobStatus& job) {
  std::vector<std::vector<std::string>> rows;
  const auto add = [&](const char* label, const std::string& text) {
    if (!text.empty()) rows.push_back({label, text});
  };
  add("job", fmt::format("{}  {}  ({}, of {})", job.id(), job.name(), job.kind(), job.user()));
  add("state", job.state());
  add("verdict", job.verdict());
  for (const std::string& reason : job.verdict_reasons()) add("", reason);
  add("reason", job.reason());
  if (job.priority() != 0) add("priority", std::to_string(job.priority()));
  if (job.stages() > 1) add("stage", OutOf(job.stage(), job.stages()));
  add("iteration", OutOf(job.iteration(), job.iterations()));
  add("misfit", MisfitText(job));
  if (!HasEnded(job)) {
    add("now",
        fmt::format("{}{}{} shots, on {}", job.activity(), job.activity().empty() ? "" : ", ",
                    OutOf(job.shots_done(), job.shots()), ShowCount(job.pools(), "pool")));
  }
  add("time left", TimeLeft(job));
  add("submitted", ShowTime(job.submitted()));
  if (job.has_started()) add("started", ShowTime(job.started()));
  if (job.has_finished()) add("finished", ShowTime(job.finished()));
  add("core time", TimingText(job.timing()));
  for (const std::string& warning : job.warnings()) add("warning", warning);
  return FormatTable(rows);
}

std::string VerdictLine(const v1::JobStatus& job) {
  if (job.verdict().empty()) return {};
  return fmt::format("Verdict: {}. {}\n", job.verdict(), fmt::join(job.verdict_reasons(), " "));
}

std::string JobTable(const v1::JobList& list) {
  if (list.jobs().empty()) return "There are no jobs. `fwictl submit JOB.toml` queues one.\n";
  std::vector<std::vector<std::string>> rows{
      {"ID", "NAME", "USER", "KIND", "STATE", "ITERATION", "MISFIT", "LEFT", "NOTE"}};
  for (const v1::JobStatus& job : list.jobs()) {
    constexpr std::size_t kMostBytes = 100;
    const std::string reason = job.verdict().empty() ? job.reason() : "verdict: " + job.verdict();
    const std::string note = reason.size() > kMostBytes ? reason.substr(0, kMostBytes) + "..."
                             : reason.empty() && !HasEnded(job)
                                 ? OutOf(job.shots_done(), job.shots()) + " shots"
                                 : reason;
    rows.push_back({job.id(), job.name(), job.user(), job.kind(), job.state(),
                    OutOf(job.iteration(), job.iterations()), MisfitText(job), TimeLeft(job),
                    note});
  }
  return FormatTable(rows);
}

std::string PoolTable(const v1::PoolList& list) {
  std::vector<std::vector<std::string>> rows{{"NAME", "STATE", "JOB", "RANKS", "THREADS", "SIMD",
                                              "MEMORY", "SHOTS", "SHOTS/MIN", "TIME LEFT"}};
  for (const v1::PoolStatus& pool : list.pools()) {
    rows.push_back(
        {pool.name(), pool.state(), pool.job(), std::to_string(pool.ranks()),
         std::to_string(pool.threads()), pool.instruction_set(), ShowBytes(pool.memory_bytes()),
         std::to_string(pool.shots_done()),
         pool.has_shots_per_minute() ? fmt::format("{:.1f}", pool.shots_per_minute()) : "",
         pool.has_seconds_left() ? ShowDuration(pool.seconds_left()) : ""});
  }
  std::string text = list.pools().empty() ? "No pool is connected.\n" : FormatTable(rows);
  for (const std::string& note : list.notes()) text += note + '\n';
  return text;
}

v1::JobStatus NextStatus(Connection& server, const v1::JobStatus& job) {
  ThrowIfInterrupted();  // A call notices only while it waits, and a quick job answers at once.
  v1::GetJobRequest request;
  request.set_id(job.id());
  request.set_revision(job.revision());
  request.set_wait_seconds(1);
  return server.Call<v1::JobStatus>(request);
}

v1::JobStatus FollowJob(Connection& server, v1::JobStatus job, bool unattended) {
  // A log gets a line for each iteration and each change of state or reason, and one a minute.
  LiveText line(stderr);
  const double start = SteadyTime();
  double last_news = start;
  std::string told = "queued 0 ";
  for (;; job = NextStatus(server, job)) {
    const bool over = HasEnded(job) || (unattended && (job.blocked() || job.state() == "paused"));
    const double now = SteadyTime();
    v1::JobStatus shown = job;
    if (over || (now - start < 2 && job.state() != "paused")) shown.clear_reason();
    const std::string gist =
        fmt::format("{} {} {}", shown.state(), shown.iteration(), shown.reason());
    const bool news = std::exchange(told, gist) != gist || now - last_news > 60;
    if (news) last_news = now;
    line.Show(ProgressLine(shown) + '\n', news);
    if (over) return job;
  }
}

}  // namespace fwi
