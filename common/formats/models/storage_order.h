#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/formats/models/stored_array.h"
#include "common/grid/grid.h"

namespace fwi {

// Files that do not describe themselves still betray their layout: an earth model changes little
// from one value to the next, except where one row ends and the next begins.

/// Why a flat list of values does not fill `shape`, which has `size` nodes or is empty, and which
/// shape would do.
std::string ExplainRawSize(const StoredArray& array, const std::vector<std::int64_t>& shape,
                           std::int64_t size);

/// Refuses a field whose values show that x, not z, was the fastest axis of its file, or that its
/// columns have another length.
/// `shape_assumed` says that the file was a flat list; `is_velocity` that it should grow with
/// depth.
void CheckStorageOrder(const Field& field, bool shape_assumed, bool is_velocity,
                       std::string_view name, std::string_view parameter);

}  // namespace fwi
