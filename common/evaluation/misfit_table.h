#pragma once

// Every misfit, and the keys of misfit.proto that it takes. The checks and defaults of a job file,
// and the worker's choice of a misfit, all follow from this table.

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>

namespace fwi {

/// A field of misfit.proto: a number from `low` to `high`, or one of `choices`.
struct MisfitKey {
  std::string_view name;
  double low = 0;
  double high = 0;
  /// Absent: the misfit derives it from each observed gather.
  std::optional<double> default_number;
  /// Ends the message about a number that is out of range.
  std::string_view cure;
  /// The first is the default.
  std::array<std::string_view, 4> choices;

  constexpr bool is_word() const { return !choices.front().empty(); }
};

using MisfitValue = std::variant<double, std::string>;

namespace misfit_key {

// Far beyond any survey, from ultrasound to the whole Earth, yet safe to square and multiply.
inline constexpr double kTiny = 1e-12;
inline constexpr double kHuge = 1e12;

inline constexpr MisfitKey kTau{
    "tau", kTiny, kHuge, std::nullopt,
    "Give the largest time shift that you expect, in seconds, or leave it out."};
inline constexpr MisfitKey kTauTimeSlope{
    "tau_time_slope", -1e3, 1e3, 0,
    "Give the seconds that tau gains in each second of the record, such as 0.05."};
inline constexpr MisfitKey kTauOffsetSlope{
    "tau_offset_slope", -1, 1, 0,
    "Give the seconds that tau gains in each metre of offset, such as 5e-5."};
inline constexpr MisfitKey kAmplitude{.name = "amplitude",
                                      .choices = {"observed", "initial", "envelope"}};
inline constexpr MisfitKey kSolver{.name = "solver", .choices = {"exact", "auction"}};
inline constexpr MisfitKey kScaling{.name = "scaling", .choices = {"amplitude", "time"}};
inline constexpr MisfitKey kLateral{
    "lateral", kTiny, kHuge, std::nullopt,
    "Give the largest shift that you expect along the line, in metres, or leave it out."};

inline constexpr MisfitKey kShift{"shift", 1e-3, 1e6, 1.1,
                                  "The default, 1.1, just makes the observed data positive."};
inline constexpr MisfitKey kNormalization{.name = "normalization",
                                          .choices = {"linear", "split", "square", "exp"}};

inline constexpr MisfitKey kVelocity{
    "velocity", kTiny, kHuge, std::nullopt,
    "Give the apparent velocity of the main arrivals, in m/s, or leave it out."};
inline constexpr MisfitKey kBound{"bound", kTiny, kHuge, std::nullopt,
                                  "Give about a wavelength, in metres, or leave it out."};
inline constexpr MisfitKey kIterations{"iterations", 0, 1e6, 50,
                                       "0 gives least squares, and 1000 is close to convergence."};

}  // namespace misfit_key

struct MisfitRow {
  enum Compares { kTraces, kReceiverLines };

  std::string_view type;
  Compares compares;
  std::array<const MisfitKey*, 8> listed_keys{};

  std::span<const MisfitKey* const> keys() const {
    return {listed_keys.begin(), std::ranges::find(listed_keys, nullptr)};
  }
};

/// The first is the default.
inline constexpr std::array kMisfits = [] {
  using namespace misfit_key;
  using enum MisfitRow::Compares;
  return std::to_array<MisfitRow>({
      {"l2", kTraces},
      {"gsot",
       kTraces,
       {&kTau, &kTauTimeSlope, &kTauOffsetSlope, &kAmplitude, &kSolver, &kScaling}},
      {"gsot-gather",
       kReceiverLines,
       {&kTau, &kTauTimeSlope, &kTauOffsetSlope, &kAmplitude, &kSolver, &kScaling, &kLateral}},
      {"w2", kTraces, {&kShift, &kNormalization}},
      {"w2-global", kReceiverLines, {&kShift}},
      {"kr", kReceiverLines, {&kVelocity, &kBound, &kIterations}},
  });
}();

/// Null for a type that is not in the table.
constexpr const MisfitRow* FindMisfit(std::string_view type) {
  const auto row = std::ranges::find(kMisfits, type, &MisfitRow::type);
  return row == kMisfits.end() ? nullptr : &*row;
}

}  // namespace fwi
