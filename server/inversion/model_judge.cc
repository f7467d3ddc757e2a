#include "server/inversion/model_judge.h"

#include <algorithm>
#include <set>

#include "common/job/likely_cost.h"
#include "common/job/survey_loader.h"
#include "server/inversion/model_coverage.h"
#include "server/inversion/polarity_vote.h"
#include "server/inversion/quality_control.h"
#include "server/inversion/verdict.h"

namespace fwi {
namespace {

double ShareOnBounds(const JobPlan& plan, std::span<const float> vp) {
  // Updates that return from a coarser grid end near a bound, and not exactly on it.
  constexpr double kNearBound = 0.002;
  const auto& bounds = plan.job.model().vp_bounds();
  double count = 0;
  for (std::size_t node = 0; node < vp.size(); ++node) {
    const bool on_bound =
        vp[node] <= bounds[0] * (1 + kNearBound) || vp[node] >= bounds[1] * (1 - kNearBound);
    // A start may lie on a bound on purpose.
    if (on_bound && vp[node] != (*plan.model.medium.vp)[node]) ++count;
  }
  return count / static_cast<double>(std::ranges::count(plan.model.fixed, 0));
}

/// The most by which the mean vp at a depth below the fixed nodes falls short of that above it.
double SlowLayer(const EarthModel& model, std::span<const float> vp) {
  const std::size_t depths = model.grid().shape[kZ];
  std::vector<double> sums(depths);
  std::vector<double> counts(depths);
  for (std::size_t top = 0; top < vp.size(); top += depths) {
    for (std::size_t node = top, below = 0; node < top + depths; ++node) {
      if (model.fixed[node] != 0) continue;
      sums[below] += vp[node];
      ++counts[below++];
    }
  }
  // Few waves turn in the lowest third of a model, and the verdict does not speak for it.
  const auto held =
      std::ranges::count_if(counts, [&](double count) { return 2 * count > counts[0]; });
  double fastest = 0;
  double fall = 0;
  for (int below = 0; 3 * below < 2 * held; ++below) {
    fastest = std::max(fastest, sums[below] / counts[below]);
    fall = std::max(fall, 1 - sums[below] / counts[below] / fastest);
  }
  return fall;
}

}  // namespace

std::vector<int> JudgingShots(const JobPlan& plan, const std::vector<int>& kept,
                              std::vector<Candidate> usable) {
  std::set<int> shots;
  for (const int shot : ShotSampler().Draw(std::move(usable), kJudgingGathers)) shots.insert(shot);
  for (const int shot : QualityShots(plan)) shots.insert(shot);
  for (const int shot : kept) {
    if (IsWitness(plan, shot)) shots.insert(shot);
  }
  return {shots.begin(), shots.end()};
}

void JudgeModel(const JobPlan& plan, const StagePlan& stage, const GatherFits& after,
                std::span<const float> vp, const std::filesystem::path& results,
                v1::MachineState& state) {
  const GatherFits before(state.fit_before().begin(), state.fit_before().end());
  WriteFitTable(plan, before, after, results / "qc_fit.csv");
  const auto& offsets = stage.keys.offsets();
  const double longest = plan.survey.geometry.MaxOffset();
  const Evidence evidence{
      .fit = SummariseFit(plan, before, after, false),
      .holdout = SummariseFit(plan, before, after, true),
      .share_on_bounds = ShareOnBounds(plan, vp),
      .new_slow_layer = SlowLayer(plan.model, vp) - SlowLayer(plan.model, *plan.model.medium.vp),
      .share_of_offsets = offsets.empty() || offsets[1] >= longest ? 1 : offsets[1] / longest,
      .wavelet_trades_with_velocity = WaveletTradesWithVelocity(plan),
      .stages_were_chosen = plan.job.has_auto_()};
  Verdict verdict = ReachVerdict(evidence);
  if (state.reversal().ByteSizeLong() > 0)
    verdict.reasons.push_back(DescribeReversal(plan, state.reversal()));

  v1::Outcome& outcome = *state.mutable_outcome();
  *outcome.mutable_fit() = evidence.fit;
  if (!plan.job.qc().holdout().empty() || !plan.job.auto_().holdout().empty())
    *outcome.mutable_holdout() = evidence.holdout;
  outcome.set_verdict(verdict.word);
  outcome.mutable_verdict_reasons()->Assign(verdict.reasons.begin(), verdict.reasons.end());
  ReportCoverage(plan, stage, vp, results, state);
  state.clear_fit_before();
}

}  // namespace fwi
