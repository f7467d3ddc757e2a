#pragma once

#include <string_view>

namespace fwi {

/// The style sheet that the report and the dashboard share.
std::string_view PageStyle();

}  // namespace fwi
