#include "common/job/survey_loader.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "common/base/limits.h"
#include "common/evaluation/misfit_table.h"
#include "common/formats/geometry/geometry_table.h"
#include "common/formats/traces/segy_writer.h"
#include "common/job/job_keys.h"
#include "common/job/key_checks.h"
#include "common/job/stage_keys.h"
#include "common/job/topography.h"

namespace fwi {
namespace {

SurveyIndex IndexData(const JobPlan& plan, std::string_view key,
                      const google::protobuf::RepeatedPtrField<std::string>& patterns,
                      const Inputs& inputs, const IndexProgress& progress) {
  const v1::Data& data = plan.job.data();
  const std::vector<InputFile> files = inputs.All(key, {patterns.begin(), patterns.end()});
  if (data.format().has_geometry()) inputs.One("data.format.geometry", data.format().geometry());
  const IndexOptions options{
      .format = data.format(),
      .group_by = data.reciprocity() ? GroupBy::kReceiver : GroupBy::kSource,
      .component = ComponentNamed(data.component()).value_or(Component::kPressure),
      .resolver = inputs.Resolver(),
      .progress = progress,
      .need_positions = plan.kind != JobKind::kCompare || data.reciprocity()};
  SurveyIndex index = Blaming(key, [&] { return inputs.Index(key, files, options); });
  if (index.geometry.gathers.empty() || index.dead_traces == index.geometry.traces) {
    Refuse(key, "holds no live trace. Check the files with `fwictl inspect`.");
  }
  return index;
}

std::vector<Point> PointsOf(const std::string& name,
                            const google::protobuf::RepeatedPtrField<v1::Spread>& lines) {
  std::vector<Point> points;
  int number = 0;
  for (const v1::Spread& line : lines) {
    const std::string key = fmt::format("{}[{}]", name, ++number);
    const int count = line.has_count() ? line.count() : 1;
    CheckBetween(key + ".count", count, 1, limits::kGathers - static_cast<double>(points.size()));
    const auto point = [&](const char* end, const Numbers& values) {
      if (values.size() != 2 && values.size() != 3)
        Refuse(key + end, "must be [x, z] or [x, y, z].");
      for (const double value : values) CheckFinite(key + end, value);
      return Point{values[0], values.size() == 3 ? values[1] : 0, values[values.size() - 1]};
    };
    const Point first = point(".first", line.first());
    const Point last = count > 1 ? point(".last", line.last()) : first;
    for (int i = 0; i < count; ++i) {
      Point& at = points.emplace_back();
      for (const int axis : {kX, kY, kZ})
        at[axis] = first[axis] + (last[axis] - first[axis]) * i / std::max(count - 1, 1);
    }
  }
  return points;
}

Geometry FixedSpreadGeometry(const v1::Survey& keys, GroupBy group_by) {
  const std::vector<Point> sources = PointsOf("survey.sources", keys.sources());
  const std::vector<Point> receivers = PointsOf("survey.receivers", keys.receivers());
  if (std::ssize(sources) * std::ssize(receivers) > limits::kTableRows) {
    Refuse("survey.receivers", "and survey.sources make over {} traces. Split the job.",
           limits::kTableRows);
  }
  GeometryBuilder builder(group_by, true);
  std::int64_t traces = 0;
  for (std::int64_t shot = 0; shot < std::ssize(sources); ++shot) {
    for (const Point& receiver : receivers)
      builder.Add(traces++, shot + 1, sources[shot], receiver);
  }
  return std::move(builder).Finish(traces);
}

SurveyIndex PlannedSurvey(const v1::Survey& keys, const Inputs& inputs) {
  const GroupBy group_by = keys.reciprocity() ? GroupBy::kReceiver : GroupBy::kSource;
  SurveyIndex survey;
  survey.geometry = Blaming("survey.geometry", [&] {
    return keys.has_geometry()
               ? ReadGeometryTable(inputs.One("survey.geometry", keys.geometry()), group_by)
               : FixedSpreadGeometry(keys, group_by);
  });
  if (const std::string split = SplitShotWarning(survey.geometry); !split.empty())
    survey.warnings.push_back(keys.geometry() + ": " + split);
  // The tolerance keeps the last sample when duration / dt is whole but for rounding.
  survey.time = {1 + static_cast<int>(keys.duration() / keys.dt() + 1e-6), keys.dt(), 0};
  for (const GatherEntry& gather : survey.geometry.gathers) {
    if (std::int64_t{gather.traces()} * survey.time.samples > limits::kSamplesPerGather) {
      Refuse("survey.dt", "gives gather {} more than {} samples. Use a longer dt.", gather.record,
             limits::kSamplesPerGather);
    }
  }
  return survey;
}

/// Of the SEG-Y file `name` that the job will write, laid out as `survey`.
void WarnOfOutput(JobPlan& plan, const SurveyIndex& survey, std::string_view name) {
  for (const std::string& warning :
       SegyWarnings({.time = survey.time, .bounds = survey.geometry.Bounds()})) {
    plan.warnings.push_back(fmt::format("{}: {}", name, warning));
  }
}

void CheckComparable(const SurveyIndex& observed, const SurveyIndex& synthetic) {
  const TimeAxis& a = synthetic.time;
  const TimeAxis& b = observed.time;
  if (a.samples != b.samples || std::abs(a.dt - b.dt) > 1e-6 * b.dt ||
      std::abs(a.start - b.start) > 1e-3 * b.dt) {
    Refuse("data.synthetic",
           "has {} samples at {} s from {} s, and data.observed has {} at {} s "
           "from {} s. Give both the same time axis.",
           a.samples, a.dt, a.start, b.samples, b.dt, b.start);
  }
  const std::vector<GatherEntry>& ours = synthetic.geometry.gathers;
  const std::vector<GatherEntry>& theirs = observed.geometry.gathers;
  if (ours.size() != theirs.size()) {
    Refuse("data.synthetic",
           "has {} gathers, and data.observed has {}. They are compared trace for "
           "trace, so give both the same geometry.",
           ours.size(), theirs.size());
  }
  const bool positioned = observed.has_positions && synthetic.has_positions;
  for (std::size_t shot = 0; shot < ours.size(); ++shot) {
    if (ours[shot].traces() != theirs[shot].traces() ||
        (positioned && HorizontalDistance(ours[shot].source, theirs[shot].source) > 1)) {
      Refuse("data.synthetic",
             "has {} traces from x = {} m in gather {}, and data.observed has {} "
             "from x = {} m. They are compared trace for trace, so give both the same geometry and "
             "order.",
             ours[shot].traces(), ours[shot].source[kX], shot + 1, theirs[shot].traces(),
             theirs[shot].source[kX]);
    }
  }
}

/// Decides data.true_offsets, and says in the warning about a crooked line what will be done.
void ResolveTrueOffsets(JobPlan& plan, std::vector<std::string>& crooked) {
  if (crooked.empty() && !plan.job.has_data()) return;
  v1::Data& data = *plan.job.mutable_data();
  if (plan.model.grid().dimensions() == 3) data.set_true_offsets(false);
  if (!data.has_true_offsets()) data.set_true_offsets(!crooked.empty());
  if (!data.true_offsets()) return;
  for (std::string& warning : crooked) warning += " Each trace keeps its true offset.";
}

void CheckReceiverLines(const JobPlan& plan) {
  for (int stage = 0; stage < plan.job.stage_size(); ++stage) {
    const std::string& type = plan.job.stage(stage).misfit().type();
    const MisfitRow* misfit = FindMisfit(type);
    if (misfit == nullptr || misfit->compares != MisfitRow::kReceiverLines) continue;
    for (const GatherEntry& gather : plan.survey.geometry.gathers) {
      if (gather.traces() == 1 || gather.receiver_box.low != gather.receiver_box.high) continue;
      Refuse(StageKey(stage) + ".misfit.type",
             "= \"{}\" works along receiver lines, and all {} receivers of gather {} are at one "
             "position. Fill in their coordinates, or use l2, gsot or w2.",
             type, gather.traces(), gather.record);
    }
  }
}

void CheckHoldout(const JobPlan& plan) {
  std::set<std::int64_t> records;
  for (const GatherEntry& gather : plan.survey.geometry.gathers) records.insert(gather.record);
  std::set<std::int64_t> used = records;
  for (const auto& [key, held] : {std::pair{"qc.holdout", &plan.job.qc().holdout()},
                                  {"auto.holdout", &plan.job.auto_().holdout()}}) {
    for (const std::int64_t record : *held) {
      used.erase(record);
      if (records.contains(record)) continue;
      Refuse(key, "names {} {}, which is not in the data. Their record numbers run from {} to {}.",
             plan.reciprocal() ? "receiver gather" : "shot", record, *records.begin(),
             *records.rbegin());
    }
    if (used.empty()) Refuse(key, "leaves no shot to invert. Hold out about one in five.");
  }
}

void LoadFirstBreaks(JobPlan& plan, const Inputs& inputs) {
  constexpr std::string_view kKey = "data.first_breaks";
  const InputFile table = inputs.One(kKey, plan.job.data().first_breaks());
  plan.first_breaks = Blaming(kKey, [&] { return ReadFirstBreaks(table); });
  std::multiset<std::int64_t> records;
  for (const GatherEntry& gather : plan.survey.geometry.gathers) records.insert(gather.record);
  for (const FirstBreak& pick : plan.first_breaks) {
    if (records.count(pick.shot) != 1) {
      Refuse(kKey,
             "has picks for shot {}, and {} gathers of the data have that record number. "
             "Number the shots as `fwictl inspect` shows them.",
             pick.shot, records.count(pick.shot));
    }
    if (pick.time > plan.survey.time.end()) {
      Refuse(kKey,
             "has a pick of {} for shot {}, after the record ends at {} s. Give the times in "
             "seconds.",
             pick.time, pick.shot, plan.survey.time.end());
    }
  }
}

}  // namespace

bool IsHeldOut(const JobPlan& plan, int shot) {
  const std::int64_t record = plan.survey.geometry.gathers[shot].record;
  return std::ranges::count(plan.job.qc().holdout(), record) > 0 ||
         std::ranges::count(plan.job.auto_().holdout(), record) > 0;
}

bool IsWitness(const JobPlan& plan, int shot) {
  const auto& own = plan.job.qc().holdout();
  return std::ranges::count(own.empty() ? plan.job.auto_().holdout() : own,
                            plan.survey.geometry.gathers[shot].record) > 0;
}

bool WaveletTradesWithVelocity(const JobPlan& plan) {
  // Of a gather's longest distance. A way through water does not count, since its time is known.
  constexpr double kNearShare = 0.3;
  return plan.job.source().estimate() &&
         std::ranges::none_of(plan.survey.geometry.gathers, [&](const GatherEntry& gather) {
           const double z = gather.source[kZ];
           const Box& box = gather.receiver_box;
           const double rise = plan.IsMarine() ? 0 : z - std::clamp(z, box.low[kZ], box.high[kZ]);
           return std::hypot(gather.min_offset, rise) <=
                  kNearShare * std::hypot(gather.max_offset, rise);
         });
}

std::vector<int> SpreadOfInvertedShots(const JobPlan& plan, int count) {
  std::vector<int> inverted;
  for (int shot = 0; shot < plan.shots(); ++shot) {
    if (!IsHeldOut(plan, shot)) inverted.push_back(shot);
  }
  std::vector<int> spread(std::min<std::size_t>(count, inverted.size()));
  for (std::size_t k = 0; k < spread.size(); ++k)
    spread[k] = inverted[(2 * k + 1) * inverted.size() / (2 * spread.size())];
  return spread;
}

int MiddleLiveShot(const JobPlan& plan) {
  for (int tried = 0; tried < plan.shots(); ++tried) {
    const int shot = (plan.shots() / 2 + tried) % plan.shots();
    if (IsHeldOut(plan, shot)) continue;
    const Gather gather = Blaming("data.observed", [&] { return ReadGather(plan.survey, shot); });
    if (std::ranges::any_of(gather.samples, [](float sample) { return sample != 0; })) return shot;
  }
  Refuse("data.observed", "holds only zeros. Check the files with `fwictl inspect`.");
}

void LoadSurvey(JobPlan& plan, const Inputs& inputs, const IndexProgress& progress) {
  const v1::Job& job = plan.job;
  const bool simulate = plan.kind == JobKind::kSimulate;
  const std::string_view key = simulate ? "survey.geometry" : "data.observed";
  plan.survey = simulate ? PlannedSurvey(job.survey(), inputs)
                         : IndexData(plan, key, job.data().observed(), inputs, progress);
  std::ranges::copy(plan.survey.warnings, std::back_inserter(plan.warnings));
  if (simulate) WarnOfOutput(plan, plan.survey, "shots.sgy");
  CheckReceiverLines(plan);
  CheckHoldout(plan);
  if (job.data().has_first_breaks()) LoadFirstBreaks(plan, inputs);
  if (plan.kind == JobKind::kCompare) {
    plan.synthetic = IndexData(plan, "data.synthetic", job.data().synthetic(), inputs, progress);
    CheckComparable(plan.survey, plan.synthetic);
    WarnOfOutput(plan, plan.synthetic, "adjoint.sgy");
    return;
  }

  const Grid& grid = plan.model.grid();
  plan.frame = Blaming("model.frame", [&] { return Frame(job.model().frame(), grid); });
  const std::string table = job.survey().has_geometry() ? job.survey().geometry() : "the survey";
  const std::string& name = simulate ? table : job.data().observed(0);
  std::vector<std::string> crooked = Blaming(
      key, [&] { return CheckPlacement(plan.survey.geometry, job.model().frame(), grid, name); });
  ResolveTrueOffsets(plan, crooked);
  std::ranges::copy(crooked, std::back_inserter(plan.warnings));
  if (ReceiverComponent(job) == Component::kVy && grid.dimensions() == 2) {
    Refuse(simulate ? "survey.component" : "data.component",
           "= \"vy\" is across a 2D model, where nothing moves. Use \"vx\" or \"vz\".");
  }
  LoadTopography(plan, inputs, key);
  if (job.data().has_line_source_velocity() && grid.dimensions() == 3) {
    Refuse("data.line_source_velocity",
           "converts data for a 2D model, and this one is 3D. Remove it.");
  }
}

}  // namespace fwi
