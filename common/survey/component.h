#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

namespace fwi {

/// What a receiver records: pressure, or particle velocity along an axis of the model, z downwards.
/// A source of the same kind is its reciprocal: a change of volume, or a force along that axis.
enum class Component { kPressure, kVx, kVy, kVz };

/// As in a job file, in the order of the enumerators.
inline constexpr std::array<std::string_view, 4> kComponentNames{"pressure", "vx", "vy", "vz"};

constexpr std::string_view Name(Component component) {
  return kComponentNames.at(static_cast<std::size_t>(component));
}

/// An empty name stands for pressure, as an absent key does.
constexpr std::optional<Component> ComponentNamed(std::string_view name) {
  for (std::size_t i = 0; i < kComponentNames.size(); ++i) {
    if (name.empty() || name == kComponentNames[i]) return static_cast<Component>(i);
  }
  return std::nullopt;
}

}  // namespace fwi
