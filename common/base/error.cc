#include "common/base/error.h"

#include <filesystem>

namespace fwi {

void Expect(bool condition, std::string_view invariant, std::source_location where) {
  if (condition) return;
  throw std::logic_error(fmt::format("internal error at {}:{}: expected {}. Please report it.",
                                     std::filesystem::path(where.file_name()).filename().string(),
                                     where.line(), invariant));
}

}  // namespace fwi
