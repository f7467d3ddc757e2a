#include "server/inversion/polarity_vote.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "common/job/survey_loader.h"
#include "common/signal/order_statistics.h"

namespace fwi {
namespace {

/// The cosine of 60 degrees. A point source modelled as a line is 45 degrees out, and must pass.
constexpr double kClearAgreement = 0.5;
constexpr std::size_t kNearestWitnesses = 32;
/// In a receiver gather, a shot is judged against this many on each side of it in the file.
constexpr int kNeighbourShots = 4;
/// Of the gathers: with fewer in phase, one that is out of phase may only have skipped a cycle.
constexpr double kLeastShareInPhase = 0.75;
/// Of a shot's votes. A reversed shot is reversed in every gather, but an error of the model turns
/// it only in some.
constexpr double kLeastShareAgainst = 0.75;
/// A longer list gives only the count of the rest.
constexpr std::size_t kMostNamed = 12;

double GatherAgreement(const v1::ShotOutput& output) {
  std::vector<std::pair<double, double>> by_distance;
  for (const v1::TracePolarity& trace : output.polarity())
    by_distance.emplace_back(trace.distance(), trace.agreement());
  std::ranges::sort(by_distance);
  std::vector<double> nearest;
  for (std::size_t i = 0; i < std::min(by_distance.size(), kNearestWitnesses); ++i)
    nearest.push_back(by_distance[i].second);
  return Median(std::move(nearest));
}

/// Far from the receiver, errors of the model can turn the phase of many traces together. So a
/// trace votes only where its neighbours agree clearly with their synthetics.
void AddVotesOnShots(const v1::ShotOutput& output, double gather_sign,
                     std::map<Point, std::vector<double>>& votes) {
  const auto& traces = output.polarity();
  for (int k = 0; k < traces.size(); ++k) {
    std::vector<double> around;
    for (int other = std::max(0, k - kNeighbourShots);
         other <= std::min(k + kNeighbourShots, traces.size() - 1); ++other) {
      if (other != k) around.push_back(gather_sign * traces[other].agreement());
    }
    if (Median(std::move(around)) < kClearAgreement) continue;
    const auto& at = traces[k].position();
    votes[{at[kX], at[kY], at[kZ]}].push_back(gather_sign * traces[k].agreement());
  }
}

/// Shear waves and noise can blur the shape of first arrivals. Once the model puts most gathers in
/// phase, one that is out of phase along its whole spread is reversed.
std::optional<v1::Reversal> VoteAtZeroLag(const JobPlan& plan,
                                          const std::map<int, v1::ShotOutput>& outputs,
                                          int voters) {
  v1::Reversal reversal;
  int in_phase = 0;
  for (const auto& [shot, output] : outputs) {
    std::vector<double> correlations;
    for (const v1::TracePolarity& trace : output.polarity())
      correlations.push_back(trace.correlation());
    const double correlation = Median(std::move(correlations));
    if (correlation >= kClearAgreement && !IsHeldOut(plan, shot)) ++in_phase;
    if (correlation <= -kClearAgreement) reversal.add_gathers(shot);
  }
  if (in_phase <= kLeastShareInPhase * voters) return std::nullopt;
  return reversal;
}

std::string Listed(std::vector<std::string> names) {
  const std::size_t unnamed = names.size() - std::min(names.size(), kMostNamed);
  names.resize(names.size() - unnamed);
  if (unnamed > 0) names.push_back(fmt::format("and {} more", unnamed));
  return fmt::format("{}", fmt::join(names, ", "));
}

}  // namespace

std::optional<v1::Reversal> VoteOnPolarity(const JobPlan& plan,
                                           const std::map<int, v1::ShotOutput>& outputs) {
  int voters = 0;
  int normal = 0;
  int reversed = 0;
  for (const auto& [shot, output] : outputs) {
    if (output.polarity().empty() || IsHeldOut(plan, shot)) continue;
    ++voters;
    const double agreement = GatherAgreement(output);
    if (std::abs(agreement) >= kClearAgreement) ++(agreement > 0 ? normal : reversed);
  }
  if (2 * (normal + reversed) <= voters) return VoteAtZeroLag(plan, outputs, voters);

  v1::Reversal reversal;
  reversal.set_survey(reversed > normal);
  const double survey_sign = reversal.survey() ? -1 : 1;
  std::map<Point, std::vector<double>> votes;
  for (const auto& [shot, output] : outputs) {
    const bool against = survey_sign * GatherAgreement(output) <= -kClearAgreement;
    if (against) reversal.add_gathers(shot);
    if (plan.reciprocal() && !IsHeldOut(plan, shot))
      AddVotesOnShots(output, against ? -survey_sign : survey_sign, votes);
  }
  for (const auto& [position, agreements] : votes) {
    const auto against = std::ranges::count_if(
        agreements, [](double agreement) { return agreement <= -kClearAgreement; });
    if (static_cast<double>(against) >= kLeastShareAgainst * static_cast<double>(agreements.size()))
      reversal.mutable_shot_positions()->Add(position.begin(), position.end());
  }
  return reversal;
}

std::string DescribeReversal(const JobPlan& plan, const v1::Reversal& reversal) {
  std::vector<std::string> records;
  for (const int shot : reversal.gathers())
    records.push_back(std::to_string(plan.survey.geometry.gathers[shot].record));
  std::vector<std::string> places;
  for (int i = 0; i < reversal.shot_positions_size(); i += 3) {
    places.push_back(fmt::format("({:.10g}, {:.10g})", reversal.shot_positions(i + kX),
                                 reversal.shot_positions(i + kY)));
  }
  std::vector<std::string> parts;
  if (!records.empty()) {
    parts.push_back(fmt::format("{}{} {}", plan.reciprocal() ? "receiver gather" : "shot",
                                records.size() > 1 ? "s" : "", Listed(records)));
  }
  if (!places.empty()) parts.push_back("the shots at x, y = " + Listed(places));
  if (parts.empty() && !reversal.survey()) return {};
  return fmt::format(
      "Corrected the reversed polarity of {}{}{}.", reversal.survey() ? "the whole survey" : "",
      reversal.survey() && !parts.empty() ? ", except for " : "", fmt::join(parts, " and "));
}

}  // namespace fwi
