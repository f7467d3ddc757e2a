#pragma once

#include <filesystem>

#include "fwi/v1/auto_state.pb.h"
#include "server/policy/probe.h"
#include "server/policy/stage_policy.h"

namespace fwi {

/// The policy of [auto]. No one opening suits every survey, so it races a few starts in the lowest
/// band, and then refines the winner band by band. Held-out gathers decide the race, when a band is
/// done, and whether a stage is undone.
class AutoPolicy final : public StagePolicy {
 public:
  /// `plan` must outlive this object.
  AutoPolicy(const JobPlan& plan, std::filesystem::path results);

  Step Next(const Situation& now, std::vector<std::string>& log) override;
  Outlook After(const Situation& now) const override;
  void Observe(int shot, const Gather& synthetic, const Gather& observed, double period) override;
  std::string Save(PagedArrays& arrays) const override;
  void Restore(const std::string& state, const PagedArrays& arrays) override;

 private:
  using State = v1::AutoState;
  using Log = std::vector<std::string>;
  /// A candidate's start, and the best model that it has led to.
  struct Models {
    SharedArray start;
    SharedArray best;
  };

  Step Choose(const Situation& now, Log& log);
  // Each takes the result of the step before, and returns the next.
  Step SearchTrend(const Probe& probe, const Situation& now, Log& log);
  Step ScoreStart(const Probe& probe, const Situation& now, Log& log);
  Step Open(const Situation& now, Log& log);
  Step ScoreOpening(const Probe& probe, const Situation& now, Log& log);
  /// The best first.
  std::vector<int> CandidatesByFit() const;
  /// `affordable` counts openings.
  Step RepeatWithGardner(const std::vector<int>& ranking, int affordable, const Situation& now,
                         Log& log);
  Step ScoreRefinement(const Probe& probe, const Situation& now, Log& log);
  Step Refine(const Situation& now, Log& log);
  Step EndBand(const std::string& reason, const Situation& now, Log& log);

  void AddTomography(Log& log);
  void AddCandidate(const std::string& name, SharedArray start);
  /// Turns the starts into at most so many candidates, each with its way of opening.
  void ChooseOpenings(int most);
  void KeepCandidates(const std::vector<int>& order);
  void KeepPending(const v1::ProbeScore& score, const SharedArray& model);
  void BeginBand(int index, const Situation& now);
  /// Of a shot with the candidate's density, over that in the job's outline.
  double RelativeCost() const;
  /// How many iterations the band can still pay for.
  int AffordableIterations(const Situation& now) const;
  Step ProbeStep(State::Phase phase, SharedArray model, bool renews_wavelet = true);
  Step StageStep(State::Phase phase, const v1::Stage& keys, const std::string& reason,
                 const Situation& now, Log& log);

  const StagePlan& band() const { return plan_.stages.at(state_.band()); }
  State::Candidate& candidate() { return *state_.mutable_candidates(state_.candidate()); }
  Models& models() { return models_.at(state_.candidate()); }

  const JobPlan& plan_;
  std::filesystem::path results_;
  /// The gathers on which models are compared.
  std::vector<int> probed_shots_;
  State state_;
  /// One for each of the state's candidates.
  std::vector<Models> models_;
  Probe probe_;
};

}  // namespace fwi
