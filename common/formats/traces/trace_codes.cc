#include "common/formats/traces/trace_codes.h"

#include <algorithm>
#include <array>

namespace fwi {
namespace {

constexpr int kFirstSensorCode = 11;
/// The last three are the vertical, transverse and radial components after rotation.
constexpr std::array<std::string_view, 7> kSensorNames{"pressure", "vz",         "vy",    "vx",
                                                       "vz",       "transverse", "radial"};

}  // namespace

TraceKind KindOfCode(int code, bool seismic_unix) {
  if (code == 0 || code == kUnmarkedCode) return TraceKind::kUnmarked;
  if (code == kDeadCode || code == 3) return TraceKind::kDead;
  if (!SensorName(code).empty()) return TraceKind::kSensor;
  // Older Seismic Unix gave 9 and 10 to processed data, and not to gun signatures.
  const bool timing_or_gun = code >= 4 && code <= (seismic_unix ? 8 : 10);
  const bool vibrator_or_picks = code >= 18 && code <= 22;
  return timing_or_gun || vibrator_or_picks ? TraceKind::kAuxiliary : TraceKind::kForeign;
}

std::string_view SensorName(int code) {
  const int index = code - kFirstSensorCode;
  return index >= 0 && index < std::ssize(kSensorNames) ? kSensorNames[index] : "";
}

std::optional<Component> StatedComponent(std::string_view key) {
  return key.empty() ? std::nullopt : ComponentNamed(key);
}

int CodeOf(std::optional<Component> component) {
  if (!component) return kUnmarkedCode;
  const auto index = std::ranges::find(kSensorNames, Name(*component)) - kSensorNames.begin();
  return kFirstSensorCode + static_cast<int>(index);
}

}  // namespace fwi
