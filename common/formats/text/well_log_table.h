#pragma once

#include <vector>

#include "common/formats/io/input_file.h"

namespace fwi {

/// Velocities in m/s at depths in metres, sorted by depth.
struct WellLog {
  std::vector<double> depth;
  std::vector<double> vp;
};

/// Reads a table of depth and vp. Rows whose vp is empty or a null such as -999.25 are left out.
WellLog ReadWellLog(const InputFile& file);

}  // namespace fwi
