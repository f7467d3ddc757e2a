#pragma once

#include <chrono>

namespace fwi {

using Seconds = std::chrono::duration<double>;

/// Seconds on a clock that never jumps.
inline double SteadyTime() {
  return Seconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// Seconds since 1970.
inline double WallTime() {
  return Seconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace fwi
