#pragma once

#include "common/formats/geometry/geometry.h"
#include "common/formats/io/input_file.h"

namespace fwi {

/// Reads a table of shot,sx,sy,sz,rx,ry,rz with a row for each trace; shot, sy and ry may be left
/// out. Every entry has its `receivers`, and its ordinals are its rows.
Geometry ReadGeometryTable(const InputFile& file, GroupBy group_by = GroupBy::kSource);

}  // namespace fwi
