#pragma once

#include <filesystem>
#include <iosfwd>

#include "client/files/file_options.h"

namespace fwi {

/// Rewrites traces or a model in the format that the extension of `output` names, and says on
/// `out` what it wrote.
void Convert(const std::filesystem::path& input, const std::filesystem::path& output,
             const FileOptions& options, std::ostream& out);

}  // namespace fwi
