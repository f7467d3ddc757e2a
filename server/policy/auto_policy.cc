#include "server/policy/auto_policy.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "common/job/arrival_models.h"
#include "common/job/arrival_window.h"
#include "common/job/auto_outline.h"
#include "common/job/survey_loader.h"
#include "server/policy/auto_stages.h"
#include "server/policy/chosen_job.h"
#include "server/policy/trend_search.h"

namespace fwi {
namespace {

constexpr const char* kOwnStart = "the job's start";
/// Probed where none is held out.
constexpr int kProbedInvertedShots = 4;
/// Starts that differ by less than this on average are one candidate.
constexpr double kSameStart = 0.015;

/// Of what the first band may cost: the most that the search and the race take.
constexpr double kShareOfSearch = 0.15;
constexpr double kShareOfRace = 0.55;
constexpr int kMostOpenings = 4;
constexpr int kMostOpeningIterations = 8;
constexpr int kMostRefiningIterations = 20;
/// One idle stage may be the luck of its batches.
constexpr int kIdleStagesToEndBand = 2;
constexpr int kMostStagesInBand = 16;

/// A stage that adds less than this to the held-out correlation is idle.
constexpr double kLeastGain = 0.005;
/// Whole traces may cost the early arrivals this much of their fit. More means that the late waves
/// are not acoustic, or that they skip cycles.
constexpr double kMostEarlyLoss = 0.02;

/// In gradients of one shot: what the verdict costs, and a wavelet and a probe after each stage.
constexpr double kCostOfVerdict = 20;
constexpr double kCostOfScoring = 10;

/// On land, whole traces are tried only if they already fit this well against the early arrivals.
constexpr double kLeastWholeOnLand = 0.75;

double FitOf(const v1::ProbeScore& score, bool whole_traces) {
  return whole_traces ? (score.early() + score.whole()) / 2 : score.early();
}

double MeanDifference(const JobPlan& plan, std::span<const float> a, std::span<const float> b) {
  double sum = 0;
  for (std::size_t node = 0; node < a.size(); ++node) sum += std::abs(a[node] / b[node] - 1);
  return sum / static_cast<double>(std::ranges::count(plan.model.fixed, 0));
}

std::string NameOf(const v1::AutoState::Candidate& candidate) {
  return fmt::format("the {} opening from {}{}", candidate.direct() ? "direct" : "gradual",
                     candidate.name(), candidate.gardner() ? " with Gardner's density" : "");
}

std::string DescribeData(const JobPlan& plan) {
  const v1::Auto& keys = plan.job.auto_();
  std::vector<double> tops;
  tops.reserve(plan.stages.size());
  for (const StagePlan& stage : plan.stages) tops.push_back(stage.keys.band(1));
  return fmt::format(
      "The far traces have signal from {:.3g} to {:.3g} Hz, with {:.0f}% noise, so bands run from "
      "{} Hz up to {} Hz. Models are compared on {}.",
      plan.usable.low_hz, plan.usable.high_hz, 100 * plan.usable.noise_share, keys.min_hz(),
      fmt::join(tops, ", "),
      keys.holdout().empty() ? "inverted gathers, since there are too few to hold any out"
                             : fmt::format("gathers {}", fmt::join(keys.holdout(), ", ")));
}

}  // namespace

AutoPolicy::AutoPolicy(const JobPlan& plan, std::filesystem::path results)
    : plan_(plan), results_(std::move(results)) {
  for (int shot = 0; shot < plan.shots(); ++shot) {
    if (std::ranges::count(plan.job.auto_().holdout(), plan.survey.geometry.gathers[shot].record) >
        0)
      probed_shots_.push_back(shot);
  }
  if (probed_shots_.empty()) probed_shots_ = SpreadOfInvertedShots(plan, kProbedInvertedShots);
}

StagePolicy::Step AutoPolicy::Next(const Situation& now, Log& log) {
  Log choices;
  Step step = Choose(now, choices);
  if (!models_.empty() && candidate().gardner()) step.density = Density::kGardner;
  log.insert(log.end(), choices.begin(), choices.end());
  state_.mutable_log()->Add(choices.begin(), choices.end());
  if (step.kind == Step::Kind::kEnd) WriteChoices(plan_, state_, *models().start, results_);
  return step;
}

StagePolicy::Step AutoPolicy::Choose(const Situation& now, Log& log) {
  const Probe probe = std::exchange(probe_, {});
  switch (state_.phase()) {
    case State::NOT_BEGUN:
      BeginBand(0, now);
      return ProbeStep(State::SEARCHING_TREND, nullptr);
    case State::SEARCHING_TREND:
      return SearchTrend(probe, now, log);
    case State::FINDING_WINDOW:
      *state_.mutable_window() =
          WindowAround(plan_.picks.times.empty() ? probe.FirstArrivals() : plan_.picks,
                       1 / band().spectrum.dominant_hz, GroundRollVelocity(plan_));
      return ProbeStep(
          state_.opening_iterations() == 0 ? State::SCORING_START : State::SCORING_BEST, nullptr,
          false);
    case State::SCORING_START:
      return ScoreStart(probe, now, log);
    case State::OPENING:
      return Open(now, log);
    case State::SCORING_OPENING:
      return ScoreOpening(probe, now, log);
    case State::SCORING_BEST:
      *candidate().mutable_score() = probe.Score();
      return Refine(now, log);
    case State::REFINING:
      return ProbeStep(State::SCORING_REFINEMENT, nullptr);
    default:
      return ScoreRefinement(probe, now, log);
  }
}

StagePolicy::Step AutoPolicy::SearchTrend(const Probe& probe, const Situation& now, Log& log) {
  v1::TrendSearch& search = *state_.mutable_search();
  if (search.trials() == 0) {
    log.push_back(DescribeData(plan_));
    if (!WaveletTradesWithVelocity(plan_)) AddTomography(log);
  }
  // Envelopes would follow the ground roll, so on land the first arrivals alone give the trend.
  if (WaveletTradesWithVelocity(plan_)) {
    log.emplace_back("No trace lies near its source, so the start's trend cannot be tested.");
  } else if (models_.empty() || !plan_.HasGroundRoll()) {
    AcceptTrendScore(probe.Score().envelope(), search);
    const std::optional<TrendFactors> next = NextTrend(search);
    if (next && now.planned_cost < kShareOfSearch * state_.band_end_cost())
      return ProbeStep(State::SEARCHING_TREND, Share(ApplyTrend(plan_, *next)), false);
    const TrendFactors best = BestTrend(search);
    log.push_back(fmt::format(
        "Of {} trends, the envelopes fit best with the start times {:.2f} at the top, {:.2f} "
        "halfway and {:.2f} from {:.0f} m down.",
        search.trials(), best[0], best[1], best[2], TrendDepth(plan_)));
    AddCandidate("the searched trend", Share(ApplyTrend(plan_, best)));
  }
  AddCandidate(kOwnStart, plan_.model.medium.vp);
  return ProbeStep(State::FINDING_WINDOW, models().start);
}

void AutoPolicy::AddTomography(Log& log) {
  if (!plan_.job.model().has_vp()) {
    AddCandidate("first-arrival tomography", plan_.model.medium.vp);
  } else if (std::optional<std::vector<float>> fitted = TomographyFromArrivals(plan_)) {
    AddCandidate("first-arrival tomography", Share(std::move(*fitted)));
  } else {
    log.emplace_back("The first arrivals are too unclear for tomography.");
  }
}

StagePolicy::Step AutoPolicy::ScoreStart(const Probe& probe, const Situation& now, Log& log) {
  *candidate().mutable_score() = probe.Score();
  if (state_.candidate() + 1 < state_.candidates_size()) {
    state_.set_candidate(state_.candidate() + 1);
    return ProbeStep(State::SCORING_START, models().start);
  }
  const int round = static_cast<int>(kShareOfRace * AffordableIterations(now)) / kOpeningRounds;
  ChooseOpenings(std::max(1, round / kFewestAutoIterations));
  state_.set_opening_iterations(
      std::clamp(round / state_.candidates_size(), 1, kMostOpeningIterations));
  const v1::ArrivalWindow& window = state_.window();
  log.push_back(fmt::format(
      "Early arrivals end at {} s + offset / {} m/s, and are used from {} m. Openings to try: {}.",
      window.tail().time(), window.tail().velocity(), window.nearest_offset(),
      state_.candidates_size()));
  return Open(now, log);
}

StagePolicy::Step AutoPolicy::Open(const Situation& now, Log& log) {
  const int done = state_.pending_size();
  const int round = state_.opening_iterations();
  const std::vector<v1::Stage> stages =
      candidate().direct() ? DirectOpening(band(), state_.window(), !plan_.HasGroundRoll(), round)
                           : GradualOpening(band(), state_.window(), round);
  if (done >= std::ssize(stages)) return ProbeStep(State::SCORING_OPENING, nullptr);
  v1::Stage keys = stages[done];
  // A survey with no near traces begins at the offsets that it has.
  const double nearest = plan_.survey.geometry.gathers[probed_shots_[0]].min_offset;
  if (keys.offsets(1) < nearest + 3 * keys.offset_taper()) keys.set_offsets(1, INFINITY);
  Step step = StageStep(State::OPENING, keys, "in " + NameOf(candidate()), now, log);
  if (done == 0) step.model = models().start;
  step.renews_wavelet = plan_.job.source().estimation().every_stage();
  return step;
}

StagePolicy::Step AutoPolicy::ScoreOpening(const Probe& probe, const Situation& now, Log& log) {
  const double before = FitOf(candidate().score(), !plan_.HasGroundRoll());
  const double after = FitOf(probe.Score(), !plan_.HasGroundRoll());
  log.push_back(fmt::format("After {}, the held-out fit is {:.3f}{}.", NameOf(candidate()), after,
                            after < before ? ", which is worse than at its start" : ""));
  if (after >= before) KeepPending(probe.Score(), now.model);
  state_.clear_pending();
  const std::vector<int> ranking = CandidatesByFit();
  const bool gardner_has_won = state_.candidates(ranking.front()).gardner();
  if (state_.candidate() + 1 < state_.candidates_size() && !gardner_has_won) {
    state_.set_candidate(state_.candidate() + 1);
    return Open(now, log);
  }
  if (plan_.gardner && !candidate().gardner()) {
    const double opening =
        plan_.gardner->relative_cost * kOpeningRounds * state_.opening_iterations();
    const auto affordable = static_cast<int>(AffordableIterations(now) / opening);
    if (affordable > 0) return RepeatWithGardner(ranking, affordable, now, log);
    log.emplace_back("The budget does not pay for trying Gardner's density.");
  }
  KeepCandidates({ranking.front()});
  log.push_back(fmt::format("Going on from {}, which fits best.", NameOf(candidate())));
  return ProbeStep(State::FINDING_WINDOW, models().best);
}

std::vector<int> AutoPolicy::CandidatesByFit() const {
  std::vector<int> ranking(state_.candidates_size());
  std::iota(ranking.begin(), ranking.end(), 0);
  std::ranges::stable_sort(ranking, std::greater(), [&](int k) {
    return FitOf(state_.candidates(k).score(), !plan_.HasGroundRoll());
  });
  return ranking;
}

// The winner's vp has already bent to make up for a wrong density, so the test is from its start.
// An opening can go astray by chance, so the best of the other kind gets a second try.
StagePolicy::Step AutoPolicy::RepeatWithGardner(const std::vector<int>& ranking, int affordable,
                                                const Situation& now, Log& log) {
  const int winner = ranking.front();
  std::vector<int> kept{winner, winner};
  const auto rival = std::ranges::find_if(ranking, [&](int k) {
    return state_.candidates(k).direct() != state_.candidates(winner).direct();
  });
  if (rival != ranking.end() && affordable > 1) kept.push_back(*rival);
  KeepCandidates(kept);
  for (int k = 1; k < state_.candidates_size(); ++k) {
    State::Candidate& repeated = *state_.mutable_candidates(k);
    repeated.set_gardner(true);
    repeated.clear_stages();
    repeated.clear_score();
    models_[k].best = models_[k].start;
  }
  state_.set_candidate(1);
  return Open(now, log);
}

StagePolicy::Step AutoPolicy::ScoreRefinement(const Probe& probe, const Situation& now, Log& log) {
  const v1::ProbeScore before = candidate().score();
  const v1::ProbeScore after = probe.Score();
  const bool whole = state_.whole_traces();
  const double gain = FitOf(after, whole) - FitOf(before, whole);
  const bool spoils_early = whole && before.early() - after.early() > kMostEarlyLoss;
  const bool kept = gain >= 0 && !spoils_early;
  log.push_back(fmt::format(
      "The held-out fit went from {:.3f} to {:.3f} on early arrivals, and from {:.3f} to {:.3f} on "
      "whole traces{}.",
      before.early(), after.early(), before.whole(), after.whole(),
      kept ? "" : fmt::format(", so stage {} is undone", now.stages)));
  if (kept) KeepPending(after, now.model);
  state_.clear_pending();
  state_.set_idle_stages(kept && gain >= kLeastGain ? 0 : state_.idle_stages() + 1);
  if (spoils_early) {
    state_.set_whole_traces(false);
    state_.set_idle_stages(0);
  }
  return Refine(now, log);
}

StagePolicy::Step AutoPolicy::Refine(const Situation& now, Log& log) {
  const int affordable = AffordableIterations(now);
  if (affordable < kFewestAutoIterations / 2 || state_.band_stages() >= kMostStagesInBand)
    return EndBand("its share of the budget is spent", now, log);
  std::string reason = state_.band_stages() == 0 ? "to build layers" : "since the fit still grows";
  const v1::ProbeScore& score = candidate().score();
  if (!state_.tried_whole_traces() &&
      (!plan_.HasGroundRoll() || score.whole() > kLeastWholeOnLand * score.early())) {
    state_.set_whole_traces(true);
    state_.set_tried_whole_traces(true);
    reason = "to see whether the late waves help";
  } else if (state_.idle_stages() >= kIdleStagesToEndBand) {
    return EndBand("the held-out fit has stopped growing", now, log);
  }
  state_.set_band_stages(state_.band_stages() + 1);
  const v1::Stage keys = RefiningStage(band(), state_.window(), state_.whole_traces(),
                                       std::min(affordable, kMostRefiningIterations));
  Step step = StageStep(State::REFINING, keys, reason, now, log);
  step.model = models().best;
  step.rechecks_polarity = state_.band_stages() == 1;
  step.renews_wavelet = !std::ranges::equal(*now.model, *step.model);
  return step;
}

StagePolicy::Step AutoPolicy::EndBand(const std::string& reason, const Situation& now, Log& log) {
  log.push_back(fmt::format("The band up to {} Hz is done: {}.", band().keys.band(1), reason));
  if (state_.band() + 1 < std::ssize(plan_.stages)) {
    BeginBand(state_.band() + 1, now);
    return ProbeStep(State::FINDING_WINDOW, models().best);
  }
  if (candidate().stages().empty())
    *candidate().add_stages() = RefiningStage(plan_.stages.front(), state_.window(), false, 0);
  v1::Stage judged = *candidate().stages().rbegin();
  judged.clear_front_mute();  // The noise is measured before the first arrivals.
  return {.kind = Step::Kind::kEnd, .keys = judged, .model = models().best, .renews_wavelet = true};
}

void AutoPolicy::AddCandidate(const std::string& name, SharedArray start) {
  for (const Models& other : models_) {
    if (MeanDifference(plan_, *start, *other.start) < kSameStart) return;
  }
  state_.add_candidates()->set_name(name);
  models_.push_back({start, std::move(start)});
}

void AutoPolicy::ChooseOpenings(int most) {
  // The first start, which tomography gave if it could, opens both ways. The job's own start is
  // there in case it is already good, so it opens directly before it opens gradually.
  std::vector<int> starts{0, 0};
  std::vector<bool> direct{false, true};
  for (const bool second_way : {false, true}) {
    for (int start = 1; start < state_.candidates_size(); ++start) {
      starts.push_back(start);
      direct.push_back((state_.candidates(start).name() == kOwnStart) != second_way);
    }
  }
  starts.resize(std::min<std::size_t>(starts.size(), std::min(most, kMostOpenings)));
  KeepCandidates(starts);
  for (int k = 0; k < state_.candidates_size(); ++k)
    state_.mutable_candidates(k)->set_direct(direct[k]);
}

void AutoPolicy::KeepCandidates(const std::vector<int>& order) {
  const State all = state_;
  const std::vector<Models> all_models = std::exchange(models_, {});
  state_.clear_candidates();
  for (const int k : order) {
    *state_.add_candidates() = all.candidates(k);
    models_.push_back(all_models[k]);
  }
  state_.set_candidate(0);
}

void AutoPolicy::KeepPending(const v1::ProbeScore& score, const SharedArray& model) {
  *candidate().mutable_score() = score;
  candidate().mutable_stages()->MergeFrom(state_.pending());
  models().best = model;
}

void AutoPolicy::BeginBand(int index, const Situation& now) {
  double planned = 0;
  for (const StagePlan& stage : std::span(plan_.stages).subspan(index))
    planned += plan_.StageCost(stage);
  const double left = 3600 * plan_.job.auto_().core_hours() - now.planned_cost -
                      kCostOfVerdict * RelativeCost() * plan_.stages.back().shot_cost;
  state_.set_band(index);
  state_.set_band_end_cost(now.planned_cost + left * plan_.StageCost(band()) / planned);
  state_.set_band_stages(0);
  state_.set_idle_stages(0);
  state_.set_tried_whole_traces(state_.whole_traces());
}

double AutoPolicy::RelativeCost() const {
  const bool gardner = !models_.empty() && state_.candidates(state_.candidate()).gardner();
  return gardner && plan_.gardner ? plan_.gardner->relative_cost : 1;
}

int AutoPolicy::AffordableIterations(const Situation& now) const {
  constexpr double kPlenty = 1e6;
  const double left = (state_.band_end_cost() - now.planned_cost) / RelativeCost() -
                      kCostOfScoring * band().shot_cost;
  return static_cast<int>(
      std::clamp(left / plan_.StageCost(band()) * band().keys.iterations(), 0.0, kPlenty));
}

StagePolicy::Step AutoPolicy::ProbeStep(State::Phase phase, SharedArray model,
                                        bool renews_wavelet) {
  state_.set_phase(phase);
  return {.kind = Step::Kind::kProbe,
          .keys = band().keys,
          .model = std::move(model),
          .shots = probed_shots_,
          .renews_wavelet = renews_wavelet && plan_.job.source().estimation().every_stage()};
}

StagePolicy::Step AutoPolicy::StageStep(State::Phase phase, const v1::Stage& keys,
                                        const std::string& reason, const Situation& now, Log& log) {
  state_.set_phase(phase);
  *state_.add_pending() = keys;
  log.push_back(fmt::format("Stage {}, {}: {}.", now.stages + 1, reason, DescribeChoice(keys)));
  return {.keys = keys};
}

StagePolicy::Outlook AutoPolicy::After(const Situation& now) const {
  const auto add = [&](const StagePlan& stage, int iterations, Outlook& outlook) {
    outlook.stages += (iterations + kMostRefiningIterations - 1) / kMostRefiningIterations;
    outlook.iterations += iterations;
    outlook.core_seconds +=
        RelativeCost() * plan_.StageCost(stage) * iterations / stage.keys.iterations();
  };
  Outlook outlook;
  const int planned = band().keys.iterations() - state_.band_stages() * kMostRefiningIterations;
  add(band(), std::clamp(planned, 0, AffordableIterations(now)), outlook);
  for (const StagePlan& stage : std::span(plan_.stages).subspan(state_.band() + 1))
    add(stage, stage.keys.iterations(), outlook);
  return outlook;
}

void AutoPolicy::Observe(int shot, const Gather& synthetic, const Gather& observed, double period) {
  probe_.Add(shot, synthetic, observed, period, state_.window());
}

std::string AutoPolicy::Save(PagedArrays& arrays) const {
  for (std::size_t k = 0; k < models_.size(); ++k) {
    arrays[fmt::format("auto_start{}", k)] = models_[k].start;
    arrays[fmt::format("auto_model{}", k)] = models_[k].best;
  }
  return state_.SerializeAsString();
}

void AutoPolicy::Restore(const std::string& state, const PagedArrays& arrays) {
  if (!state_.ParseFromString(state))
    throw InputError("the job's checkpoint cannot be read. Submit the job again.");
  // A later release may outline fewer bands for the same budget.
  state_.set_band(std::min(state_.band(), static_cast<int>(plan_.stages.size()) - 1));
  for (int k = 0; k < state_.candidates_size(); ++k) {
    SharedArray start =
        FindArray(arrays, fmt::format("auto_start{}", k)).Load({plan_.model.medium.vp});
    models_.push_back({start, FindArray(arrays, fmt::format("auto_model{}", k)).Load({start})});
  }
}

}  // namespace fwi
