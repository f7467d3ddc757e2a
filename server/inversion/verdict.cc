#include "server/inversion/verdict.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace fwi {
namespace {

enum Grade { kGood, kDoubtful, kBad };

/// A finding is doubtful beyond the first value, and bad beyond the second.
struct Thresholds {
  double doubtful;
  double bad;

  Grade Of(double value) const { return value > bad ? kBad : value > doubtful ? kDoubtful : kGood; }
};

/// The far traces' shortfall from the correlation that their noise allows, as a share of it.
constexpr Thresholds kFarShortfall{0.12, 0.4};
constexpr Thresholds kSkippedShare{0.05, 0.25};
constexpr Thresholds kShareOnBounds{0.02, 0.1};
/// Losses of correlation: against the starting model, and of held-out shots against the others.
constexpr Thresholds kLossAgainstStart{0.01, 0.05};
constexpr Thresholds kHoldoutGap{0.1, 0.3};
/// What stays unexplained also bends the model. If it is more than the update explained, the update
/// may be mostly error.
constexpr double kLeastExplainedShare = 0.5;
/// The grid and the boundaries alone cost about this much correlation.
constexpr double kNegligibleShortfall = 0.04;
/// Below this ceiling there is more noise than signal, and no fit says much.
constexpr double kLeastCeiling = 0.6;
constexpr double kLeastShareOfOffsets = 0.6;
/// Ordinary layering slows the mean of a whole survey by less than this.
constexpr double kMostNewSlowLayer = 0.15;

struct Finding {
  Grade grade;
  std::string sentence;
};

/// What to try after each finding.
struct Advice {
  const char* poor_fit;
  const char* noise;
  const char* start_was_better;
  const char* skipped_cycles;
  const char* poor_holdout;
};
constexpr Advice kForListedStages{
    "Run more iterations, check the wavelet and the geometry, and mute what acoustic waves cannot "
    "explain.",
    "Move the band, or narrow the window.",
    "Smooth more, and give them more weight with offset_power or normalize.",
    "Begin with gsot, a lower band and shorter offsets, or from a better trend.",
    "Use more shots, or smooth more."};
constexpr Advice kForAuto{
    "Check the wavelet and the geometry, and give density, Q and anisotropy if you know them. If "
    "auto_log.txt says that the budget was spent, raise auto.core_hours.",
    "Move auto.min_hz or auto.max_hz.", "Check the wavelet and the geometry, or keep the start.",
    "Give a start with a better trend, or lower auto.min_hz if the data allow.",
    "Use more shots, or lower auto.max_hz."};

void WeighFarTraces(const v1::Fit& fit, const Advice& advice, std::vector<Finding>& findings) {
  const double ceiling = std::max(fit.far_ceiling(), kLeastCeiling);
  const Grade grade = kFarShortfall.Of(1 - fit.far_after() / ceiling);
  findings.push_back(
      {grade,
       fmt::format(
           "The far traces correlate at {:.2f} (the start: {:.2f}), where their noise allows "
           "{:.2f}.{}",
           fit.far_after(), fit.far_before(), fit.far_ceiling(),
           grade == kGood ? "" : fmt::format(" {}", advice.poor_fit))});
  if (fit.far_ceiling() < kLeastCeiling) {
    findings.push_back(
        {kDoubtful,
         fmt::format("The far traces hold more noise than signal in the last stage's band. {}",
                     advice.noise)});
  }
  if (const Grade loss = kLossAgainstStart.Of(fit.far_before() - fit.far_after()); loss != kGood) {
    findings.push_back({loss, fmt::format("The starting model fits the far traces better. {}",
                                          advice.start_was_better)});
  } else if (grade == kGood && ceiling - fit.far_after() > kNegligibleShortfall) {
    const double explained = (fit.far_after() - fit.far_before()) / (ceiling - fit.far_before());
    if (explained < kLeastExplainedShare) {
      findings.push_back(
          {kDoubtful,
           fmt::format("The update explains only {:.0f}% of what the start left unexplained on the "
                       "far traces, so the model may be no better than the start. {}",
                       100 * std::max(explained, 0.0), advice.poor_fit)});
    }
  }
  if (const Grade skipped = kSkippedShare.Of(fit.skipped()); skipped != kGood) {
    findings.push_back(
        {skipped,
         fmt::format(
             "On {:.0f}% of the traces the early arrivals are half a period out or more. {}",
             100 * fit.skipped(), advice.skipped_cycles)});
  }
}

void WeighHoldout(const Evidence& evidence, const Advice& advice, std::vector<Finding>& findings) {
  const v1::Fit& held = evidence.holdout;
  const Grade grade = std::max(kLossAgainstStart.Of(held.before() - held.after()),
                               kHoldoutGap.Of(evidence.fit.after() - held.after()));
  findings.push_back(
      {grade, fmt::format("The held-out shots correlate at {:.2f} (the start: {:.2f}), and the "
                          "others at {:.2f}.{}",
                          held.after(), held.before(), evidence.fit.after(),
                          grade == kGood ? "" : fmt::format(" {}", advice.poor_holdout))});
}

}  // namespace

Verdict ReachVerdict(const Evidence& evidence) {
  const Advice& advice = evidence.stages_were_chosen ? kForAuto : kForListedStages;
  std::vector<Finding> findings;
  if (evidence.fit.shots().empty()) {
    findings.push_back({kDoubtful,
                        "The last stage leaves no data in the gathers that judge the model. Widen "
                        "its offsets, window or mutes."});
  } else {
    WeighFarTraces(evidence.fit, advice, findings);
  }
  if (!evidence.holdout.shots().empty()) WeighHoldout(evidence, advice, findings);
  if (const Grade grade = kShareOnBounds.Of(evidence.share_on_bounds); grade != kGood) {
    findings.push_back(
        {grade, fmt::format("{:.0f}% of the free nodes lie on a bound. Smooth more, or widen "
                            "model.vp_bounds if such velocities are real.",
                            100 * evidence.share_on_bounds)});
  }
  if (evidence.new_slow_layer > kMostNewSlowLayer) {
    findings.push_back(
        {kDoubtful,
         fmt::format("The update has put a layer {:.0f}% slower than its cover under the "
                     "whole survey. No diving wave turns there, and skipped cycles build "
                     "such layers. Check it against a well, or try a faster start.",
                     100 * evidence.new_slow_layer)});
  }
  if (evidence.share_of_offsets < kLeastShareOfOffsets) {
    findings.push_back(
        {kDoubtful, fmt::format("The last stage reaches only {:.0f}% of the longest offset, so the "
                                "deep model is untested. Add a stage with longer offsets.",
                                100 * evidence.share_of_offsets)});
  }
  if (evidence.wavelet_trades_with_velocity) {
    findings.push_back(
        {kDoubtful,
         "No trace lies near its source, so the estimated wavelet's delay trades "
         "against the mean velocity. Give the wavelet, or check vp against a well."});
  }
  std::ranges::stable_sort(findings, std::greater<>(), &Finding::grade);
  constexpr std::array kWords{"good", "doubtful", "bad"};
  Verdict verdict{kWords.at(findings.front().grade)};
  for (Finding& finding : findings) verdict.reasons.push_back(std::move(finding.sentence));
  return verdict;
}

}  // namespace fwi
