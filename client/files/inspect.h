#pragma once

#include <filesystem>
#include <iosfwd>
#include <vector>

#include "client/files/file_options.h"

namespace fwi {

/// Prints what was understood of a model, a table, or one or more trace files taken as one survey,
/// and warns of what looks wrong. A file that cannot be read at all is an InputError.
void Inspect(const std::vector<std::filesystem::path>& files, const FileOptions& options, bool json,
             std::ostream& out);

}  // namespace fwi
