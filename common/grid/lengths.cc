#include "common/grid/lengths.h"

#include <fmt/format.h>

#include <cmath>

namespace fwi {

std::string DescribeLength(double metres) {
  const double size = std::abs(metres);
  if (size >= 100) return fmt::format("{:.0f} m", metres);
  if (size >= 0.1 || size == 0) return fmt::format("{:.3g} m", metres);
  return fmt::format("{:.3g} mm", 1e3 * metres);
}

}  // namespace fwi
