#include "common/formats/models/parameter.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "common/base/error.h"
#include "common/base/extremes.h"
#include "common/formats/io/samples.h"
#include "common/formats/io/words.h"

namespace fwi {
namespace {

struct Traits {
  std::string_view name;
  Quantity quantity;
  std::string_view unit;
  /// The values that are believed without a stated unit, and those that are possible at all.
  double usual_low, usual_high;
  double low, high;
};

constexpr double kAnyFloat = 3.5e38;
// The stiffness has √(1 + 2ε) and √(1 + 2δ), so both stay above -1/2.
constexpr std::array kTraits{
    Traits{"vp", Quantity::kVelocity, " m/s", 50, 9000, 1, 30'000},
    Traits{"rho", Quantity::kDensity, " kg/m3", 1, 9000, 0.1, 25'000},
    Traits{"epsilon", Quantity::kRatio, "", -0.49, 2, -0.49, 10},
    Traits{"delta", Quantity::kRatio, "", -0.49, 2, -0.49, 10},
    Traits{"qp", Quantity::kNone, "", 1, kAnyFloat, 1, kAnyFloat},
    Traits{"mask", Quantity::kRatio, "", 0, 1, 0, 1},
    Traits{"depth", Quantity::kLength, " m", -1e4, 1e5, -1e4, 1e5},
    Traits{"values", Quantity::kNone, "", -kAnyFloat, kAnyFloat, -kAnyFloat, kAnyFloat}};

const Traits& TraitsOf(Parameter parameter) { return kTraits[static_cast<int>(parameter)]; }

bool IsOrdinary(float value) {
  return value == 0 || (std::abs(value) > 1e-12F && std::abs(value) < 1e9F);
}

// A float with its bytes reversed has a random exponent, or is subnormal if it was a round number.
bool LooksSwapped(const std::vector<float>& values) {
  const auto odd = std::ranges::count_if(values, [](float value) { return !IsOrdinary(value); });
  if (100 * odd <= std::ssize(values)) return false;
  const auto odd_if_swapped = std::ranges::count_if(values, [](const float& value) {
    return !IsOrdinary(Load<float>(reinterpret_cast<const char*>(&value), std::endian::big));
  });
  return 100 * odd_if_swapped < odd;
}

// Empty when the range does not point to another unit.
std::string UnitAdvice(Parameter parameter, double least, double most, bool in_file) {
  const auto advise = [&](std::string_view unit, double scale) {
    if (!in_file) return fmt::format("That looks like {}: write {:g}.", unit, most * scale);
    return fmt::format(
        "That looks like {0}: if so, write {1} = {{ file = ..., units = \"{0}\" }}.{2}", unit,
        Name(parameter), scale == kMetresPerFoot ? " If it is right, give units = \"m/s\"." : "");
  };
  if (parameter == Parameter::kVp && least > 0) {
    if (most < 0.02) return "That looks like slowness: take its reciprocal.";
    if (most < 20) return advise("km/s", 1000);
    if (most > 9000 && most < 30'000) return advise("ft/s", kMetresPerFoot);
  }
  if (parameter == Parameter::kRho && least > 0 && most < 25) return advise("g/cm3", 1000);
  if (parameter == Parameter::kQp && least > 0 && most < 1) {
    return "That looks like 1/Q: take its reciprocal.";
  }
  const bool thomsen = parameter == Parameter::kEpsilon || parameter == Parameter::kDelta;
  if (thomsen && least > -50 && most <= 100 && (most > 2 || least < -1))
    return advise("percent", 0.01);
  return {};
}

std::string RangeAdvice(Parameter parameter, bool has_unit) {
  const Traits& traits = TraitsOf(parameter);
  if (traits.high == kAnyFloat) return fmt::format("It must be at least {:g}.", traits.low);
  return fmt::format("It must lie between {:g} and {:g}{}.",
                     has_unit ? traits.low : traits.usual_low,
                     has_unit ? traits.high : traits.usual_high, traits.unit);
}

}  // namespace

std::string_view Name(Parameter parameter) { return TraitsOf(parameter).name; }

std::string_view JobKey(Parameter parameter) {
  if (parameter == Parameter::kMask) return "water_mask";
  if (parameter == Parameter::kDepth) return "sea_floor";
  return parameter == Parameter::kOther ? "vp" : Name(parameter);
}

Quantity QuantityOf(Parameter parameter) { return TraitsOf(parameter).quantity; }

Parameter ParameterNamed(std::string_view name) {
  const auto* const found = std::ranges::find(kTraits, name, &Traits::name);
  return found == kTraits.end() ? Parameter::kOther
                                : static_cast<Parameter>(found - kTraits.begin());
}

void CheckByteOrder(Parameter parameter, const Field& field, std::string_view place) {
  if (!LooksSwapped(field.values)) return;
  throw InputError(
      "{}: the values make sense only with their bytes swapped. Set byte_order to the other of "
      "\"big\" and \"little\" (a raw file is taken as little-endian), as in {} = {{ file = ..., "
      "byte_order = \"big\" }}.",
      place, JobKey(parameter));
}

void CheckValues(Parameter parameter, const Field& field, std::string_view place, bool has_unit) {
  const std::vector<float>& values = field.values;
  const Traits& traits = TraitsOf(parameter);
  const auto refuse_any = [&](auto is_bad, std::string_view advice) {
    const auto first = std::ranges::find_if(values, is_bad);
    if (first == values.end()) return;
    const auto others = std::count_if(first, values.end(), is_bad) - 1;
    throw InputError("{}: {} is {:g} at {}{}. {}", place, traits.name, *first,
                     DescribeNode(field.grid, first - values.begin()),
                     others > 0 ? ", and as bad at " + Counted(others, "more node") : "", advice);
  };
  if (values.empty()) return;
  const auto [least, most] = FindExtremes(values);
  if (!std::isfinite(least) || !std::isfinite(most)) {
    refuse_any([](float value) { return !std::isfinite(value); },
               "Fill any holes in the model; if there should be none, check sample_type.");
  }
  if (traits.low > 0 && least <= 0) {
    refuse_any([](float value) { return value <= 0; },
               parameter == Parameter::kQp
                   ? "It must be positive: for no attenuation use a large value, such as 10000."
                   : "It must be positive. Zeros and nulls such as -999.25 often mark air or "
                     "padding: fill them. If there should be none, check sample_type.");
  }
  const std::string advice = has_unit ? "" : UnitAdvice(parameter, least, most, true);
  if (!advice.empty()) {
    throw InputError("{}: {} runs from {:g} to {:g}. {}", place, traits.name, least, most, advice);
  }
  const double low = has_unit ? traits.low : traits.usual_low;
  const double high = has_unit ? traits.high : traits.usual_high;
  if (least >= low && most <= high) return;
  refuse_any([&](float value) { return value < low || value > high; },
             RangeAdvice(parameter, has_unit) + " Check units and sample_type.");
}

void CheckConstant(Parameter parameter, double value, std::string_view place) {
  const Traits& traits = TraitsOf(parameter);
  std::string advice = UnitAdvice(parameter, value, value, false);
  if (advice.empty() && !(value >= traits.usual_low && value <= traits.usual_high)) {
    advice = std::isfinite(value) ? RangeAdvice(parameter, false) : "It must be a finite number.";
  }
  if (!advice.empty()) throw InputError("{} = {:g}. {}", place, value, advice);
}

void CheckAnisotropy(const Field& epsilon, const Field& delta) {
  Expect(epsilon.values.size() == delta.values.size(), "epsilon and delta on one grid");
  std::size_t worst = 0;
  std::int64_t count = 0;
  const auto excess = [&](std::size_t node) { return delta.values[node] - epsilon.values[node]; };
  for (std::size_t node = 0; node < delta.values.size(); ++node) {
    if (excess(node) <= 0) continue;
    ++count;
    if (excess(node) > excess(worst)) worst = node;
  }
  if (count == 0) return;
  throw InputError(
      "delta exceeds epsilon at {}, most at {}: delta = {}, epsilon = {}. Acoustic VTI is unstable "
      "there. Check that the two are not swapped, or set clip_delta = true in [model].",
      Counted(count, "node"), DescribeNode(delta.grid, worst), delta.values[worst],
      epsilon.values[worst]);
}

}  // namespace fwi
