#pragma once

#include <optional>
#include <string>

#include "server/web/http_server.h"

namespace fwi {

/// The page, its scripts and its style sheets, by path. They are built in, and hold no data.
std::optional<HttpResponse> FindAsset(const std::string& path);

}  // namespace fwi
