#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/formats/geometry/frame.h"
#include "common/formats/text/first_break_table.h"
#include "common/formats/text/well_log_table.h"
#include "common/formats/traces/survey_index.h"
#include "common/job/earth_model.h"
#include "common/job/inputs.h"
#include "common/job/job_error.h"
#include "common/job/job_kind.h"
#include "common/job/usable_band.h"
#include "common/physics/wave_plan.h"
#include "common/signal/spectrum.h"
#include "fwi/v1/job.pb.h"

namespace fwi {

/// What follows from one stage's keys. A "simulate" job has one stage, with no keys.
struct StagePlan {
  /// From 0.
  int index = 0;
  /// With every default filled in.
  v1::Stage keys;
  /// Filtered to the stage's band. When the wavelet is to be estimated, a filtered impulse.
  Signal wavelet;
  /// Of that wavelet; in a "compare" job, of the data.
  Spectrum spectrum;
  /// Gathers are compared at every so many samples.
  int decimation = 1;
  /// Not set in a "compare" job.
  WavePlan waves;
  Storage storage = Storage::kSnapshots;
  /// Predicted peak memory of a rank on the largest shot, beside the medium.
  std::uint64_t rank_bytes = 0;
  /// The medium, which the ranks of a node share.
  std::uint64_t array_bytes = 0;
  /// Predicted core-seconds of an average shot, with its gradient if the job needs one.
  double shot_cost = 0;
  /// The most nodes that the shots of one evaluation reach. Sums exist only there.
  double reached_nodes = 0;
  std::vector<std::string> warnings;
};

/// The times of first arrivals, picked or modelled, at their horizontal offsets.
struct Onsets {
  std::vector<double> offsets;
  std::vector<double> times;
};

/// Whose density a stage has.
enum class Density { kOwn, kGardner };

/// The job's medium with Gardner's density, which [auto] compares with its own.
struct GardnerAlternative {
  EarthModel model;
  MediumLimits limits;
  /// Of a shot, over that with the job's own density.
  double relative_cost = 1;
};

/// A job's [prior] table, loaded. Each array is on the model's grid, or null.
struct PriorInputs {
  SharedArray reference;
  SharedArray vp_min;
  SharedArray vp_max;
  SharedArray image;
  std::vector<WellLog> well_logs;
};

/// A job that has passed every check that needs no wave to be propagated.
struct JobPlan {
  /// With inheritance resolved and every default filled in: it runs again as it is.
  v1::Job job;
  JobKind kind = JobKind::kInvert;
  /// Empty in a "compare" job.
  EarthModel model;
  Frame frame;
  /// The observed data. In a "simulate" job it has a geometry and a time axis, and no files.
  SurveyIndex survey;
  /// Only in a "compare" job.
  SurveyIndex synthetic;
  std::vector<FirstBreak> first_breaks;
  /// Null unless the job names one.
  SharedArray true_vp;
  std::vector<WellLog> well_logs;
  PriorInputs prior;
  /// For pictures of an inversion: some thousands of the receivers, in the survey's coordinates.
  std::vector<Point> receiver_sample;
  /// Unfiltered. Empty when it is to be estimated.
  Signal wavelet;
  /// Of every medium that the job can reach within its bounds.
  MediumLimits limits;
  /// Of the starting model.
  double slowest_vp = 0;
  double fastest_vp = 0;
  double mean_vp = 0;
  /// Only with [auto]: the data's band, and a stage with only its band for each that is wanted.
  UsableBand usable;
  std::vector<v1::Stage> outline;
  /// Only with [auto] on land, and only if they reach the far offsets.
  Onsets picks;
  /// Only with auto.try_gardner.
  std::optional<GardnerAlternative> gardner;
  /// Those that the job lists; with [auto], one for each band, with the most iterations that the
  /// budget pays for. A running job asks its machine for the stage that it is in.
  std::vector<StagePlan> stages;
  /// Predicted peaks of fwid's memory, and of the job's files in its state directory.
  std::uint64_t server_bytes = 0;
  std::uint64_t disk_bytes = 0;
  /// What looks wrong but is allowed. Show them to the user.
  std::vector<std::string> warnings;

  const JobTraits& traits() const { return TraitsOf(kind); }
  /// Whether the gathers are those of receivers, which act as the sources.
  bool reciprocal() const { return survey.geometry.group_by == GroupBy::kReceiver; }
  int shots() const { return static_cast<int>(survey.geometry.gathers.size()); }
  bool IsMarine() const { return std::ranges::find(model.water, 1) != model.water.end(); }
  /// Whether the data are from land, where ground roll follows the first arrivals.
  bool HasGroundRoll() const;
  const EarthModel& ModelWith(Density density) const {
    return density == Density::kGardner ? gardner.value().model : model;
  }
  /// A job that lists no stage has its outline, or else one stage with no keys.
  int ListedStages() const {
    return std::max({1, job.stage_size(), static_cast<int>(outline.size())});
  }
  const v1::Stage& ListedKeys(int stage) const {
    if (!outline.empty()) return outline[stage];
    return job.stage().empty() ? v1::Stage::default_instance() : job.stage(stage);
  }
  /// Shots in each evaluation of a stage.
  int BatchSize(const StagePlan& stage) const;
  int BatchSize(int listed_stage) const { return BatchSize(stages.at(listed_stage)); }
  /// Predicted core-seconds of a whole stage.
  double StageCost(const StagePlan& stage) const;
};

/// Costs are planned for a slow core, so that a budget holds on old nodes too. A current one (AMD
/// Zen 5) takes this share of the time for the same work.
constexpr double kCurrentCoreShare = 0.6;

/// Told how many trace headers have been read, and their total. It may throw to cancel.
using IndexProgress = std::function<void(std::int64_t done, std::int64_t total)>;

/// Checks the keys, reads the models and the trace headers, and plans each stage. Throws
/// InputError, nearly always a JobError. The plan keeps the paths that `inputs` gave, and not
/// `inputs` itself.
std::shared_ptr<const JobPlan> PlanJob(const v1::Job& job, const Inputs& inputs,
                                       const IndexProgress& progress = {});

/// Clamps the free nodes to model.vp_bounds.
void KeepWithinBounds(const JobPlan& plan, std::span<float> vp);

}  // namespace fwi
