#pragma once

#include <optional>
#include <string_view>

namespace fwi {

struct Number {
  double value = 0;
  /// The decimal mark, '.' or ',', or 0 when there is none.
  char mark = 0;
  /// The mark could also separate thousands, as in "1,500".
  bool ambiguous = false;
};

/// Reads a finite number with either decimal mark, with marked thousands ("1.234,5"), or with a
/// Fortran exponent ("1.5D+03", "1.5-103").
std::optional<Number> ParseNumber(std::string_view text);

}  // namespace fwi
