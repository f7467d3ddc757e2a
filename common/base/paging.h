#pragma once

#include <cstddef>

namespace fwi {

/// fwid keeps a job's long-lived arrays on disk when they have at least this many values. Below
/// that, a file for each would cost more time than its memory is worth.
inline constexpr std::size_t kSmallestPagedArray = 1 << 18;

}  // namespace fwi
