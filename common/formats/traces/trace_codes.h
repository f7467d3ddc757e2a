#pragma once

// The trace identification code, in bytes 29-30 of a SEG-Y or Seismic Unix trace header.

#include <optional>
#include <string_view>

#include "common/survey/component.h"

namespace fwi {

/// "Seismic data", which says nothing of the sensor. Nor does 0.
inline constexpr int kUnmarkedCode = 1;
inline constexpr int kDeadCode = 2;

enum class TraceKind {
  kUnmarked,
  /// From a named kind of sensor: see SensorName.
  kSensor,
  /// Dead or a dummy: a place in the spread that recorded nothing.
  kDead,
  /// A time break, sweep, gun or vibrator signal, and the like.
  kAuxiliary,
  /// A vendor's own code, or one for data that are not a seismic record.
  kForeign,
};

TraceKind KindOfCode(int code, bool seismic_unix);

/// A component's name, "radial" or "transverse"; empty unless the code is a sensor's. In-line is
/// taken as x, and cross-line as y.
std::string_view SensorName(int code);

/// What a job's `component` key marks its written traces with: nothing when the key is absent.
std::optional<Component> StatedComponent(std::string_view key);

/// kUnmarkedCode for no component.
int CodeOf(std::optional<Component> component);

}  // namespace fwi
