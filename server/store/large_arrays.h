#pragma once

#include <filesystem>

#include "fwi/v1/store.pb.h"
#include "server/array/paged_array.h"

// A checkpoint's large arrays have a file of floats each, so that one can outlive those that were
// saved with it, and a running job can read it in place. Their checksum is CRC-32: it has only to
// find damage, and SHA-256 would take a fifth of a step.

namespace fwi {

using OwnFile = v1::CheckpointRecord::OwnFile;

/// Gives the array the name `path`, by a link if it has a file already, and syncs its content. The
/// caller syncs the folder.
OwnFile SaveLargeArray(const PagedArray& array, const std::filesystem::path& path);

/// No array when the file in `folder` is missing or is not what was saved.
PagedArray OpenLargeArray(const OwnFile& saved, const std::filesystem::path& folder);

}  // namespace fwi
