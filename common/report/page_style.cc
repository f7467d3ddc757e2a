#include "common/report/page_style.h"

namespace fwi {

std::string_view PageStyle() {
  return
#include "page.css.inc"
      ;
}

}  // namespace fwi
