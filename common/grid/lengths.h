#pragma once

#include <string>

namespace fwi {

/// "3336 m", "12.5 m" or "8.41 mm": whole metres from 100 m up, and three digits below.
std::string DescribeLength(double metres);

}  // namespace fwi
