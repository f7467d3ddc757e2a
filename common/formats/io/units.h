#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace fwi {

inline constexpr double kMetresPerFoot = 0.3048;

enum class Quantity { kNone, kLength, kTime, kVelocity, kDensity, kRatio };

/// What to multiply by to get SI units, for any common spelling of `unit`.
std::optional<double> UnitScale(Quantity quantity, std::string_view unit);

/// As UnitScale for the option `key`. An unknown unit is an InputError that lists the known ones.
double ParseUnit(Quantity quantity, std::string_view key, std::string_view unit);

/// "m, km or ft".
std::string_view KnownUnits(Quantity quantity);

}  // namespace fwi
