#pragma once

#include <array>
#include <cstddef>

namespace fwi {

/// A box of a grid's nodes. An array on it has z fastest, as one on the grid has.
struct Window {
  std::array<int, 3> first{};
  std::array<int, 3> shape{};

  std::size_t size() const { return static_cast<std::size_t>(shape[0]) * shape[1] * shape[2]; }
  bool operator==(const Window&) const = default;
};

}  // namespace fwi
