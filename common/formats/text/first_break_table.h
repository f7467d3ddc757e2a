#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "common/formats/io/input_file.h"
#include "common/survey/gather.h"

namespace fwi {

/// The picked first arrival of one trace, which is named by its number or its receiver's position.
struct FirstBreak {
  /// The gather's record number.
  std::int64_t shot = 0;
  /// Counted from 1 within the gather; 0 when the table gives positions.
  int trace = 0;
  /// In the survey's coordinates.
  double receiver_x = 0;
  std::optional<double> receiver_y;
  /// Seconds after the shot.
  double time = 0;
};

/// Reads a table of shot, time and either trace or rx (and ry), sorted by shot. Rows whose time is
/// empty or negative mean "not picked" and are left out.
std::vector<FirstBreak> ReadFirstBreaks(const InputFile& file);

/// The picked time of each trace of gather `shot`, which is in the survey's coordinates. `picks`
/// is sorted by shot. A position names the nearest receiver within a metre. A pick that matches no
/// trace is an InputError.
std::vector<std::optional<double>> MatchFirstBreaks(std::span<const FirstBreak> picks,
                                                    std::int64_t shot, const Gather& gather);

}  // namespace fwi
