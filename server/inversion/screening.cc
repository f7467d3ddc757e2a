#include "server/inversion/screening.h"

#include <cmath>

#include "common/formats/io/output_file.h"
#include "common/job/survey_loader.h"
#include "common/signal/order_statistics.h"

namespace fwi {

std::vector<int> ConcludeScreening(const JobPlan& plan,
                                   const std::map<int, v1::ShotOutput>& outputs,
                                   const std::filesystem::path& results,
                                   std::vector<std::string>& log) {
  std::vector<double> levels;
  for (const auto& [shot, output] : outputs) {
    if (output.live_traces() > 0 && !IsHeldOut(plan, shot)) levels.push_back(output.rms());
  }
  if (levels.empty())
    Refuse("data.observed", "holds only zeros. Check the files with `fwictl inspect`.");
  const double typical = Median(std::move(levels));
  const double factor = plan.job.data().has_reject_rms() ? plan.job.data().reject_rms() : INFINITY;

  OutputFile table(results / "dropped.csv");
  table.Append("shot,trace,reason\n");
  std::vector<int> excluded;
  std::int64_t dropped = 0;
  std::int64_t mended = 0;
  for (const auto& [shot, output] : outputs) {
    const std::int64_t record = plan.survey.geometry.gathers[shot].record;
    const bool dead = output.live_traces() == 0;
    const bool loud = output.rms() > typical * factor;
    if (dead || loud || output.rms() < typical / factor) {
      const char* abnormal = loud ? "loud" : "quiet";
      table.Append(fmt::format("{},all,{}\n", record, dead ? "dead" : abnormal));
      excluded.push_back(shot);
      continue;
    }
    std::string rows;
    for (const v1::ShotOutput::Dropped& trace : output.dropped()) {
      rows += fmt::format("{},{},{}\n", record, trace.trace(), trace.reason());
      ++(trace.reason() == "despiked" ? mended : dropped);
    }
    table.Append(rows);
  }
  table.Commit();
  log.push_back(fmt::format(
      "Dropped {} gathers and {} traces, and despiked {} traces; dropped.csv lists them.",
      excluded.size(), dropped, mended));
  return excluded;
}

}  // namespace fwi
