#pragma once

#include <filesystem>

#include "client/commands/connection.h"
#include "fwi/v1/user_service.pb.h"

namespace fwi {

inline constexpr const char* kReportName = "report.html";

/// Draws the report of results that are already safe in `out`. Whatever goes wrong is a warning on
/// standard error; false means that there is no report, not even an older one.
bool WriteReport(Connection& server, const v1::ResultList& results,
                 const std::filesystem::path& out);

}  // namespace fwi
