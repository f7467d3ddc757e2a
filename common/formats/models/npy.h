#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace fwi {

/// What precedes little-endian float32 values in C order to make them a NumPy file.
std::string NpyHeader(std::span<const std::int64_t> shape);

}  // namespace fwi
