#include "server/web/assets.h"

#include <map>

#include "common/report/page_style.h"

namespace fwi {

std::optional<HttpResponse> FindAsset(const std::string& path) {
  static const std::map<std::string, std::string_view> assets{
      {"/page.css", PageStyle()},
      {
          "/",
#include "assets/index.html.inc"
      },
      {
          "/dashboard.css",
#include "assets/dashboard.css.inc"
      },
      {
          "/dashboard.js",
#include "assets/dashboard.js.inc"
      },
      {
          "/api.js",
#include "assets/api.js.inc"
      },
      {
          "/dom.js",
#include "assets/dom.js.inc"
      },
      {
          "/overview.js",
#include "assets/overview.js.inc"
      },
      {
          "/job.js",
#include "assets/job.js.inc"
      },
      {
          "/pictures.js",
#include "assets/pictures.js.inc"
      },
  };
  const auto found = assets.find(path);
  if (found == assets.end()) return std::nullopt;
  const std::string type = path.ends_with(".js")    ? "text/javascript"
                           : path.ends_with(".css") ? "text/css"
                                                    : "text/html";
  return HttpResponse{type + "; charset=utf-8", std::string(found->second)};
}

}  // namespace fwi
