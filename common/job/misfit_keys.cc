#include "common/job/misfit_keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <string_view>

#include "common/base/nearest_word.h"
#include "fwi/v1/misfit.pb.h"

namespace fwi {
namespace {

bool IsGraphSpace(std::string_view type) { return type == "gsot" || type == "gsot-gather"; }
bool IsWasserstein(std::string_view type) { return type == "w2" || type == "w2-global"; }

class MisfitKeyChecker {
 public:
  void Choice(std::string_view key, const std::string& value,
              const std::vector<std::string>& choices) {
    if (std::ranges::find(choices, value) != choices.end()) return;
    std::string list;
    for (const std::string& choice : choices) {
      list += fmt::format("{}\"{}\"", list.empty() ? "" : ", ", choice);
    }
    const auto nearest = NearestWord(value, choices);
    Add(key, fmt::format("= \"{}\" is unknown. {}Choose from {}.", value,
                         nearest ? fmt::format("Did you mean \"{}\"? ", *nearest) : "", list));
  }

  void Within(std::string_view key, double value, double low, double high, std::string_view cure) {
    if (value >= low && value <= high) return;
    Add(key, fmt::format("= {} must be between {:g} and {:g}. {}", value, low, high, cure));
  }

  std::vector<MisfitKeyProblem> problems;

 private:
  void Add(std::string_view key, std::string problem) {
    problems.push_back({std::string(key), std::move(problem)});
  }
};

// Far beyond any survey, from ultrasound to the whole Earth, yet safe to square and multiply.
constexpr double kTiny = 1e-12;
constexpr double kHuge = 1e12;

void CheckGraphSpaceKeys(const v1::Misfit& keys, MisfitKeyChecker& check) {
  if (keys.has_tau()) {
    check.Within("tau", keys.tau(), kTiny, kHuge,
                 "Give the largest time shift that you expect, in seconds, or leave it out.");
  }
  check.Within("tau_time_slope", keys.tau_time_slope(), -1e3, 1e3,
               "Give the seconds that tau gains in each second of the record, such as 0.05.");
  check.Within("tau_offset_slope", keys.tau_offset_slope(), -1, 1,
               "Give the seconds that tau gains in each metre of offset, such as 5e-5.");
  check.Choice("amplitude", keys.amplitude(), {"observed", "initial", "envelope"});
  check.Choice("solver", keys.solver(), {"exact", "auction"});
  check.Choice("scaling", keys.scaling(), {"amplitude", "time"});
  if (keys.type() == "gsot-gather" && keys.has_lateral()) {
    check.Within("lateral", keys.lateral(), kTiny, kHuge,
                 "Give the largest shift that you expect along the line, in metres, or leave it "
                 "out.");
  }
}

void CheckKrKeys(const v1::Misfit& keys, MisfitKeyChecker& check) {
  if (keys.has_velocity()) {
    check.Within("velocity", keys.velocity(), kTiny, kHuge,
                 "Give the apparent velocity of the main arrivals, in m/s, or leave it out.");
  }
  if (keys.has_bound()) {
    check.Within("bound", keys.bound(), kTiny, kHuge,
                 "Give about a wavelength, in metres, or leave it out.");
  }
  check.Within("iterations", keys.iterations(), 0, 1e6,
               "0 gives least squares, and 1000 is close to convergence.");
}

}  // namespace

std::vector<MisfitKeyProblem> CheckMisfitKeys(const v1::Misfit& keys) {
  v1::Misfit filled = keys;
  FillMisfitDefaults(filled);
  const std::string& type = filled.type();
  MisfitKeyChecker check;
  check.Choice("type", type, {"l2", "gsot", "gsot-gather", "w2", "w2-global", "kr"});
  if (IsGraphSpace(type)) CheckGraphSpaceKeys(filled, check);
  if (type == "kr") CheckKrKeys(filled, check);
  if (IsWasserstein(type)) {
    check.Within("shift", filled.shift(), 1e-3, 1e6,
                 "The default, 1.1, just makes the observed data positive.");
  }
  if (type == "w2") {
    check.Choice("normalization", filled.normalization(), {"linear", "split", "square", "exp"});
  }
  return std::move(check.problems);
}

void FillMisfitDefaults(v1::Misfit& keys) {
  if (!keys.has_type()) keys.set_type("l2");
  if (IsGraphSpace(keys.type())) {
    if (!keys.has_tau_time_slope()) keys.set_tau_time_slope(0);
    if (!keys.has_tau_offset_slope()) keys.set_tau_offset_slope(0);
    if (!keys.has_amplitude()) keys.set_amplitude("observed");
    if (!keys.has_solver()) keys.set_solver("exact");
    if (!keys.has_scaling()) keys.set_scaling("amplitude");
  }
  if (IsWasserstein(keys.type()) && !keys.has_shift()) keys.set_shift(1.1);
  if (keys.type() == "w2" && !keys.has_normalization()) keys.set_normalization("linear");
  if (keys.type() == "kr" && !keys.has_iterations()) keys.set_iterations(50);
}

}  // namespace fwi
