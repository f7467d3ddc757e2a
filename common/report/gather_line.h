#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "common/survey/gather.h"

namespace fwi {

/// The traces of a gather that are drawn side by side, and where.
struct GatherLine {
  std::vector<int> traces;
  /// Ascending, in the unit that `label` names.
  std::vector<double> positions;
  std::string label;
};

/// All traces if their receivers form one line, or have no positions; otherwise the long line that
/// passes closest to the source. The samples are not looked at.
GatherLine ChooseLine(const Gather& gather);

struct NumberedGather {
  std::int64_t record = 0;
  Gather gather;
};

/// One line of the gather in the middle of a SEG-Y file that we wrote. However large the file, this
/// reads a bounded part of it.
NumberedGather ReadMiddleLine(const std::filesystem::path& path);

}  // namespace fwi
