#pragma once

#include "common/formats/geometry/geometry.h"
#include "common/formats/io/input_file.h"

namespace fwi {

/// Reads a table of shot,sx,sy,sz,rx,ry,rz with a row for each trace; shot, sy and ry may be left
/// out. Every entry has its `receivers`, and its ordinals are its rows.
/// A row that is flagged in `left_out` is counted, but belongs to no gather.
Geometry ReadGeometryTable(const InputFile& file, GroupBy group_by = GroupBy::kSource,
                           const std::vector<bool>& left_out = {});

}  // namespace fwi
