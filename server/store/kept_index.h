#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "common/formats/traces/survey_index.h"

namespace fwi {

/// Saves the index of a job's traces, if there is room. It holds no path, so a backup can use it.
void KeepIndex(const SurveyIndex& index, const std::filesystem::path& path);

/// What IndexSurvey gave for these files and options, but for the census, which no job needs.
/// Nothing if `path` is missing, damaged or about other files.
std::optional<SurveyIndex> ReadKeptIndex(const std::filesystem::path& path,
                                         const std::vector<InputFile>& files,
                                         const IndexOptions& options);

}  // namespace fwi
